"""What code does, found by calling it: the data that it takes, its precision, and what happens at its edges."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any

import numpy as np

from ...arithmetic.arrays import ball, elementwise, floats
from ...arithmetic.program import evaluate
from ...cases.case import Case, model_of
from ...formulas.calculus import names_in_all
from ...grids.meshes import repeats
from ...sampling.draws import RandomDraws
from ...sampling.trials import Skipped
from ...solvers.calibration import is_single, walls_reach_in
from ...solvers.code import Answer, Code
from ...solvers.faults import NotFinite, Refusal
from ...solvers.process import Processes
from ...solvers.retries import offer

POINTS = (40, 20, 12)  # along each axis, by their number: more than twice the reach of four stages of WENO5
GHOSTS = 8  # the most points at the two ends together that are looked for as copies of one another
SIGNED = (1, 0.5, 0.25)  # half-widths of a range about zero. A gas needs a momentum that is small beside its energy
ABOVE_ONE = (1.2, 1.8)  # for parameters such as a ratio of specific heats
PERIODS = ((0, 1), (0, "2*pi"), (-1, 1))
UPWIND = 16  # draws, in one of which something crosses the seam, although an upwind scheme lets it one way only
DIGITS = 50  # for code that takes mpmath numbers, as in `check`
DRAWS = 12  # of rough data over the whole domain, all of which code must take


def running(case: Case, processes: Processes) -> Code:
    code = Code(model_of(case), DIGITS)
    code.process = processes.like(code.process)
    code.inputs.always_spanning = code.is_blind
    return code


class _Habits:
    def __init__(self, processes: Processes):
        self.processes, self.draws = processes, RandomDraws(Random(0))

    def _answer(self, code: Code, spread: float = 0.5, **changes: Any) -> Answer:
        shape = tuple(POINTS[min(len(code.axes), 3) - 1] for _ in code.axes)
        recipe = replace(code.inputs.recipe(self.draws), kind="rough", shape=shape, digits=3, pace=1.0)
        levels = {u: (sum(code.model.domain[u]) / 2, spread) for u in recipe.levels}
        answer = offer(code, replace(recipe, levels=levels, **changes), Counter())
        if isinstance(answer, Skipped):
            raise NotFinite("returned NaN or infinity")
        return answer

    def takes(self, case: Case) -> bool:
        """Whether it answers, with no shorter step or milder data, on the domain and at its corners."""
        code = running(case, self.processes)
        with suppress(Refusal, NotFinite):
            states = [self._answer(code, 1, shortened=64).state for _ in range(DRAWS)]
            ends = [code.inputs.ranges[u] for u in code.roles.dependent]
            corners = np.array(list(product(*ends[:8])))
            for state in states:
                picks = np.random.default_rng(len(states)).integers(len(corners), size=state.shape)
                values = {u: elementwise(ball, corners[picks, k]) for k, u in enumerate(code.roles.dependent[:8])}
                code.call(state.holding(values).with_step(state.dt / 16))
            return True
        return False

    def keys(self, case: Case) -> dict[str, Any]:
        """For [implementation]."""
        code = running(case, self.processes)
        answer, found = self._answer(code), dict[str, Any]()
        if is_single(code, answer):
            found["precision"] = "single"
        if not answer.arrays.keys().isdisjoint(code.axes):
            found["grid"] = "rough"  # it moves its points
        if not code.axes or not code.time:
            return found
        answers = [self._answer(code) for _ in range(UPWIND)]
        if all(any(self._wraps(code, each, axis) for each in answers) for axis in range(len(code.axes))):
            return found | {"boundary": "periodic"}
        return found | {"halo": 1 if walls_reach_in(code) else self._reach(code)}

    def _response(self, code: Code, answer: Answer, axis: int, index: int) -> np.ndarray:
        """Along an axis, how much the results change with the data at one index."""
        values = {u: array.copy() for u, array in answer.state.values.items()}
        for u, array in values.items():
            np.moveaxis(array, axis, 0)[index] += np.ptp(code.model.domain[u]) / 5
        other = code.call(answer.state.holding(values)).arrays
        changes = np.array([abs(floats(other[name] - array)) for name, array in answer.arrays.items()])
        return np.moveaxis(changes, axis + 1, 0).reshape(answer.state.shape[axis], -1).max(axis=1)

    def _wraps(self, code: Code, answer: Answer, axis: int) -> bool:
        """An end hears the other one better than the middle does; and is no mere copy of a point there."""
        results = np.moveaxis(floats(answer.arrays[code.outputs[0]]), axis, 0)
        if any(np.array_equal(results[0], other) for other in results[-GHOSTS:]):
            return False
        responses = (self._response(code, answer, axis, end)[:: -1 if end else 1] for end in (0, -1))
        return any(
            response[-1] > 2 * response[len(response) // 2 - 1 : len(response) // 2 + 2].max() for response in responses
        )

    def _reach(self, code: Code) -> int:
        """How many points away the data are heard, at the most."""
        reach = 1
        for _, axis in product(range(UPWIND // 2), range(len(code.axes))):
            answer = self._answer(code)
            middle = answer.state.shape[axis] // 2
            heard = np.flatnonzero(self._response(code, answer, axis, middle)) - middle
            reach = max([reach, *map(abs, heard.tolist())])
        return reach if reach < min(answer.state.shape) // 2 - 1 else 1  # one that is heard everywhere has no halo


def probed(case: Case, processes: Processes, signed: Sequence[str], *, guessed: bool) -> Case:
    """With the keys that it leaves open filled in. The `signed` variables get a range about zero, if the code takes
    that. Where the ranges of the parameters were `guessed`, others are tried too.
    """
    given = dict(case.implementation or {})
    habits, options = _Habits(processes), list(_ranges(case, signed, guessed))
    case = next((option for option in options if len(options) == 1 or habits.takes(option)), case)
    found = habits.keys(case)
    if not {"boundary", "halo"}.isdisjoint(given):
        found = {key: value for key, value in found.items() if key not in ("boundary", "halo")}
    case = case.replace(implementation=given | {key: value for key, value in found.items() if key not in given})
    return case.replace(domain=dict(case.domain) | _periods(case)) if "boundary" in found else case


def _ranges(case: Case, signed: Sequence[str], guessed: bool) -> Iterator[Case]:
    parameters = [dict(case.parameters)]
    if guessed and (about_one := [name for name, (low, high) in case.parameters.items() if low < 1 < high]):
        parameters.append(parameters[0] | dict.fromkeys(about_one, ABOVE_ONE))
    for width, ranges in product([*SIGNED * bool(signed), None], parameters):
        plain = case.replace(parameters=ranges or None)
        yield about_zero(plain, signed, width) if width else plain


def about_zero(case: Case, signed: Sequence[str], width: float) -> Case:
    """A parameter keeps its size, and a variable gets this half-width."""
    sizes = {name: max(map(abs, ends)) for name, ends in case.parameters.items() if name in signed}
    domain = dict(case.domain) | {u: (-width, width) for u in signed if u in case.dependent}
    parameters = dict(case.parameters) | {name: (-size, size) for name, size in sizes.items()}
    return case.replace(domain=domain or None, parameters=parameters or None)


def _periods(case: Case) -> dict[str, Any]:
    """For each axis along which the coefficients vary, a domain over which they join up."""
    model, found = model_of(case), dict[str, Any]()
    equations = list(model.equations.values())
    for x in (x for x in model.space.independent if x != model.time and x not in case.domain):
        for ends in PERIODS if x in names_in_all(equations) else ():
            if repeats(model, equations, x, evaluate(model.constant(f"{ends[1]} - ({ends[0]})", "domain"))):
                found.setdefault(x, ends)
    return found
