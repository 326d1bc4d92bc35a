"""A user's code as a stepper: its arguments from a state, and its answer with the round-off in it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import cached_property, partial
from random import Random
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.arrays import Arrays, Numbers, ball, elementwise, floats
from ..arithmetic.balls import Point
from ..arithmetic.program import evaluate
from ..arithmetic.tape import WAVES, coefficient
from ..cases.model import Model
from ..formulas.printer import text
from ..grids.random_states import Inputs
from ..grids.staggering import in_array_order
from ..grids.state import Roles, State
from ..pde.manufactured import Given, right_side, wavy
from ..sampling.draws import RandomDraws
from . import round_off
from .convention import Convention, earlier_name
from .faults import Fault, NotFinite
from .process import Process

# The key of a counterexample under which the function that makes its reproducer is kept. It is never reported.
REPRODUCER_KEY = "@reproducer"


class Care(IntEnum):
    """How well round-off is estimated. Each is only paid for where the one before leaves a defect."""

    ROUNDING = 0  # that of storing the numbers
    QUICK = 1
    CAREFUL = 2


SAMPLES = {Care.QUICK: range(1), Care.CAREFUL: range(1, 6)}
# A difference counts when it is this many times the estimate, which one sample can put too low.
MARGINS = {Care.ROUNDING: 4, Care.QUICK: 8, Care.CAREFUL: 16}


class Code:
    def __init__(self, model: Model, digits: int):
        assert model.implementation is not None
        table, space = model.implementation, model.space
        self.model, self.roles = model, Roles.of(space, table.time)
        self.time, self.axes = table.time, self.roles.axes
        self.grid, self.periodic, self.halo = table.grid, table.periodic, table.halo
        self.table, self.outputs = table, [f"@result{i}" for i in range(len(model.operator))] or list(space.dependent)
        self.inputs, self.numbers = Inputs(model, self.roles), Numbers(table.precision, digits)
        self.functions = {} if table.command else dict(space.functions)
        self.grain = 0.0  # in epsilons of the values: rounding that the code adds beyond its number type's
        self.depth = table.levels
        positions = {u: space.place(u) for u in space.dependent} | dict(zip(self.outputs, table.at))
        self.places = {name: in_array_order(at, space.independent, self.roles) for name, at in positions.items()}
        self.is_staggered = any(map(any, self.places.values()))
        even = [x for x in space.independent if x == self.time or self.grid == "uniform"]
        self._steps = {f"d{x}": x for x in even} | {model.grid[x]: x for x in even if x in model.grid}
        self.given = self._usual_functions()
        self.convention = convention = Convention(model, self._steps, self.outputs, self._function_names())
        self._right_side = right_side(model) if table.rhs else None
        self.process = Process(table, model.origin.folder, convention.offered, convention.required, self.numbers.digits)

    def _usual_functions(self) -> Given | None:
        """They are only on offer where a key asks for them. A steady solver always needs data."""
        if self.table.steady:
            return Given(self.model, wavy(self.model, Random(0), periodic=self.periodic), forced=True)
        return Given(self.model, table.exact, forced=False) if (table := self.model.convergence) else None

    def _function_names(self) -> list[str]:
        if self.given is None:
            return []
        if self.table.command:
            return list(self.given.sent(self.inputs.drawn(self.inputs.recipe(RandomDraws(Random(0))))))
        return ["source", "exact"][: 1 + bool(self.given.formulas)]

    @contextmanager
    def taking(self, given: Given | None) -> Iterator[None]:
        """With another `exact` and `source`, for the calls that are begun meanwhile."""
        usual, self.given = self.given, given
        try:
            yield
        finally:
            self.given = usual

    def label(self, output: str) -> str:
        if not self.table.operator or output not in self.outputs:
            return output
        counts = self.table.results
        labels = [
            ("the result" if len(counts) == 1 else f"result {k}") + (f" ({part})" if count == 2 else "")
            for k, count in enumerate(counts, 1)
            for part in ("re", "im")[:count]
        ]
        return labels[self.outputs.index(output)]

    @cached_property
    def labels(self) -> dict[str, str]:
        return {name: self.label(name) for name in self.outputs}

    def judged(self, shape: tuple[int, ...]) -> Any:
        """The index of the points outside the halo."""
        return tuple(slice(self.halo, n - self.halo) for n in shape) or ...

    @property
    def is_blind(self) -> bool:
        """Whether it is told nothing of its grid."""
        return all(self._steps.get(name, name) not in self.axes for name in self.process.names())

    @cached_property
    def _taken(self) -> set[str]:
        return self.convention.quantities(self.process.names())

    @cached_property
    def _whole(self) -> dict[str, int]:
        return {n: v for n, v in self.model.text.parameters.items() if isinstance(v, int) and n in self.model.fixed}

    def arguments(self, state: State) -> dict[str, Any]:
        """Those that the code takes, in its number type. A whole parameter stays an int."""
        model, taken, whole = self.model, self._taken, self._whole
        exact = dict[str, Any](state.lines)
        for back, level in enumerate(state.levels[::-1][: self.depth]):
            exact |= {earlier_name(u, back): level[u] for u in self.roles.dependent}
        exact |= {self.time: state.time} if self.time else {}
        exact |= {h: state.dt if x == self.time else state.step_along(x) for h, x in self._steps.items() if h in taken}
        for name in taken.intersection(model.parameters):
            exact.setdefault(name, state.constants[name] if name in state.constants else evaluate(model.fixed[name]))
        with self.numbers.working():
            found = {n: whole[n] if n in whole else self.numbers.argument(exact[n]) for n in exact if n in taken}
        return found | ({self.table.repeats: state.repeats} if self.table.repeats else {})

    def record(self, state: State) -> dict[str, Any]:
        """An input as the code received it, for a counterexample."""
        with self.numbers.working():
            shown = partial(elementwise, str) if self.numbers.digits else np.asarray
            found = {"input": {name: shown(value).tolist() for name, value in self.arguments(state).items()}}
        drawn = self.inputs.constants.describe(state.constants)
        functions = drawn.get("functions", {})
        if self.given and self.table.steady:
            functions |= {f"exact {u}": text(expr) for u, expr in self.given.formulas.items()}
        return found | ({"functions": functions} if functions else {})

    def witnessed(self, make: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """An entry for a counterexample, from which a script that reproduces it can be made later.

        `make` is then called with this code and the `arguments`, and the code has the `exact` and
        `source` that it has now.
        """
        given = self.given

        def later() -> Any:
            with self.taking(given):
                return make(self, *arguments)

        return {REPRODUCER_KEY: later}

    def call(self, state: State, region: Any = None) -> "Answer":
        """Its results must be finite in `region`: by default, outside the halo."""
        return Answer(self, state, self.judged(state.shape) if region is None else region)

    def callables(self, state: State) -> dict[str, Any]:
        """The arguments that are functions, as the worker takes them."""
        found: dict[str, Any] = {name: self._waves(state.constants, name) for name in self.functions}
        tapes = {str(self.table.rhs): self._right_side} if self._right_side else {}
        if self.given and self.table.command:
            found |= {
                name: array for name, array in self.given.sent(state).items() if name in self.convention.functions
            }
        elif self.given:
            tapes |= {
                name: getattr(self.given, name).tape for name in self.convention.functions if name in self.process.taken
            }
        values = {name: self.numbers.argument(value) for name, value in state.constants.items()} if tapes else {}
        return found | {
            name: tape | {"constants": values, "digits": self.numbers.digits} for name, tape in tapes.items()
        }

    def _waves(self, constants: Point, name: str) -> tuple[Any, ...]:
        def number(role: str, wave: int = 0, argument: int = 0) -> Any:
            return self.numbers.argument(constants[coefficient(name, role, wave, argument)])

        frequencies = [[number("frequency", w, i) for i in range(self.functions[name])] for w in range(WAVES)]
        return number("mean"), [(number("amplitude", w), number("phase", w), frequencies[w]) for w in range(WAVES)]


class Answer:
    """`arrays` holds the outputs, and any coordinates that the code moved."""

    def __init__(self, code: Code, state: State, region: Any):
        self.code, self.state, self.region = code, state, region
        self.arguments = code.arguments(state)
        with code.numbers.working():
            self._functions = code.callables(state)
        self.arrays = self.again(self.arguments)
        self._noise: dict[tuple[Care, bool], Arrays] = {}

    def again(self, arguments: dict[str, Any]) -> Arrays:
        """The results for other numbers on the same grid."""
        code, shape = self.code, self.state.shape
        try:
            with code.numbers.working():
                result = code.process.call(code.convention.arguments(arguments), self._functions, shape)
                named = code.convention.read(result, shape, code.labels, code.axes)
                arrays = {name: code.numbers.wide(array) for name, array in named.items()}
            for name, array in arrays.items():
                if not np.isfinite(floats(array[self.region])).all():
                    raise NotFinite(f"returned NaN or infinity in {code.label(name)}")
        except Fault as fault:
            fault.input, fault.state = code.record(self.state), self.state
            raise
        return arrays

    @property
    def loose(self) -> list[str]:
        """The arguments whose last digits mean nothing."""
        return [name for name, value in self.arguments.items() if not isinstance(value, int)]

    def verify_repeats(self) -> None:
        try:
            with self.code.numbers.working():
                round_off.verify_repeats(self.again, self.code.numbers, self.arguments, self.arrays, self.region)
        except Fault as fault:
            fault.input = self.code.record(self.state)
            raise

    def noise(self, care: Care, *, ties: bool = False) -> Arrays:
        """The round-off at each point, in epsilons. Outside the region it is unknown, and given as 0."""
        if (care, ties) not in self._noise:
            code, numbers = self.code, self.code.numbers
            with numbers.working():
                if care is Care.ROUNDING:
                    found = round_off.of_rounding(numbers, self.state.values, self.arrays)
                    found = {name: array * (1 + 2 * code.grain) for name, array in found.items()}
                else:
                    found = round_off.response(
                        self.again, numbers, self.arguments, self.arrays, self.loose, SAMPLES[care], ties=ties
                    )
            if self.region is not ...:
                inside = np.zeros(self.state.shape, dtype=bool)
                inside[self.region] = True
                found = {name: np.where(inside, array, 0) for name, array in found.items()}
            found = round_off.pooled(found, periodic=code.periodic)
            if care:
                before = self.noise(Care(care - 1), ties=ties)
                found = {name: np.maximum(array, before[name]) for name, array in found.items()}
            self._noise[care, ties] = found
        return self._noise[care, ties]

    def balls(self, care: Care, *, ties: bool = False) -> Arrays:
        """The results, as balls that cover their round-off."""
        if care is Care.QUICK and (care, ties) not in self._noise:
            self.verify_repeats()
        unit, noise = arb(0, self.code.numbers.epsilon * MARGINS[care]), self.noise(care, ties=ties)
        return {n: elementwise(lambda v, r: ball(v) + unit * r, array, noise[n]) for n, array in self.arrays.items()}
