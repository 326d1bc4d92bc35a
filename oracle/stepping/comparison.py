"""Comparing the code with an expected step: from these points before, it should reach those points after."""

from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.balls import ZERO, Point, show
from ..sampling.draws import RandomDraws
from ..sampling.trials import NOT_REAL, Held, Skipped
from ..solvers.numbers import Array, Arrays, ball, elementwise
from .code import Code
from .grids import State
from .inputs import gently

CAREFUL = 12
HIDDEN = Skipped("the code's round-off hides the answer")
NOT_PERIODIC = Skipped("the data are not periodic, and the code's wrap-around reaches every point")


@dataclass(frozen=True)
class Layers:
    """Every variable at every point, before and after a step, as balls. After an operator, its results too."""

    before: Arrays
    after: Arrays
    constants: Point


@dataclass(frozen=True)
class OffGrid:
    """Why the code's grid cannot hold some points."""

    cause: str


@dataclass(frozen=True)
class Difference:
    name: str
    index: tuple[int, ...]
    found: arb
    expected: arb
    state: State

    def describe(self, code: Code) -> tuple[str, dict[str, Any]]:
        place = ", ".join(f"{x} = {show(ball(self.state.lines[x][i]), 6)}" for x, i in zip(code.axes, self.index))
        where = f" at point {list(self.index)} ({place})" if place else ""
        gap = self.found.mid() - self.expected.mid()
        digits = max(6, 4 + int(float((abs(self.found.mid() / gap) + 1).log()) / 2.3))
        found, expected = show(self.found.mid(), digits), show(self.expected.mid(), digits)
        record = {"variable": code.label(self.name), "point": list(self.index), "found": found, "expected": expected}
        return f"{code.label(self.name)}{where} is {found}, but should be {expected}", record | code.record(self.state)


def layers_of(code: Code, state: State, answer: Arrays) -> Layers:
    return Layers(dict(state.level), state.stepped(answer), state.constants)


def _same(a: Array, b: Any) -> bool:
    return all(ZERO in gap for gap in elementwise(lambda p, q: p - q, a, b).flat)


def arranged(code: Code, layers: Layers) -> tuple[State, Arrays] | OffGrid | Skipped:
    """The input that puts these points on an increasing grid, and the expected output in the same order."""
    before, after = layers.before, layers.after
    if not all(v.is_finite() for array in before.values() for v in array.flat):
        return NOT_REAL
    order, flips = [], []
    for x in code.axes:
        varying = [axis for axis in range(before[x].ndim) if not _same(before[x], before[x].take([0], axis))]
        if len(varying) != 1 or varying[0] in order:
            return OffGrid("the points no longer lie on lines along the axes")
        steps = np.diff(before[x], axis=varying[0])
        if not (all(s > 0 for s in steps.flat) or all(s < 0 for s in steps.flat)):
            return Skipped("the grid folds over there")
        if code.grid == "uniform" and not _same(steps, steps.flat[0]):
            return OffGrid(f'the spacing in {x} is no longer even, and the code takes grid = "uniform"')
        order.append(varying[0])
        flips.append(slice(None, None, 1 if steps.flat[0] > 0 else -1))
    if order:
        before, after = ({n: a.transpose(order)[tuple(flips)] for n, a in layer.items()} for layer in (before, after))
    axes = {
        x: before[x][tuple(slice(None) if j == i else 0 for j in range(len(order)))] for i, x in enumerate(code.axes)
    }
    values = {name: before[name] for name in code.model.space.dependent}
    if code.time is None:
        return State.rectangular(code.roles, axes, values, layers.constants), after
    times = [before[code.time], after[code.time][code.judged(before[code.time].shape) or ...]]
    if not all(v.is_finite() for v in times[1].flat):
        return NOT_REAL
    if not all(_same(layer, layer.flat[0]) for layer in times):
        return OffGrid("the points of one step no longer share one time")
    return State.rectangular(
        code.roles, axes, values, layers.constants, times[0].flat[0], times[1].flat[0] - times[0].flat[0]
    ), after


