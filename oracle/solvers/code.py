"""Calling a user's code: its arguments from a state, and its answer with an estimate of the
round-off.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import cached_property, partial
from random import Random
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.arrays import Arrays, NumberType, ball, elementwise, floats
from ..arithmetic.balls import Point
from ..arithmetic.program import evaluate
from ..arithmetic.tape import WAVES, coefficient
from ..cases.model import Model
from ..formulas.printer import text
from ..grids.random_states import RandomStates
from ..grids.staggering import in_array_order
from ..grids.state import Roles, State
from ..pde.manufactured import Manufactured, random_smooth_field, right_side
from ..sampling.draws import RandomDraws
from . import round_off
from .convention import Convention, earlier_name
from .faults import Fault, NotFinite
from .given_values import given_values
from .process import Process

# The key of a counterexample under which the function that makes its reproducer is kept. It is
# never reported.
REPRODUCER_KEY = "@reproducer"


class RoundOffEffort(IntEnum):
    """How much work goes into estimating the round-off of an answer.

    A comparison starts with the cheapest estimate, and goes on to the next only if it still sees a
    defect.
    """

    ROUNDING = 0  # only the rounding of storing input and result, which needs no further call
    QUICK = 1
    CAREFUL = 2


# The random last-digit changes that are tried, by their seeds; each costs two calls.
SAMPLES = {RoundOffEffort.QUICK: range(1), RoundOffEffort.CAREFUL: range(1, 6)}
# A difference counts when it is this many times the estimate, which one sample can put too low.
MARGINS = {RoundOffEffort.ROUNDING: 4, RoundOffEffort.QUICK: 8, RoundOffEffort.CAREFUL: 16}


class Code:
    """The code that a case names in [implementation], with all that is needed to call it on a
    `State`.

    `outputs` are the names of its results: the dependent variables, or "@result0" and so on for an
    operator. `places` says where the values of each array lie between the sites. `given` holds the
    functions `exact` and `source`, where the code is offered those.
    """

    def __init__(self, model: Model, digits: int):
        assert model.implementation is not None
        table, space = model.implementation, model.space
        self.model = model
        self.roles = Roles.of(space, table.time)
        self.time, self.axes = table.time, self.roles.axes
        self.grid = table.grid
        self.periodic = table.periodic
        self.halo = table.halo
        self.table = table
        self.outputs = [f"@result{i}" for i in range(len(model.operator))] or list(space.dependent)
        self.states = RandomStates(model, self.roles)
        self.numbers = NumberType(table.precision, digits)
        self.functions = {} if table.command else dict(space.functions)
        # The noise that the code adds beyond its number type's round-off, in epsilons of the
        # values.
        self.noise_floor = 0.0
        # For results that are printed, the last decimal place that any has, in epsilons.
        self.last_place: dict[str, float] = {}
        self.depth = table.levels
        positions = {u: space.place(u) for u in space.dependent} | dict(zip(self.outputs, table.at))
        self.places = {
            name: in_array_order(at, space.independent, self.roles)
            for name, at in positions.items()
        }
        self.is_staggered = any(map(any, self.places.values()))
        even = [x for x in space.independent if x == self.time or self.grid == "uniform"]
        self._steps = {f"d{x}": x for x in even} | {
            model.grid[x]: x for x in even if x in model.grid
        }
        self.time_steps = [name for name, x in self._steps.items() if x == self.time]
        self.given = self._usual_functions()
        self.convention = convention = Convention(
            model, self._steps, self.outputs, self._function_names()
        )
        self._right_side = right_side(model) if table.rhs else None
        self.process = Process(
            table, model.origin.folder, convention.offered, convention.required, self.numbers.digits
        )

    def _usual_functions(self) -> Manufactured | None:
        """The `exact` and `source` that the code gets unless a check supplies others.

        They are offered only where [convergence] asks for them, or to a steady solver, which always
        needs data.
        """
        if self.table.steady:
            return Manufactured(
                self.model,
                random_smooth_field(self.model, Random(0), periodic=self.periodic),
                forced=True,
            )
        if table := self.model.convergence:
            return Manufactured(self.model, table.exact, forced=False)
        return None

    def _function_names(self) -> list[str]:
        """The names under which `exact` and `source`, or their values for a program, are
        offered.
        """
        if self.given is None:
            return []
        if self.table.command:
            return list(
                given_values(
                    self.given, self.states.drawn(self.states.recipe(RandomDraws(Random(0))))
                )
            )
        return ["source", "exact"] if self.given.formulas else ["source"]

    @contextmanager
    def taking(self, given: Manufactured | None) -> Iterator[None]:
        """Give the code another `exact` and `source`, for the calls that begin inside the `with`
        block.
        """
        usual, self.given = self.given, given
        try:
            yield
        finally:
            self.given = usual

    def label(self, output: str) -> str:
        """An output's name in messages: the variable, or for an operator "the result" or "result
        2".
        """
        if not self.table.operator or output not in self.outputs:
            return output
        counts = self.table.results
        labels = [
            ("the result" if len(counts) == 1 else f"result {k}")
            + (f" ({part})" if count == 2 else "")
            for k, count in enumerate(counts, 1)
            for part in ("re", "im")[:count]
        ]
        return labels[self.outputs.index(output)]

    @cached_property
    def labels(self) -> dict[str, str]:
        return {name: self.label(name) for name in self.outputs}

    def judged(self, shape: tuple[int, ...]) -> Any:
        """The index of the points whose results count, which are those outside the halo."""
        return tuple(slice(self.halo, n - self.halo) for n in shape) or ...

    @property
    def takes_no_grid(self) -> bool:
        """True if the code takes neither the coordinates nor their spacing, and so must assume a
        domain.
        """
        return all(self._steps.get(name, name) not in self.axes for name in self.process.names())

    @cached_property
    def _taken(self) -> set[str]:
        """The real quantities that occur in the arguments which the code takes."""
        return self.convention.quantities(self.process.names())

    @cached_property
    def _integer_parameters(self) -> dict[str, int]:
        """The fixed parameters that were written as whole numbers."""
        return {
            n: v
            for n, v in self.model.text.parameters.items()
            if isinstance(v, int) and n in self.model.fixed
        }

    def arguments(self, state: State) -> dict[str, Any]:
        """The quantities that the code takes, from a state, in the code's number type.

        A parameter that was written as a whole number stays an int.
        """
        model = self.model
        taken = self._taken
        whole = self._integer_parameters
        exact = dict[str, Any](state.lines)
        for back, level in enumerate(state.levels[::-1][: self.depth]):
            exact |= {earlier_name(u, back): level[u] for u in self.roles.dependent}
        exact |= {self.time: state.time} if self.time else {}
        exact |= {
            h: state.dt if x == self.time else state.step_along(x)
            for h, x in self._steps.items()
            if h in taken
        }
        for name in taken.intersection(model.parameters):
            exact.setdefault(
                name,
                state.constants[name] if name in state.constants else evaluate(model.fixed[name]),
            )
        with self.numbers.working():
            found = {
                n: whole[n] if n in whole else self.numbers.argument(exact[n])
                for n in exact
                if n in taken
            }
        return found | ({self.table.repeats: state.repeats} if self.table.repeats else {})

    def record(self, state: State) -> dict[str, Any]:
        """An input as the code received it, for a counterexample."""
        with self.numbers.working():
            shown = partial(elementwise, str) if self.numbers.digits else np.asarray
            found = {
                "input": {
                    name: shown(value).tolist() for name, value in self.arguments(state).items()
                }
            }
        drawn = self.states.constants.describe(state.constants)
        functions = drawn.get("functions", {})
        if self.given and self.table.steady:
            functions |= {f"exact {u}": text(expr) for u, expr in self.given.formulas.items()}
        return found | ({"functions": functions} if functions else {})

    def reproducer(self, make: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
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
        """Call the code on a state. Its results must be finite in `region`, by default outside
        the halo.
        """
        return Answer(self, state, self.judged(state.shape) if region is None else region)

    def callables(self, state: State) -> dict[str, Any]:
        """The arguments that are functions, each as a description from which the worker rebuilds
        it.
        """
        found: dict[str, Any] = {
            name: self._waves(state.constants, name) for name in self.functions
        }
        tapes = {str(self.table.rhs): self._right_side} if self._right_side else {}
        if self.given and self.table.command:
            found |= {
                name: array
                for name, array in given_values(self.given, state).items()
                if name in self.convention.functions
            }
        elif self.given:
            tapes |= {
                name: getattr(self.given, name).tape
                for name in self.convention.functions
                if name in self.process.taken
            }
        values = (
            {name: self.numbers.argument(value) for name, value in state.constants.items()}
            if tapes
            else {}
        )
        return found | {
            name: tape | {"constants": values, "digits": self.numbers.digits}
            for name, tape in tapes.items()
        }

    def _waves(self, constants: Point, name: str) -> tuple[Any, ...]:
        """A drawn arbitrary function, as its mean and the amplitude, phase and frequencies of each
        sine wave.
        """

        def number(role: str, wave: int = 0, argument: int = 0) -> Any:
            return self.numbers.argument(constants[coefficient(name, role, wave, argument)])

        frequencies = [
            [number("frequency", w, i) for i in range(self.functions[name])] for w in range(WAVES)
        ]
        return number("mean"), [
            (number("amplitude", w), number("phase", w), frequencies[w]) for w in range(WAVES)
        ]


class Answer:
    """The results of one call of the code, with their round-off estimated on demand.

    `arrays` holds the outputs, and any coordinates that the code moved. Making an answer calls the
    code.
    """

    def __init__(self, code: Code, state: State, region: Any):
        self.code = code
        self.state = state
        self.region = region
        self.arguments = code.arguments(state)
        with code.numbers.working():
            self._functions = code.callables(state)
        self.arrays = self.again(self.arguments)
        self._noise: dict[tuple[RoundOffEffort, bool], Arrays] = {}

    def again(self, arguments: dict[str, Any]) -> Arrays:
        """The results of another call on the same grid, with these arguments."""
        code, shape = self.code, self.state.shape
        try:
            with code.numbers.working():
                result = code.process.call(
                    code.convention.arguments(arguments), self._functions, shape
                )
                named = code.convention.read(result, shape, code.labels, code.axes)
                arrays = {name: code.numbers.wide(array) for name, array in named.items()}
            for name, array in arrays.items():
                if not np.isfinite(floats(array[self.region])).all():
                    raise NotFinite(f"returned NaN or infinity in {code.label(name)}")
        except Fault as fault:
            fault.input = code.record(self.state)
            fault.state = self.state
            raise
        return arrays

    @property
    def loose(self) -> list[str]:
        """The names of the floating-point arguments, whose last digits may be changed to estimate
        round-off.
        """
        return [name for name, value in self.arguments.items() if not isinstance(value, int)]

    def verify_repeats(self) -> None:
        """Call the code again on the same input, and raise Unrepeatable if the answer differs."""
        try:
            with self.code.numbers.working():
                round_off.verify_repeats(
                    self.again, self.code.numbers, self.arguments, self.arrays, self.region
                )
        except Fault as fault:
            fault.input = self.code.record(self.state)
            raise

    def noise(self, effort: RoundOffEffort, *, ties: bool = False) -> Arrays:
        """The estimated round-off of each result at each point, in units of the number type's
        epsilon.

        Outside the region it is unknown, and given as 0. With `ties`, equal input values stay equal
        in the estimate, as `round_off.response` explains.
        """
        if (effort, ties) not in self._noise:
            code, numbers = self.code, self.code.numbers
            with numbers.working():
                if effort is RoundOffEffort.ROUNDING:
                    found = round_off.of_rounding(numbers, self.state.values, self.arrays)
                    found = {
                        name: array * (1 + 2 * code.noise_floor) + code.last_place.get(name, 0) / 2
                        for name, array in found.items()
                    }
                else:
                    found = self._response(effort, ties)
            if self.region is not ...:
                inside = np.zeros(self.state.shape, dtype=bool)
                inside[self.region] = True
                found = {name: np.where(inside, array, 0) for name, array in found.items()}
            found = round_off.pooled(found, periodic=code.periodic)
            if effort:
                before = self.noise(RoundOffEffort(effort - 1), ties=ties)
                found = {name: np.maximum(array, before[name]) for name, array in found.items()}
            self._noise[effort, ties] = found
        return self._noise[effort, ties]

    def _response(self, effort: RoundOffEffort, ties: bool) -> Arrays:
        """The round-off that further calls of the code reveal."""
        code, arguments = self.code, self.arguments
        # The code may take its step as (t + dt) - t, which has the last digit of t.
        ratio = abs(float(self.state.time / self.state.dt)) if code.time in arguments else 0
        coarser = {name: ratio for name in code.time_steps if name in arguments and ratio > 1}
        given = self.again, code.numbers, arguments, self.arrays
        found = round_off.response(*given, self.loose, SAMPLES[effort], ties=ties, coarser=coarser)
        data = [name for name in self.loose if np.ndim(arguments[name]) and name not in code.axes]
        if effort is RoundOffEffort.QUICK or not data:
            return found
        further = round_off.after_cancellation(*given, data, ties=ties)
        return {name: np.fmax(array, further[name]) for name, array in found.items()}

    def balls(self, effort: RoundOffEffort, *, ties: bool = False) -> Arrays:
        """The results, as balls that cover their round-off."""
        if effort is RoundOffEffort.QUICK and (effort, ties) not in self._noise:
            self.verify_repeats()
        unit = arb(0, self.code.numbers.epsilon * MARGINS[effort])
        noise = self.noise(effort, ties=ties)
        return {
            n: elementwise(lambda v, r: ball(v) + unit * r, array, noise[n])
            for n, array in self.arrays.items()
        }
