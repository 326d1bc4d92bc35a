"""Random inputs for a user's code."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import TypeVar

import numpy as np
from flint import arb

from ..arithmetic.balls import decimal, places_for, significant
from ..formulas.calculus import names_in
from ..formulas.space import at
from ..sampling.constants import in_range
from ..sampling.draws import Draws
from .code import Code, State
from .numbers import Array, ball, elementwise
from .process import Fault

T = TypeVar("T")


def grid_shape(code: Code, margin: int = 0) -> tuple[int, ...]:
    """Even sizes, which differ between the axes so that a mix-up of axes shows."""
    sizes = {0: (), 1: (16,), 2: (8, 10)}.get(len(code.axes), (6, 8, 4, *(4,) * len(code.axes)))[: len(code.axes)]
    return tuple(n + 2 * max(code.halo, margin) for n in sizes)


def time_power(code: Code) -> float:
    """dt shrinks as this power of the spacing."""
    scale = dict(zip(code.model.space.independent, code.model.limit.scale))
    return scale[code.time] / min((scale[x] for x in code.axes), default=scale[code.time]) if code.time else 1


def _declared_step(code: Code) -> tuple[float, float] | None:
    """The [domain] of the step that measures time, if the case gives one."""
    model, time = code.model, str(code.time)
    later = at(time, model.space.unit(model.space.independent.index(time)))
    tied = {name for expr in model.lattice.values() if later in names_in(expr) for name in names_in(expr)}
    return next(
        (model.domain[s] for s in model.space.steps if s in model.domain and (s in tied or s == f"d{time}")), None
    )


def draw_state(code: Code, draws: Draws, *, margin: int = 0, spacing: dict[str, arb] | None = None) -> State:
    """A grid in the domain with smooth or rough data on it. `spacing` fixes the step along some variables."""
    domain, shape, spacing = code.model.domain, grid_shape(code, margin), spacing or {}
    constants, rng = code.constants.draw(draws), Random(draws.choice(10**6))
    axes, smallest = {}, math.inf
    for name, count in zip(code.axes, shape):
        low, high = domain[name]
        step = spacing.get(
            name, significant(draws.number(0.4, 0.85, 0.75) * (high - low) / count, 3 if draws.detailed() else 1)
        )
        start = decimal(
            low + draws.number(0.05, 0.95, 0) * max(0, high - low - count * float(step)), places_for(high - low, 2)
        )
        if code.grid == "uniform":
            positions = np.arange(count, dtype=float)
        elif code.grid == "smooth":
            phase = np.arange(count) * 2 * math.pi / count + rng.uniform(0, 6)
            positions = np.arange(count) + rng.uniform(0.2, 0.4) * count / (2 * math.pi) * (
                np.sin(phase) - np.sin(phase[0])
            )
        else:
            positions = np.arange(count) + np.array([0, *(rng.uniform(-0.25, 0.25) for _ in range(count - 1))])
        axes[name] = elementwise(lambda k, start=start, step=step: start + step * decimal(k, 3), positions)
        smallest = min(smallest, abs(float(step)))
    rough = draws.choice(3) > 0
    values = {name: _data(draws, rng, domain[name], shape, rough) for name in code.model.space.dependent}
    if code.time is None:
        return State(axes, values, constants)
    low, high = domain[code.time]
    natural = min(smallest ** time_power(code), high - low, 1.0)
    dt = significant(
        draws.number(*(_declared_step(code) or (0.03 * natural, 0.25 * natural))), 3 if draws.detailed() else 1
    )
    return State(
        axes,
        values,
        constants,
        in_range(draws, low, max(high - float(dt), (low + high) / 2)),
        spacing.get(code.time, dt),
    )


def _data(draws: Draws, rng: Random, bounds: tuple[float, float], shape: tuple[int, ...], rough: bool) -> Array:
    low, high = bounds
    if not shape:
        return elementwise(ball, in_range(draws, low, high))
    unit: Array
    if rough:
        unit = np.array([rng.uniform(-1, 1) for _ in range(math.prod(shape))]).reshape(shape)
    else:
        unit = sum(
            np.sin(2 * math.pi * index / n + rng.uniform(0, 6)) for index, n in zip(np.indices(shape), shape)
        ) / len(shape)
    amplitude, base = (1.0, 1.0, 0.3, 0.05)[draws.choice(4)], draws.number(low, high)
    values = base + amplitude * ((low + high) / 2 + unit * (high - low) / 2 - base)
    return elementwise(lambda v: decimal(v, places_for(high - low)), values)


def gently(state: State, attempt: Callable[[State], T], *, keep_step: bool = False) -> tuple[State, T]:
    """Try an input, then milder ones: correct code may refuse a step that is too long for rough data."""
    try:
        return state, attempt(state)
    except Fault as first:
        for _ in range(0 if first.final else 2):
            values = {
                name: elementwise(lambda v, mean=array.flat[0]: mean + (v - mean) / 4, array)
                for name, array in state.values.items()
            }
            state = replace(state, values=values, dt=state.dt if keep_step else state.dt / 20)
            try:
                return state, attempt(state)
            except Fault as again:
                if again.final:
                    raise
        raise