def compare(code: Code, layers: Layers, margin: int = 0) -> Difference | OffGrid | Skipped | Held:
    """Run the code. If it agrees, the result is the smallest relative defect that would have shown."""
    found = arranged(code, layers)
    if isinstance(found, OffGrid | Skipped):
        return found
    state, expected = found
    where = code.judged(state.shape, margin) or ...
    if not all(v.is_finite() for name in [*code.outputs, *code.axes] for v in expected[name][where].flat):
        return NOT_REAL
    answer = code.call(state)
    for x in code.axes:
        if x not in answer and not _same(expected[x][where], state.level[x][where]):
            return OffGrid(f"the points move in {x} during the step, and the code's stay where they are")
    measured = {name: elementwise(ball, array) for name, array in answer.items()}
    for samples in (0, 2, CAREFUL):  # each finer estimate of the round-off is only paid for if it is needed
        measured = code.measure(state, samples, answer) if samples else measured
        worst = _worst(measured, expected, where)
        if worst is None:
            return resolution(
                code,
                state,
                {n: elementwise(lambda a, b: a + arb(0, b.rad()), measured[n], expected[n]) for n in measured},
                where,
            )
        if samples and worst[0] > 1e5:
            break
    assert worst is not None
    _, name, index = worst
    index = tuple(i + max(code.halo, margin) for i in index)
    return Difference(name, index, measured[name][index], expected[name][index], state)


def _worst(measured: Arrays, expected: Arrays, where: Any) -> tuple[float, str, tuple[int, ...]] | None:
    """The point that differs most, in units of its round-off; None if all agree."""
    worst = None
    for name, array in measured.items():
        for index, gap in np.ndenumerate(elementwise(lambda a, b: a - b, array[where], expected[name][where])):
            if ZERO not in gap:
                excess = float(abs(gap.mid()) / gap.rad()) if gap.rad() > 0 else np.inf
                worst = max(worst or (0.0, "", ()), (excess, name, index))
    return worst


def resolution(code: Code, state: State, measured: Arrays, where: Any) -> Held | Skipped:
    """The round-off relative to the values; or a refusal, where it is not small beside what the code does."""
    finest, seen = 0.0, False
    for name in code.outputs:
        values = list(measured[name][where].flat)
        given = (
            list(elementwise(ball, state.values[name])[where].flat) if name in state.values else [ZERO] * len(values)
        )
        radius = sorted(v.rad() for v in values)[len(values) // 2]
        size = max(abs(v.mid()) for v in values)
        signal = max(abs((v - g).mid()) for v, g in zip(values, given)).max(
            max(v.mid() for v in values) - min(v.mid() for v in values)
        )
        seen = seen or radius * 20 < signal or radius < size * code.numbers.epsilon * 100
        if size > 0:
            finest = max(finest, float(radius / size))
    return Held(max(finest, float(code.numbers.epsilon))) if seen else HIDDEN


def reach(code: Code) -> int | None:
    """How many points away an input can change an output; None if there is no such bound."""
    draws, furthest = RandomDraws(Random(0)), 0
    for _ in range(3):
        state, answer = gently(code.inputs.draw(draws, margin=24 // len(code.axes) ** 2 + 2), code.call)
        centre = tuple(n // 2 for n in state.shape)
        values = {name: array.copy() for name, array in state.values.items()}
        for name, array in values.items():
            low, high = code.model.domain[name]
            array[centre] += ((low + high) / 2 - array[centre]) / 7 + (high - low) / 100
        other = code.call(state.holding(values))
        for name in answer:
            for index in np.argwhere(np.asarray(answer[name] != other[name], dtype=bool)):
                if any(i == 0 for i in index):
                    return None
                furthest = max(furthest, *(abs(int(i) - c) for i, c in zip(index, centre)))
    return furthest + 1
