"""Calling a user's code on a grid, reading its answer, and estimating its round-off from its own response."""

from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.balls import Point
from ..arithmetic.program import evaluate
from ..arithmetic.tape import WAVES, coefficient
from ..cases.model import Model
from ..solvers.answers import read_answer
from ..solvers.numbers import Array, Arrays, Numbers, ball, elementwise
from ..solvers.process import Fault, Process
from .grids import Roles, State
from .inputs import Inputs

MARGIN = 8  # a difference counts when it is this many times the round-off


class Code:
    """A user's code as a stepper."""

    depth = 1

    def __init__(self, model: Model, digits: int):
        assert model.implementation is not None
        table, space = model.implementation, model.space
        self.model = model
        self.time = table.time
        self.roles = Roles.of(space, table.time)
        self.axes = self.roles.axes
        self.outputs = list(space.dependent) if self.time else [f"@result{i}" for i in range(len(model.operator))]
        self.grid = table.grid
        self.periodic = table.periodic
        self.halo = table.halo
        self.inputs = Inputs(model, self.roles)
        self.numbers = Numbers(table.precision, digits)
        self.constants = self.inputs.constants
        self.functions = {} if table.command else dict(space.functions)
        steps = [f"d{x}" for x in space.independent if x == self.time or self.grid == "uniform"]
        offered = dict.fromkeys([*space.variables, *steps, *model.text.parameters, *self.functions])
        self.process = Process(table, model.origin.folder, list(offered), self.numbers.digits)

    def label(self, output: str) -> str:
        return (
            output
            if not output.startswith("@")
            else "the result"
            if len(self.outputs) == 1
            else f"result {int(output[7:]) + 1}"
        )

    def judged(self, shape: tuple[int, ...], margin: int = 0) -> tuple[slice, ...]:
        edge = max(self.halo, margin)
        return tuple(slice(edge, n - edge) for n in shape)

    def arguments(self, state: State) -> dict[str, Any]:
        model, exact = self.model, dict[str, Any](state.lines | state.values)
        if self.time:
            exact |= {self.time: state.time, f"d{self.time}": state.dt}
        for name, axis in state.lines.items() if self.grid == "uniform" else ():
            exact[f"d{name}"] = (
                state.spacing[name] if state.spacing else (ball(axis[-1]) - ball(axis[0])) / (len(axis) - 1)
            )
        exact = {
            n: state.constants[n] if n in state.constants else evaluate(model.fixed[n]) for n in model.text.parameters
        } | exact
        whole = {
            name: value
            for name, value in model.text.parameters.items()
            if isinstance(value, int) and name in model.fixed
        }
        return {name: self.numbers.argument(value) for name, value in exact.items()} | whole

    def record(self, state: State) -> dict[str, Any]:
        """An input as the code received it, for a counterexample."""
        with self.numbers.working():
            arguments = self.arguments(state)
        as_text = self.numbers.digits is not None
        shown = {
            n: (elementwise(str, v) if as_text else np.asarray(v)).tolist()
            for n, v in arguments.items()
            if n in self.process.taken
        }
        return {"input": shown} | {
            key: part for key, part in self.constants.describe(state.constants).items() if key == "functions"
        }

    def call(self, state: State, arguments: dict[str, Any] | None = None, region: Any = None) -> Arrays:
        """The outputs, and any coordinates that the code moved. They must be finite in `region`."""
        try:
            with self.numbers.working():
                functions = {name: self._waves(state.constants, name, arity) for name, arity in self.functions.items()}
                result = self.process.call(arguments or self.arguments(state), functions)
            labels = {name: self.label(name) for name in self.outputs}
            answer = read_answer(result, state.shape, labels, self.axes, by_name=bool(self.time))
            for name, array in answer.items():
                inside = np.asarray(array[self.judged(state.shape) if region is None else region])
                if not (
                    all(ball(v).is_finite() for v in inside.flat)
                    if inside.dtype == object
                    else np.isfinite(inside).all()
                ):
                    raise Fault(f"returned NaN or infinity in {self.label(name)}")
            return answer
        except Fault as fault:
            fault.input = self.record(state) if self.process.taken else None
            raise

    def advance(self, state: State) -> Arrays:
        return state.stepped({name: elementwise(ball, array) for name, array in self.call(state).items()})

    def enclose(self, state: State) -> Arrays:
        return state.stepped(self.measure(state))

    def _waves(self, constants: Point, name: str, arity: int) -> tuple[Any, ...]:
        def number(role: str, wave: int = 0, argument: int = 0) -> Any:
            return self.numbers.argument(constants[coefficient(name, role, wave, argument)])

        return number("mean"), [
            (number("amplitude", w), number("phase", w), [number("frequency", w, i) for i in range(arity)])
            for w in range(WAVES)
        ]

    def round_off(self, state: State, answer: Arrays, samples: int = 2, region: Any = None) -> Arrays:
        """For each output in `region`, as balls: how far last-digit changes of the input move it.

        Many `samples` make a careful estimate, whose larger changes also find coarse rounding inside the code: their
        second differences cancel the true response.
        """
        numbers, rng = self.numbers, np.random.default_rng(0)
        where = self.judged(state.shape) if region is None else region
        base = {name: elementwise(ball, array[where]) for name, array in answer.items()}
        given = {name: elementwise(ball, state.values[name][where]) for name in answer if name in state.values}
        noise = {name: (abs(base[name]) + abs(given.get(name, 0))) * (numbers.epsilon / 2) for name in answer}
        with numbers.working():
            arguments = self.arguments(state)
            loose = [name for name in self.process.taken if not isinstance(arguments.get(name, 0), int)]
            for sample in range(samples):
                size = 1 if sample < max(2, samples / 2) else 4 ** (1 + sample % 4)
                ulps = {
                    n: rng.integers(1, size + 1, np.shape(arguments[n])) * rng.choice([-1, 1], np.shape(arguments[n]))
                    for n in loose
                }
                answers = [
                    self.call(
                        state, arguments | {n: numbers.nudged(arguments[n], sign * k) for n, k in ulps.items()}, where
                    )
                    for sign in ((1,) if size == 1 else (1, -1))
                ]
                for name in answer:
                    change = sum(elementwise(ball, (answer | other)[name][where]) - base[name] for other in answers)
                    noise[name] = elementwise(lambda a, b: a.max(abs(b)), noise[name], change)
        return {name: _pooled(elementwise(ball, array)) for name, array in noise.items()}

    def measure(self, state: State, samples: int = 2, answer: Arrays | None = None) -> Arrays:
        """The answer as balls that cover its round-off. Points that are not judged repeat their nearest judged
        neighbour's radius.
        """
        answer = answer or self.call(state)
        noise, margin = self.round_off(state, answer, samples), MARGIN * (1 if samples <= 2 else 2)
        padded = {n: np.pad(a, self.halo, mode="edge") if state.shape else a for n, a in noise.items()}
        return {
            n: elementwise(lambda v, r: ball(v) + arb(0, (r * margin).abs_upper()), answer[n], padded[n])
            for n in answer
        }


def _pooled(noise: Array) -> Array:
    """Each point takes the largest estimate near it: a few samples at one point can all be lucky."""
    for axis in range(noise.ndim):
        for _ in range(2):
            last = noise.shape[axis] - 1
            sides = (noise.take(np.clip(np.arange(last + 1) + k, 0, last), axis) for k in (-1, 1))
            noise = elementwise(lambda a, b, c: a.max(b).max(c), noise, *sides)
    return noise
