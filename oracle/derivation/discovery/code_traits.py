"""Finding out how to describe code, by calling it: the data that it takes, its precision and its
boundary.
"""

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
from ...grids.meshes import is_periodic_in
from ...sampling.draws import RandomDraws
from ...sampling.trials import Skipped
from ...solvers.answer import Answer, call
from ...solvers.calibration import boundary_is_nonlocal, is_single
from ...solvers.code import Code
from ...solvers.faults import NotFinite, Refusal
from ...solvers.process import Processes
from ...solvers.retries import call_with_retries

# The points along each axis, by the number of axes; in one, more than twice the reach of four
# stages of WENO5.
POINTS = (40, 20, 12)
# The most points at the end of an axis that are compared with the first, to see if they are copies.
GHOSTS = 8
# The half-widths of a range about zero that are tried in turn; a gas needs a momentum that is small
# beside its energy.
SIGNED = (1, 0.5, 0.25)
ABOVE_ONE = (1.2, 1.8)  # another range to try for parameters, which suits a ratio of specific heats
PERIODS = ((0, 1), (0, "2*pi"), (-1, 1))  # the domains that code may be assuming
# The draws in which information must cross the periodic boundary once; an upwind scheme lets it
# cross one way only.
UPWIND = 16
DIGITS = 50  # for code that takes mpmath numbers, as in `check`
DRAWS = 12  # the draws of rough data over the whole domain, all of which the code must accept


def running(case: Case, processes: Processes) -> Code:
    """The case's code, in a process from the pool."""
    code = Code(model_of(case), DIGITS)
    code.process = processes.like(code.process)
    code.states.always_spanning = code.takes_no_grid
    return code


