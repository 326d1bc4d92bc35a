"""Data on a grid, and the one interface that advances them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic.arrays import Array, Arrays, ball, spread
from ..arithmetic.balls import ZERO, Point
from ..formulas.space import Space


class Roles(NamedTuple):
    """What each variable is to a grid. An operator has no time, and an ODE no axes."""

    axes: tuple[str, ...]
    time: str | None
    dependent: tuple[str, ...]

    @classmethod
    def of(cls, space: Space, time: str | None) -> "Roles":
        return cls(tuple(x for x in space.independent if x != time), time, space.dependent)


@dataclass(frozen=True)
class State:
    """What a step starts from. A level holds every variable at every point, as balls or as plain numbers."""

    roles: Roles
    level: Arrays
    constants: Point
    dt: arb = ZERO  # the length of the step, where the lattice does not fix it
    earlier: tuple[Arrays, ...] = ()  # the levels before this one, the oldest first
    index: int = 0  # of this level
    periods: tuple[Point, ...] = ()  # for each axis, how far the coordinates move once around it
    spacing: Point | None = None  # where the coordinates are too rounded to give it
    repeats: int = 1  # steps to take at once, for code that runs its own loop

    @classmethod
    def rectangular(
        cls, roles: Roles, lines: Arrays, values: Arrays, constants: Point, time: arb = ZERO, dt: arb = ZERO
    ) -> "State":
        """Values on the product of a line of coordinates for each axis, all at one time."""
        shape = tuple(len(lines[x]) for x in roles.axes)
        level = {x: spread(lines[x], axis, shape) for axis, x in enumerate(roles.axes)} | values
        if roles.time:
            level[roles.time] = np.broadcast_to(np.array(time, dtype=object), shape)
        return cls(roles, level, constants, dt)

    @property
    def levels(self) -> tuple[Arrays, ...]:
        return (*self.earlier, self.level)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.level[self.roles.dependent[0]].shape)

    @property
    def values(self) -> Arrays:
        return {name: self.level[name] for name in self.roles.dependent}

    @property
    def lines(self) -> Arrays:
        """The coordinates along each axis, from the first point."""
        axes = self.roles.axes
        return {x: self.level[x][tuple(slice(None) if other == x else 0 for other in axes)] for x in axes}

    @property
    def time(self) -> arb:
        return self.level[self.roles.time].flat[0] if self.roles.time else ZERO

    def step_along(self, x: str) -> arb:
        """The mean spacing."""
        if self.spacing:
            return self.spacing[x]
        line = self.lines[x]
        return (ball(line[-1]) - ball(line[0])) / (len(line) - 1)

    def holding(self, values: Mapping[str, Array]) -> "State":
        """The same grid with other data."""
        return replace(self, level=self.level | dict(values))

    def preceded_by(self, earlier: Sequence[Arrays]) -> "State":
        """With these data on the levels before, the oldest first, which are all one step apart."""
        levels = (replace(self, dt=k * self.dt).stepped(values) for k, values in enumerate(earlier, -len(earlier)))
        return replace(self, earlier=tuple(levels))

    def with_step(self, dt: arb) -> "State":
        dependent = self.roles.dependent
        return replace(self, dt=dt).preceded_by([{u: level[u] for u in dependent} for level in self.earlier])

    def cut(self, kept: tuple[slice, ...]) -> "State":
        *earlier, level = ({name: array[kept] for name, array in each.items()} for each in self.levels)
        return replace(self, level=level, earlier=tuple(earlier))

    def stepped(self, changed: Arrays) -> Arrays:
        """The next level, from the arrays that a step changes."""
        later = {self.roles.time: np.full(self.shape, self.time + self.dt, dtype=object)} if self.roles.time else {}
        return self.level | later | changed

    def followed_by(self, level: Arrays, depth: int) -> "State":
        """The state after a step, with `depth` levels in all."""
        *earlier, newest = (*self.earlier, self.level, level)[-depth:]
        return replace(self, level=newest, earlier=tuple(earlier), index=self.index + 1)


class Stopped(Exception):
    """A step could not be taken. `site` is where, with the index of the level among the others, if that is known."""

    def __init__(self, cause: str, site: tuple[int, ...] | None = None):
        super().__init__(cause)
        self.site = site
