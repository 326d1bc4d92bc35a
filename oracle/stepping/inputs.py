"""Random inputs for a user's code."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import TypeVar

import numpy as np
from flint import arb

from ..arithmetic.balls import decimal, places_for, significant
from ..cases.model import Model
from ..cases.tables import Implementation
from ..formulas.calculus import names_in
from ..formulas.space import at
from ..sampling.constants import Constants, in_range
from ..sampling.draws import Draws
from ..solvers.numbers import Array, ball, elementwise
from ..solvers.process import Fault
from .grids import Roles, State

T = TypeVar("T")


class Inputs:
    """Random states, on the kind of grid that the case's code takes."""

    def __init__(self, model: Model, roles: Roles):
        code = model.implementation or Implementation()
        self.model, self.roles, self.grid, self.halo = model, roles, code.grid, code.halo
        self.constants = Constants(model, everything=True)

    def shape(self, margin: int = 0) -> tuple[int, ...]:
        """Even sizes, which differ between the axes so that a mix-up of axes shows."""
        sizes = {0: (), 1: (16,), 2: (8, 10)}.get(len(self.roles.axes), (6, 8, 4, *(4,) * len(self.roles.axes)))[
            : len(self.roles.axes)
        ]
        return tuple(n + 2 * max(self.halo, margin) for n in sizes)

    def time_power(self) -> float:
        """dt shrinks as this power of the spacing."""
        scale = dict(zip(self.model.space.independent, self.model.limit.scale))
        return (
            scale[self.roles.time] / min((scale[x] for x in self.roles.axes), default=scale[self.roles.time])
            if self.roles.time
            else 1
        )

    def _declared_step(self) -> tuple[float, float] | None:
        """The [domain] of the step that measures time, if the case gives one."""
        model, time = self.model, str(self.roles.time)
        later = at(time, model.space.unit(model.space.independent.index(time)))
        tied = {name for expr in model.lattice.values() if later in names_in(expr) for name in names_in(expr)}
        return next(
            (model.domain[s] for s in model.space.steps if s in model.domain and (s in tied or s == f"d{time}")), None
        )

    def draw(self, draws: Draws, *, margin: int = 0, spacing: dict[str, arb] | None = None) -> State:
        """A grid in the domain with smooth or rough data on it. `spacing` fixes the step along some variables."""
        domain, shape, spacing = self.model.domain, self.shape(margin), spacing or {}
        constants, rng = self.constants.draw(draws), Random(draws.choice(10**6))
        axes, smallest = {}, math.inf
        for name, count in zip(self.roles.axes, shape):
            low, high = domain[name]
            step = spacing.get(
                name, significant(draws.number(0.4, 0.85, 0.75) * (high - low) / count, 3 if draws.detailed() else 1)
            )
            start = decimal(
                low + draws.number(0.05, 0.95, 0) * max(0, high - low - count * float(step)), places_for(high - low, 2)
            )
            if self.grid == "uniform":
                positions = np.arange(count, dtype=float)
            elif self.grid == "smooth":
                phase = np.arange(count) * 2 * math.pi / count + rng.uniform(0, 6)
                positions = np.arange(count) + rng.uniform(0.2, 0.4) * count / (2 * math.pi) * (
                    np.sin(phase) - np.sin(phase[0])
                )
            else:
                positions = np.arange(count) + np.array([0, *(rng.uniform(-0.25, 0.25) for _ in range(count - 1))])
            axes[name] = elementwise(lambda k, start=start, step=step: start + step * decimal(k, 3), positions)
            smallest = min(smallest, abs(float(step)))
        rough = draws.choice(3) > 0
        values = {name: _data(draws, rng, domain[name], shape, rough) for name in self.model.space.dependent}
        if self.roles.time is None:
            return State.rectangular(self.roles, axes, values, constants)
        low, high = domain[self.roles.time]
        natural = min(smallest ** self.time_power(), high - low, 1.0)
        dt = significant(
            draws.number(*(self._declared_step() or (0.03 * natural, 0.25 * natural))), 3 if draws.detailed() else 1
        )
        return State.rectangular(
            self.roles,
            axes,
            values,
            constants,
            in_range(draws, low, max(high - float(dt), (low + high) / 2)),
            spacing.get(self.roles.time, dt),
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
            state = replace(state.holding(values), dt=state.dt if keep_step else state.dt / 20)
            try:
                return state, attempt(state)
            except Fault as again:
                if again.final:
                    raise
        raise
