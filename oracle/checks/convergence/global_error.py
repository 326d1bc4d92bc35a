"""One whole run on one grid, by formulas or by code, and its error at the end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from ...arithmetic.arrays import Array, Arrays, floats
from ...formulas.space import at, minus
from ...grids.meshes import NoGrid
from ...grids.spacings import spacing_of
from ...grids.state import State, Stopped
from ...grids.uneven_axes import unit_nodes
from ...proofs.normal import Field
from ...schemes.block_order import Layout
from ...schemes.level_array import Sheet
from ...schemes.site_equations import Rules
from ...schemes.stepper import Sweep
from ...schemes.unknowns import approximated, mean_over_step, stage_lags
from ...solvers.faults import NotFinite
from ...solvers.stepper import Code
from .forcing import at_own_place, forced
from .grid_sequence import Grid, Schedule
from .reference import Truth

EARLY = 2  # steps, after which the error shows where it is made
BLOWN = 100  # times the solution's size: an error that is no approximation any more
LOOKS = 64  # times in a run that it is looked at for that
GHOSTS = 24  # points beyond the edges, over which the wrong end value of a compact stage fades below round-off
Tick = Callable[[float], None]  # is told the share of a run that is done, and may stop it by raising


@dataclass(frozen=True)
class Errors:
    """By variable and point. They are relative to each variable's size."""

    grid: Grid
    final: Array
    early: Array | None  # the largest in the first steps
    true: Array  # the values at the end

    @property
    def largest(self) -> float:
        return float(abs(self.final).max())


@dataclass(frozen=True)
class BlowUp:
    grid: Grid
    step: int
    cause: str


