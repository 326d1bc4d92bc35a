"""Random states: grids of many sizes in the domain, with data of many kinds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import arb

from ..arithmetic.arrays import Array, ball, elementwise, floats
from ..arithmetic.balls import Point, decimal, places_for, significant
from ..arithmetic.program import Program, evaluate
from ..cases.model import Model
from ..cases.tables import Implementation
from ..formulas.calculus import names_in_all
from ..formulas.space import split
from ..sampling.conditions import EDGE, Conditions, scaled_to_fit
from ..sampling.constants import Constants
from ..sampling.draws import Draws
from . import profiles
from .admissible import is_inside, sharing_steps
from .spacings import step_formulas
from .state import Roles, State
from .uneven_axes import STRETCH_RANGE, jitter, stretched

# Points along one axis, halo apart. The first is what a counterexample shrinks to; 0 stands for the least that fits.
SIZES = (
    (8,),
    (0,),
    (11, 13, 17, 19, 23),
    (9, 15, 21, 25, 27),
    (10, 14, 18, 22, 26),
    (12, 16, 20, 24, 32),
    range(33, 71),
    range(257, 340),
)
OTHER_SIZES = (16, 17, 32, 33, 64, 65, 100, 128, 256)  # for code that refuses a size: the same along every axis
POINTS = 1600  # about the most in a grid of several dimensions; the long axis gives way
UNKNOWN_REACH = 3  # of code with no [scheme]: that of WENO5
PACE = (0.03, 0.25)  # the time step, in spacings to the power in [limit] scale
REFINEMENTS = (1 / 2, 1.15, 1 / 4, 1 / 16, 1 / 64, 1 / 1024)  # of the spacing, tried in turn to meet `when`
KINDS = ("smooth", "rough", "patchwork", "gentle", "jump", "spikes", "sawtooth", "flat", "patchwork")


@dataclass(frozen=True)
class Recipe:
    """The draws for a state, from which one with another size, step or roughness can be made too."""

    shape: tuple[int, ...]
    kind: str
    seed: int
    constants: Point
    extents: tuple[tuple[float, float], ...]  # for each axis: the share of the domain that it covers, and where
    spanning: bool  # the period is the domain
    levels: dict[str, tuple[float, float]]  # for each variable: where its data lie, and how far they spread
    pace: float  # in [0, 1]
    moment: float  # likewise
    digits: int
    shortened: int = 1  # the time step is divided by this
    spacing: Point | None = None  # the steps along some variables, where a lattice fixes them


class Inputs:
    """Random states, on the kind of grid that the case's code takes."""

    def __init__(self, model: Model, roles: Roles):
        code = model.implementation or Implementation(periodic=True)
        self.model, self.roles = model, roles
        self.ranges = {u: model.domain[u] for u in roles.dependent}
        self.grid, self.halo, self.periodic = code.grid, code.halo, code.periodic
        self.constants = Constants(model, everything=True)
        self.always_spanning = False  # for code that is not told its grid, and so must be assuming the domain
        axes = [axis for axis, x in enumerate(model.space.independent) if x in roles.axes]
        reach = max((abs(site[axis]) for site in model.sites for axis in axes), default=0)
        self.reach = reach if model.scheme else UNKNOWN_REACH
        self.depth, self.shared = code.levels, sharing_steps(model, roles)
        self.conditions = Conditions(model, model.space.independent + roles.dependent, static=True)

    @cached_property
    def time_power(self) -> float:
        """dt shrinks as this power of the spacing."""
        scale, roles = dict(zip(self.model.space.independent, self.model.limit.scale)), self.roles
        return scale[roles.time] / min((scale[x] for x in roles.axes), default=scale[roles.time]) if roles.time else 1

    @cached_property
    def declared_step(self) -> tuple[float, float] | None:
        """The [domain] of the step that measures time, if the case gives one."""
        for step, formula in step_formulas(self.model).items():
            if step in self.model.domain and self.roles.time in {split(name)[0] for name in names_in_all([formula])}:
                return self.model.domain[step]
        return None

    def draw(self, draws: Draws) -> State:
        return self.state(self.recipe(draws))

    def recipe(self, draws: Draws, *, least: int = 0) -> Recipe:
        """`least` is the fewest points along an axis, halo apart."""
        size, kind = SIZES[draws.deal(len(SIZES))], KINDS[draws.deal(len(KINDS))]
        shape = self._shape(size[draws.choice(len(size))], draws.choice(len(self.roles.axes) or 1), least)
        constants, seed, spanning = self.constants.draw(draws), draws.choice(10**6), draws.choice(2) == 1
        extents = tuple((draws.number(0.4, 0.85, 0.75), draws.number(0.05, 0.95, 0)) for _ in shape)
        levels = {u: (draws.number(*self.ranges[u]), (1, 1, 1, 0.3)[draws.choice(4)]) for u in self.roles.dependent}
        spanning = self.always_spanning or (spanning and self.periodic and not self.shared)
        if spanning and self.shared:  # one step, and so as many points, along each axis
            shape = (min(shape),) * len(shape)
        if self.conditions.margins:
            middle = {x: arb(sum(self.model.domain[x]) / 2) for x in self.model.space.independent}
            point = self.conditions.push(constants | middle | {u: arb(base) for u, (base, _) in levels.items()}, draws)
            constants = {name: point[name] for name in constants}
            levels = {u: (float(point[u]), spread) for u, (_, spread) in levels.items()}
        pace, moment, digits = draws.number(0, 1, 0.5), draws.number(0, 1, 0), 3 if draws.detailed() else 1
        return Recipe(shape, kind, seed, constants, extents, spanning, levels, pace, moment, digits)

    def _shape(self, size: int, long: int, least: int) -> tuple[int, ...]:
        """One axis has the size. The others are short, and differ, so that a mix-up of axes shows."""
        fewest = max(least, 2 * max(self.reach - self.halo, 1) + 1)
        short = [fewest + k for k in range(1, len(self.roles.axes))]
        longest = max(fewest, POINTS // math.prod(short))
        sizes = [*short[:long], max(fewest, size if size <= longest else longest - size % 4), *short[long:]]
        return tuple(n + 2 * self.halo for n in sizes[: len(self.roles.axes)])

    def other_sizes(self, recipe: Recipe) -> Iterator[Recipe]:
        dimensions = len(self.roles.axes)
        for size in OTHER_SIZES:
            if dimensions and size > 2 * self.halo and size**dimensions <= 32 * POINTS:
                yield replace(recipe, shape=(size,) * dimensions)

    def state(self, recipe: Recipe) -> State:
        """Inside the inequalities of `when`, if drawing the data together or changing a step can make it so."""
        if not self.model.when:
            return self.drawn(recipe)
        state = self._calmed(self.drawn(replace(recipe, shortened=1)), recipe)
        return self.paced(state, recipe) or self._refined(state, recipe) or state

    def _calmed(self, state: State, recipe: Recipe) -> State:
        """With the data drawn towards their level, just as far as the inequalities on them ask."""

        def attempt(factor: float) -> State | None:
            bases = {u: arb(base) for u, (base, _) in recipe.levels.items()}
            *earlier, values = (
                {u: elementwise(lambda v, b: (b + (v - b) * factor).mid(), level[u], base) for u, base in bases.items()}
                for level in state.levels
            )
            calm = state.holding(values).preceded_by(earlier)
            return calm if factor <= 1 and is_inside(self.model, calm, static=True) else None

        return state if is_inside(self.model, state, static=True) else scaled_to_fit(attempt, edge=True) or state

    def paced(self, state: State, recipe: Recipe) -> State | None:
        """With a time step that meets the inequalities. The longest of those drawn go right up to their edge."""
        time = self.roles.time
        if not time or time in (recipe.spacing or {}) or any(time in group for group in self.shared):
            return state if is_inside(self.model, state) else None
        shortest, longest = self.declared_step or (0, float(np.ptp(self.model.domain[time])))

        def attempt(factor: float) -> State | None:
            other = state.with_step(significant(float(state.dt) * factor, 12))
            return other if shortest <= float(other.dt) <= longest and is_inside(self.model, other) else None

        found = scaled_to_fit(attempt, edge=recipe.pace > 1 - 1 / EDGE)
        return found and found.with_step(found.dt / recipe.shortened)

    def _refined(self, state: State, recipe: Recipe) -> State | None:
        """On a finer or coarser grid, for inequalities that no time step meets."""

        def attempt(factor: float) -> State | None:
            extents = tuple((share * factor, where) for share, where in recipe.extents)
            if any(share > 1 for share, _ in extents):
                return None
            other = self._calmed(self.drawn(replace(recipe, extents=extents, spanning=False)), recipe)
            return other if is_inside(self.model, other) else None

        can_help = self.roles.axes and not self.always_spanning and is_inside(self.model, state, static=True)
        return next(filter(None, map(attempt, REFINEMENTS)), None) if can_help else None

    def _fixed_steps(self, recipe: Recipe) -> Point:
        """Those of the recipe, and for variables with one step the finest that any of them would have had."""
        own = {
            x: self._step(x, count, share, recipe)
            for x, count, (share, _) in zip(self.roles.axes, recipe.shape, recipe.extents)
        }
        shared = {x: min((own[y] for y in group if y in own), key=float) for group in self.shared for x in group}
        return shared | (recipe.spacing or {})

    def _step(self, x: str, count: int, share: float, recipe: Recipe) -> arb:
        if recipe.spanning:
            start, end = map(evaluate, self.model.exact_domain(x))
            return (end - start) / count
        return significant(share * np.ptp(self.model.domain[x]) / count, recipe.digits)

    def drawn(self, recipe: Recipe) -> State:
        """With no regard for `when`."""
        rng, roles = np.random.default_rng(recipe.seed), self.roles
        lines, spacing, fixed = {}, {}, self._fixed_steps(recipe) if self.shared else recipe.spacing or {}
        for x, count, (share, where) in zip(roles.axes, recipe.shape, recipe.extents):
            spacing[x] = fixed[x] if x in fixed else self._step(x, count, share, recipe)
            spans = recipe.spanning and x not in (recipe.spacing or {})
            lines[x] = self._line(x, count, spacing[x], None if spans else where, rng)
        values, *earlier = ({u: self._data(u, recipe, rng) for u in roles.dependent} for _ in range(self.depth))
        time = dt = arb(0)
        if roles.time:
            low, high = self.model.domain[roles.time]
            finest = min((abs(float(h)) for h in spacing.values()), default=math.inf)
            natural = min(finest**self.time_power, high - low, 1.0)
            shortest, longest = self.declared_step or (PACE[0] * natural, PACE[1] * natural)
            dt = significant((shortest + recipe.pace * (longest - shortest)) / recipe.shortened, recipe.digits)
            dt = fixed.get(roles.time, dt)
            time = decimal(low + recipe.moment * max(high - low - float(dt), (high - low) / 2), places_for(high - low))
        state = State.rectangular(roles, lines, values, recipe.constants, time, dt)
        return replace(state, spacing=spacing).preceded_by(earlier)

    def _line(self, x: str, count: int, step: arb, where: float | None, rng: np.random.Generator) -> Array:
        """`where` is how far into the room that the domain leaves it starts; None for a grid that spans the domain."""
        low, high = self.model.domain[x]
        if where is None:
            start = evaluate(self.model.exact_domain(x)[0])
        else:
            start = decimal(low + where * max(0, high - low - count * float(step)), places_for(high - low, 2))
        positions: Array = np.arange(count)
        if self.grid == "smooth":
            phase = rng.uniform(0, 6)
            positions = stretched(positions, 2 * math.pi / count, rng.uniform(*STRETCH_RANGE), phase)
        elif self.grid == "rough":
            positions = positions + jitter(rng, count) * (positions > 0)
        return elementwise(lambda k: start + step * decimal(k, 3), positions)

    def _data(self, u: str, recipe: Recipe, rng: np.random.Generator) -> Array:
        (low, high), (base, spread), shape = self.ranges[u], recipe.levels[u], recipe.shape
        near = [base + (0.05 if recipe.kind == "gentle" else spread) * (end - base) for end in (low, high)]
        special = self._special(u, recipe.constants)
        if not shape:
            values = rng.choice(special) if recipe.kind in ("jump", "spikes") else base
        elif recipe.kind == "patchwork":
            values = profiles.patchwork(rng, shape, [*special, *special, base, rng.uniform(low, high)])
        elif recipe.kind in ("smooth", "rough", "gentle"):
            values = (profiles.rough if recipe.kind == "rough" else profiles.smooth)(rng, shape, *near)
        else:
            a, b = rng.choice(special, 2, replace=False) if spread == 1 else near
            values = getattr(profiles, recipe.kind)(rng, shape, a, b)
        places = places_for(high - low)
        inside = math.ceil(low * 10.0**places) / 10.0**places, math.floor(high * 10.0**places) / 10.0**places
        return elementwise(
            lambda v: ball(v) if v in special else decimal(min(max(v, inside[0]), inside[1]), places), values
        )

    def _special(self, u: str, constants: Point) -> list[float]:
        """The ends of a variable's range, and zero if it lies between; but none at which the equation is singular."""
        low, high = self.ranges[u]
        inward = {low: low + (high - low) / 100, high: high - (high - low) / 100}
        ends = [end if self.is_regular(constants, {u: end}) else near for end, near in inward.items()]
        return ends + [0.0] * (low < 0 < high and self.is_regular(constants, {u: 0}))

    @cached_property
    def _equations(self) -> tuple[Program, list[str]]:
        exprs = [*self.model.equations.values(), *self.model.operator]
        return Program(exprs), sorted(names_in_all(exprs))

    def is_regular(self, constants: Point, values: dict[str, float], *, flat: bool = False) -> bool:
        """Whether the differential equation is real where the data have these values, or are `flat`."""
        (program, names), model, point = self._equations, self.model, dict(constants)
        for k, name in enumerate(name for name in names if name not in constants):
            low, high = model.domain.get(name, (0.5, 2))
            generic = low + (high - low) * (0.6 + math.sin(k) / 4)
            point[name] = arb(0 if flat and model.kind(name) == "derivative" else values.get(name, generic))
        return all(value.is_finite() for value in program(point))

    def is_regular_on(self, state: State) -> bool:
        """True if the differential equation is real at the extreme values of these data, taken as flat."""
        arrays = {name: floats(array) for name, array in state.level.items()}
        extremes = (k for a in arrays.values() for k in (a.argmin(), a.argmax(), abs(a).argmin()))
        points = ({name: float(array.flat[k]) for name, array in arrays.items()} for k in extremes)
        return all(self.is_regular(state.constants, point, flat=bool(state.shape)) for point in points)