class _CodeTraits:
    """Experiments on code that show which keys of [implementation] describe it."""

    def __init__(self, processes: Processes):
        self.processes = processes
        self.draws = RandomDraws(Random(0))

    def _answer(self, code: Code, spread: float = 0.5, **changes: Any) -> Answer:
        """The code's answer to rough data that cover this share of each range."""
        shape = tuple(POINTS[min(len(code.axes), 3) - 1] for _ in code.axes)
        recipe = replace(
            code.states.recipe(self.draws), kind="rough", shape=shape, digits=3, step_ratio=1.0
        )
        levels = {u: (sum(code.model.domain[u]) / 2, spread) for u in recipe.levels}
        answer = call_with_retries(code, replace(recipe, levels=levels, **changes), Counter())
        if isinstance(answer, Skipped):
            raise NotFinite("returned NaN or infinity")
        return answer

    def takes(self, case: Case) -> bool:
        """True if the code answers all over the case's domain and at its corners, with no need for
        milder input.
        """
        code = running(case, self.processes)
        with suppress(Refusal, NotFinite):
            states = [self._answer(code, 1, shortened=64).state for _ in range(DRAWS)]
            ends = [code.states.ranges[u] for u in code.roles.dependent]
            corners = np.array(list(product(*ends[:8])))
            for state in states:
                picks = np.random.default_rng(len(states)).integers(len(corners), size=state.shape)
                values = {
                    u: elementwise(ball, corners[picks, k])
                    for k, u in enumerate(code.roles.dependent[:8])
                }
                call(code, state.holding(values).with_step(state.dt / 16))
            return True
        return False

    def keys(self, case: Case) -> dict[str, Any]:
        """The keys of [implementation] that the code's behaviour implies: precision, grid, boundary
        or halo.
        """
        code = running(case, self.processes)
        answer = self._answer(code)
        found = dict[str, Any]()
        if is_single(code, answer):
            found["precision"] = "single"
        if not answer.arrays.keys().isdisjoint(code.axes):
            found["grid"] = "rough"  # it moves its points
        if not code.axes or not code.time:
            return found
        answers = [self._answer(code) for _ in range(UPWIND)]
        if all(
            any(self._wraps(code, each, axis) for each in answers) for axis in range(len(code.axes))
        ):
            return found | {"boundary": "periodic"}
        return found | {"halo": 1 if boundary_is_nonlocal(code) else self._reach(code)}

    def _response(self, code: Code, answer: Answer, axis: int, index: int) -> np.ndarray:
        """The change of the results at each index along an axis, when the data at one index are
        changed.
        """
        values = {u: array.copy() for u, array in answer.state.values.items()}
        for u, array in values.items():
            np.moveaxis(array, axis, 0)[index] += np.ptp(code.model.domain[u]) / 5
        other = call(code, answer.state.holding(values)).arrays
        changes = np.array(
            [abs(floats(other[name] - array)) for name, array in answer.arrays.items()]
        )
        return np.moveaxis(changes, axis + 1, 0).reshape(answer.state.shape[axis], -1).max(axis=1)

    def _wraps(self, code: Code, answer: Answer, axis: int) -> bool:
        """True if the code is periodic along an axis.

        A change at one end must affect the other end more than the middle, and the first point must
        not be a copy of one of the last.
        """
        results = np.moveaxis(floats(answer.arrays[code.outputs[0]]), axis, 0)
        if any(np.array_equal(results[0], other) for other in results[-GHOSTS:]):
            return False
        responses = (
            self._response(code, answer, axis, end)[:: -1 if end else 1] for end in (0, -1)
        )
        return any(
            response[-1] > 2 * response[len(response) // 2 - 1 : len(response) // 2 + 2].max()
            for response in responses
        )

    def _reach(self, code: Code) -> int:
        """The half-width of the code's stencil; 1 if every point affects every other, since no halo
        would help.
        """
        reach = 1
        for _, axis in product(range(UPWIND // 2), range(len(code.axes))):
            answer = self._answer(code)
            middle = answer.state.shape[axis] // 2
            affected = np.flatnonzero(self._response(code, answer, axis, middle)) - middle
            reach = max([reach, *map(abs, affected.tolist())])
        # Code in which every point depends on every other has no halo.
        return reach if reach < min(answer.state.shape) // 2 - 1 else 1


def with_code_traits(
    case: Case, processes: Processes, signed: Sequence[str], *, guessed: bool
) -> Case:
    """The case with the keys of [implementation] that it leaves open filled in.

    The `signed` variables get a range about zero, if the code accepts that. If the ranges of the
    parameters were `guessed`, others are tried too.
    """
    given = dict(case.implementation or {})
    traits = _CodeTraits(processes)
    options = list(_ranges(case, signed, guessed))
    case = next((option for option in options if len(options) == 1 or traits.takes(option)), case)
    found = traits.keys(case)
    if not {"boundary", "halo"}.isdisjoint(given):
        found = {key: value for key, value in found.items() if key not in ("boundary", "halo")}
    case = case.replace(
        implementation=given | {key: value for key, value in found.items() if key not in given}
    )
    return case.replace(domain=dict(case.domain) | _periods(case)) if "boundary" in found else case


def _ranges(case: Case, signed: Sequence[str], guessed: bool) -> Iterator[Case]:
    """The case with each choice of ranges, in order of preference."""
    parameters = [dict(case.parameters)]
    if guessed and (
        about_one := [name for name, (low, high) in case.parameters.items() if low < 1 < high]
    ):
        parameters.append(parameters[0] | dict.fromkeys(about_one, ABOVE_ONE))
    widths = [*SIGNED, None] if signed else [None]
    for width, ranges in product(widths, parameters):
        plain = case.replace(parameters=ranges or None)
        yield about_zero(plain, signed, width) if width else plain


def about_zero(case: Case, signed: Sequence[str], width: float) -> Case:
    """The case with the `signed` names ranging about zero: a variable to `width`, and a parameter
    to its own size.
    """
    sizes = {name: max(map(abs, ends)) for name, ends in case.parameters.items() if name in signed}
    domain = dict(case.domain) | {u: (-width, width) for u in signed if u in case.dependent}
    parameters = dict(case.parameters) | {name: (-size, size) for name, size in sizes.items()}
    return case.replace(domain=domain or None, parameters=parameters or None)


def _periods(case: Case) -> dict[str, Any]:
    """For each axis along which the coefficients vary, a domain on which they are periodic."""
    model = model_of(case)
    found = dict[str, Any]()
    equations = list(model.equations.values())
    for x in model.space.independent:
        if (x != model.time and x not in case.domain) and (x in names_in_all(equations)):
            for ends in PERIODS:
                if is_periodic_in(
                    model,
                    equations,
                    x,
                    evaluate(model.constant(f"{ends[1]} - ({ends[0]})", "domain")),
                ):
                    found.setdefault(x, ends)
    return found