class Runner:
    """`forcing` says that `exact` is no solution, so that formulas must make up for it."""

    def __init__(self, schedule: Schedule, truth: Truth, code: Code | None, *, forcing: bool):
        self.schedule, self.truth, self.code, self.problem = schedule, truth, code, schedule.problem
        self.model, self.roles = schedule.model, schedule.problem.roles
        self.sweep = None if code else Sweep(self._rules(forcing), periodic=self.problem.periodic)
        self.depth = code.depth if code else self.sweep.depth if self.sweep and self.roles.time else 1
        self.ghosts = self._ghosts()
        self.sizes = np.ones(len(self.roles.dependent))

    def _rules(self, forcing: bool) -> Rules:
        """The scheme with `exact` on the edges, on a mesh that stays put unless the lattice moves it."""
        model, space, table = self.model, self.model.space, self.problem.table
        axis, marching = space.independent.index(model.time), bool(self.roles.time)
        system = model.scheme | model.relative_lattice
        if forcing:
            system = forced(model, system, table.exact, table.order or 2)
        lags = stage_lags(space, model.scheme, axis) if marching else {}
        edges = {u: at_own_place(model, expr, u) for u, expr in table.exact.items()}
        if self.roles.axes and not self.problem.periodic:
            for stage in space.stages:
                u = approximated(space, model.scheme, stage)
                edges[stage] = mean_over_step(space, u, int(stage in lags), axis) if u else sp.S.Zero
        return Rules.of(
            model,
            axis,
            scheme={label: system[label] for label in model.scheme},
            lattice={label: expr for label, expr in system.items() if label not in model.scheme},
            boundary=edges,
            mesh=self._default_mesh(axis) if marching else {},
            lags=lags,
            marching=marching,
        )

    def _default_mesh(self, axis: int) -> Field:
        """Each coordinate from its value one level earlier: time advances, and a sheared grid slides."""
        space, time = self.model.space, self.model.time
        before = minus(space.origin, space.unit(axis))
        changes = {(time, time): spacing_of(time)} | self.schedule.mesh.shears
        return {x: sp.Symbol(at(x, before)) + changes.get((x, time), 0) for x in space.independent}

    def _ghosts(self) -> int:
        """A stage has no true value to be given at an edge. Those that stand in are kept away from the domain."""
        space = self.model.space
        if self.sweep is None or self.problem.periodic or not (space.stages and self.roles.axes):
            return 0
        rules = [rule for rule in self.sweep.rules.scheme if rule.variable in space.stages]
        coupled = [r for r in rules if any(v == r.variable and any(offset) for _, v, offset in r.symbols)]
        if any(not approximated(space, self.model.scheme, str(rule.variable)) for rule in coupled):
            return GHOSTS
        reach = max(abs(k) for rule in self.sweep.rules.scheme for ends in rule.extent for k in ends)
        return 0 if coupled else reach * len(space.stages)

    def run(self, grid: Grid, tick: Tick, *, nudge: float = 0) -> Errors | BlowUp:
        """With `nudge`, the data and the spacings are that much larger, which changes only the round-off."""
        if self.ghosts:
            ends = {x: float(grid.spacing[x]) * np.arange(1, self.ghosts + 1) for x in grid.lines}
            grid = replace(
                grid,
                lines={x: np.r_[line[0] - ends[x][::-1], line, line[-1] + ends[x]] for x, line in grid.lines.items()},
            )
        state = self.schedule.state(grid, self.truth, self.depth)
        if not all(np.isfinite(array).all() for array in state.values.values()):
            raise NoGrid("`exact` has no value just beyond the domain, where the stages or staggered values need one")
        if nudge:
            spacing = {x: step * (1 + arb(nudge)) for x, step in grid.spacing.items()}
            level = {name: np.asarray(array * (1 + nudge)) for name, array in state.level.items()}
            state = replace(state, level=level, spacing=spacing, dt=state.dt * (1 + arb(nudge)))
        early, step = None, 0
        try:
            for step, level in self._levels(grid, state):
                tick(step / (grid.steps or 1))
                is_early = 0 < step < self.depth + EARLY
                if is_early or step >= grid.steps or step % (grid.steps // LOOKS + 8) == 0:
                    errors = self._errors(grid, level)
                    early = np.maximum(abs(errors.final), 0 if early is None else early) if is_early else early
                    if not errors.largest < BLOWN:
                        return BlowUp(grid, step, f"the error is {errors.largest:.0e} times the solution")
        except (Stopped, NotFinite) as stop:
            return BlowUp(grid, step + 1, f"the code {stop}" if isinstance(stop, NotFinite) else str(stop))
        return replace(errors, early=early)

    def _levels(self, grid: Grid, state: State) -> Iterator[tuple[int, Arrays]]:
        code = self.code
        if not self.roles.time:
            yield 0, self._solved(state)
        elif code and code.table.repeats and not self.problem.table.given_edges:
            for count in sorted({min(k, grid.steps - state.index) for k in (*range(1, EARLY + 1), grid.steps)}):
                yield state.index + count, self._by_code(replace(state, repeats=count))
        else:
            lapses = self._lapses(grid)
            while state.index < grid.steps:
                state = replace(state, dt=next(lapses)) if lapses else state
                level = self._by_code(state) if code else self._by_formulas(state)
                state = state.followed_by(level, self.depth if code else self.depth + 1)
                yield state.index, level

    def _lapses(self, grid: Grid) -> Iterator[arb] | None:
        """The steps of an ODE whose lattice leaves them free."""
        time, schedule = str(self.roles.time), self.schedule
        if self.roles.axes or time in schedule.mesh.even:
            return None
        rng = np.random.default_rng([schedule.seed, grid.steps])
        shares = unit_nodes(grid.steps - self.depth + 1, schedule.kind, rng)
        return (grid.spacing[time] * (len(shares) - 1) * lapse for lapse in np.diff(shares).tolist())

    def first_guess(self, state: State) -> State:
        """For a steady solver: it has the edges, but not the answer."""
        has_edges = not (self.problem.periodic or self.problem.table.centres)
        guess = {u: array.copy() for u, array in state.values.items()}
        for array in guess.values():
            array[(slice(1, -1),) * array.ndim if has_edges else ...] = array.mean()
        return state.holding(guess)

    def _solved(self, state: State) -> Arrays:
        if self.code:
            return state.level | self.code.call(self.first_guess(state), ...).arrays
        assert self.sweep is not None
        rules, space = self.sweep.rules, self.model.space
        levels = [
            {name: np.take(array, k, rules.time) for name, array in state.level.items()}
            for k in range(state.shape[rules.time])
        ]
        sheet = Sheet(space, rules.time, levels, state.constants)
        Layout(rules, sheet, whole=True, fixed=space.independent).solve(sheet)
        return {name: np.moveaxis(sheet.values[:, k], 0, rules.time) for k, name in enumerate(space.variables)}

    def _by_code(self, state: State) -> Arrays:
        assert self.code is not None
        code, time, is_given = (
            self.code,
            str(self.roles.time),
            self.problem.table.given_edges and not self.problem.periodic,
        )
        inner = tuple(slice(max(code.halo, 1), -max(code.halo, 1)) for _ in state.shape) if is_given else ()
        later = self.problem.ranges[time][0] + (state.index + state.repeats) * float(state.dt)
        level = state.level | {time: np.full(state.shape, later)}
        level |= {name: floats(array) for name, array in code.call(state, inner or ...).arrays.items()}
        return self._with_edges(level, inner, float(state.dt)) if inner else level

    def _with_edges(self, level: Arrays, inner: tuple[slice, ...], dt: float) -> Arrays:
        values = self.schedule.true_values(self.truth, level, dt)
        for u, array in values.items():
            array[inner] = level[u][inner]
        return level | values

    def _by_formulas(self, state: State) -> Arrays:
        """The ends of a moving mesh, where its equation does not fit, move as their neighbours do."""
        assert self.sweep is not None
        level, reach = self.sweep.advance(state), self.ghosts
        for axis, x in enumerate(self.roles.axes if self._moves and not self.problem.periodic else ()):
            change = (level[x] - state.level[x]).swapaxes(0, axis)
            moving = np.flatnonzero(change.reshape(len(change), -1).any(1))
            if moving.size > 1 and 0 < (width := max(moving[0], len(change) - 1 - moving[-1])) <= self._moves:
                for k, side in product(range(1, width + 1), (change, change[::-1])):
                    side[width - k] = 2 * side[width] - side[width + k]
                level[x], reach = state.level[x] + change.swapaxes(0, axis), max(reach, width)
        return self._with_edges(level, (slice(reach, -reach),) * len(state.shape), float(state.dt)) if reach else level

    @cached_property
    def _moves(self) -> int:
        """How far the equations of a moving mesh reach."""
        assert self.sweep is not None
        rules = (rule for rule in self.sweep.rules.lattice if rule.wraps)
        return max((abs(k) for rule in rules for ends in rule.extent for k in ends), default=0)

    def _errors(self, grid: Grid, level: Arrays) -> Errors:
        dt = float(grid.spacing[self.roles.time]) if self.roles.time else 0.0
        true = self.schedule.true_values(self.truth, level, dt)
        errors = np.array([(floats(level[u]) - true[u]) / size for u, size in zip(true, self.sizes)])
        for k, u in enumerate(true if self.code and not self.problem.periodic and self.model.space.staggered else ()):
            for x, where in self.schedule.places(level, u, dt).items():  # a staggered array has a value too many
                low, high = self.problem.ranges[x]
                errors[k][(x != self.roles.time) & (abs(where - (low + high) / 2) > (high - low) / 2 * (1 + 1e-9))] = 0
        core: Any = (..., *(slice(self.ghosts, n - self.ghosts) for n in grid.shape))
        lines = {x: line[self.ghosts : len(line) - self.ghosts] for x, line in grid.lines.items()}
        return Errors(replace(grid, lines=lines), errors[core], None, np.array([*true.values()])[core])
