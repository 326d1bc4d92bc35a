"""A user's code as a stepper: its arguments from a state, and its answer with the round-off in it."""

from enum import IntEnum
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.balls import Point
from ..arithmetic.program import evaluate
from ..arithmetic.tape import WAVES, coefficient
from ..cases.model import Model
from ..solvers import round_off
from ..solvers.answers import read_answer
from ..solvers.faults import Fault, NotFinite
from ..solvers.numbers import Arrays, Numbers, ball, elementwise, floats
from ..solvers.process import Process
from .grids import Roles, State
from .inputs import Inputs


class Care(IntEnum):
    """How well round-off is estimated. Each is only paid for where the one before leaves a defect."""

    ROUNDING = 0  # that of storing the numbers
    QUICK = 1
    CAREFUL = 2


SAMPLES = {Care.QUICK: range(1), Care.CAREFUL: range(1, 6)}
# A difference counts when it is this many times the estimate, which one sample can put too low.
MARGINS = {Care.ROUNDING: 4, Care.QUICK: 8, Care.CAREFUL: 16}


class Code:
    depth = 1

    def __init__(self, model: Model, digits: int):
        assert model.implementation is not None
        table, space = model.implementation, model.space
        self.model, self.roles = model, Roles.of(space, table.time)
        self.time, self.axes = table.time, self.roles.axes
        self.grid, self.periodic, self.halo = table.grid, table.periodic, table.halo
        self.outputs = list(space.dependent) if self.time else [f"@result{i}" for i in range(len(model.operator))]
        self.inputs, self.numbers = Inputs(model, self.roles), Numbers(table.precision, digits)
        self.functions = {} if table.command else dict(space.functions)
        self.grain = 0.0  # in epsilons of the values: rounding that the code adds beyond its number type's
        steps = [f"d{x}" for x in space.independent if x == self.time or self.grid == "uniform"]
        offered = dict.fromkeys([*space.variables, *steps, *model.text.parameters, *self.functions])
        self.process = Process(table, model.origin.folder, list(offered), self.numbers.digits)

    def label(self, output: str) -> str:
        if self.time or output not in self.outputs:
            return output
        return "the result" if len(self.outputs) == 1 else f"result {self.outputs.index(output) + 1}"

    def judged(self, shape: tuple[int, ...]) -> Any:
        """The index of the points outside the halo."""
        return tuple(slice(self.halo, n - self.halo) for n in shape) or ...

    @property
    def is_blind(self) -> bool:
        """Whether it is told nothing of its grid."""
        return {*self.axes, *(f"d{x}" for x in self.axes)}.isdisjoint(self.process.names())

    def arguments(self, state: State) -> dict[str, Any]:
        """Those that the code takes, in its number type. A whole parameter stays an int."""
        model, lines, taken = self.model, state.lines, self.process.names()
        exact = dict[str, Any](lines | state.values)
        if self.time:
            exact |= {self.time: state.time, f"d{self.time}": state.dt}
        for x, line in lines.items() if self.grid == "uniform" else ():
            exact[f"d{x}"] = state.spacing[x] if state.spacing else (ball(line[-1]) - ball(line[0])) / (len(line) - 1)
        whole = {n: value for n, value in model.text.parameters.items() if isinstance(value, int) and n in model.fixed}
        for name in model.text.parameters:
            exact.setdefault(name, state.constants[name] if name in state.constants else evaluate(model.fixed[name]))
        with self.numbers.working():
            return {n: whole[n] if n in whole else self.numbers.argument(exact[n]) for n in exact if n in taken}

    def record(self, state: State) -> dict[str, Any]:
        """An input as the code received it, for a counterexample."""
        with self.numbers.working():
            shown = partial(elementwise, str) if self.numbers.digits else np.asarray
            found = {"input": {name: shown(value).tolist() for name, value in self.arguments(state).items()}}
        drawn = self.inputs.constants.describe(state.constants)
        return found | ({"functions": drawn["functions"]} if "functions" in drawn else {})

    def call(self, state: State, region: Any = None) -> "Answer":
        """Its results must be finite in `region`: by default, outside the halo."""
        return Answer(self, state, self.judged(state.shape) if region is None else region)

    def advance(self, state: State) -> Arrays:
        return state.stepped({name: elementwise(ball, array) for name, array in self.call(state).arrays.items()})

    def enclose(self, state: State) -> Arrays:
        return state.stepped(self.call(state).balls(Care.CAREFUL))

    def waves(self, constants: Point, name: str) -> tuple[Any, ...]:
        """A drawn arbitrary function, as the worker takes it."""

        def number(role: str, wave: int = 0, argument: int = 0) -> Any:
            return self.numbers.argument(constants[coefficient(name, role, wave, argument)])

        frequencies = [[number("frequency", w, i) for i in range(self.functions[name])] for w in range(WAVES)]
        return number("mean"), [(number("amplitude", w), number("phase", w), frequencies[w]) for w in range(WAVES)]


class Answer:
    """`arrays` holds the outputs, and any coordinates that the code moved."""

    def __init__(self, code: Code, state: State, region: Any):
        self.code, self.state, self.region = code, state, region
        self.arguments = code.arguments(state)
        self.arrays = self.again(self.arguments)
        self._noise: dict[tuple[Care, bool], Arrays] = {}

    def again(self, arguments: dict[str, Any]) -> Arrays:
        """The results for other numbers on the same grid."""
        code, shape = self.code, self.state.shape
        labels = {name: code.label(name) for name in code.outputs}
        try:
            with code.numbers.working():
                result = code.process.call(arguments, self._functions, shape)
                named = read_answer(result, shape, labels, code.axes, by_name=bool(code.time))
                arrays = {name: code.numbers.wide(array) for name, array in named.items()}
            for name, array in arrays.items():
                if not np.isfinite(floats(array[self.region])).all():
                    raise NotFinite(f"returned NaN or infinity in {code.label(name)}")
        except Fault as fault:
            fault.input = code.record(self.state)
            raise
        return arrays

    @cached_property
    def _functions(self) -> dict[str, Any]:
        return {name: self.code.waves(self.state.constants, name) for name in self.code.functions}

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
            inside = np.zeros(self.state.shape, dtype=bool)
            inside[self.region] = True
            found = round_off.pooled({n: np.where(inside, a, 0) for n, a in found.items()}, periodic=code.periodic)
            before = self.noise(Care(care - 1), ties=ties) if care else found
            self._noise[care, ties] = {name: np.maximum(array, before[name]) for name, array in found.items()}
        return self._noise[care, ties]

    def balls(self, care: Care, *, ties: bool = False) -> Arrays:
        """The results, as balls that cover their round-off."""
        if care is Care.QUICK and (care, ties) not in self._noise:
            self.verify_repeats()
        unit, noise = arb(0, self.code.numbers.epsilon * MARGINS[care]), self.noise(care, ties=ties)
        return {n: elementwise(lambda v, r: ball(v) + unit * r, array, noise[n]) for n, array in self.arrays.items()}
