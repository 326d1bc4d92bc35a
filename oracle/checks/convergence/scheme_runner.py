"""Whole runs of a scheme that is given by formulas."""

from functools import cached_property
from itertools import product

import numpy as np
import sympy as sp

from ...arithmetic.arrays import Arrays
from ...cases.tables import Formulas
from ...formulas.space import at, minus
from ...grids.spacings import spacing_of
from ...grids.state import State
from ...schemes.block_order import BlockOrder
from ...schemes.level_array import LevelArray
from ...schemes.site_equations import SiteEquations
from ...schemes.stepper import SchemeStepper
from ...schemes.unknowns import approximated, mean_over_step, stage_lags
from .forcing import at_own_place, forced
from .global_error import Runner
from .grid_sequence import GridSequence
from .reference import ReferenceSolution

# Points beyond the edges, over which the wrong end value of a compact stage fades below round-off.
GHOSTS = 24


class SchemeRunner(Runner):
    """Runs the case's formulas. With `forcing`, `exact` is no solution, and a source makes up for
    that.
    """

    subject = "the scheme"

    def __init__(self, sequence: GridSequence, reference: ReferenceSolution, *, forcing: bool):
        super().__init__(sequence, reference)
        self.scheme_stepper = SchemeStepper(
            self._site_equations(forcing), periodic=self.problem.periodic
        )
        self.depth = self.scheme_stepper.depth if self.roles.time else 1
        self.ghosts = self._ghosts()

    def _site_equations(self, forcing: bool) -> SiteEquations:
        """The scheme with `exact` on the edges, on a mesh that stays put unless the lattice moves
        it.
        """
        model = self.model
        space = self.model.space
        table = self.problem.table
        axis = space.independent.index(model.time)
        marching = bool(self.roles.time)
        system = model.scheme | model.relative_lattice
        if forcing:
            system = forced(model, system, table.exact, table.order or 2)
        lags = stage_lags(space, model.scheme, axis) if marching else {}
        edges = {u: at_own_place(model, expr, u) for u, expr in table.exact.items()}
        if self.roles.axes and not self.problem.periodic:
            for stage in space.stages:
                u = approximated(space, model.scheme, stage)
                edges[stage] = (
                    mean_over_step(space, u, int(stage in lags), axis) if u else sp.S.Zero
                )
        return SiteEquations.of(
            model,
            axis,
            scheme={label: system[label] for label in model.scheme},
            lattice={label: expr for label, expr in system.items() if label not in model.scheme},
            boundary=edges,
            mesh=self._default_mesh(axis) if marching else {},
            lags=lags,
            marching=marching,
        )

    def _default_mesh(self, axis: int) -> Formulas:
        """Each coordinate from its value one level earlier: time advances, and a sheared grid
        slides.
        """
        space, time = self.model.space, self.model.time
        before = minus(space.origin, space.unit(axis))
        changes = {(time, time): spacing_of(time)} | self.sequence.mesh.shears
        return {x: sp.Symbol(at(x, before)) + changes.get((x, time), 0) for x in space.independent}

    def _ghosts(self) -> int:
        """The number of ghost points beyond each edge.

        A stage has no exact value that could be prescribed at an edge. The values that stand in for
        it are put far enough outside the domain not to affect the error there.
        """
        space = self.model.space
        if self.problem.periodic or not (space.stages and self.roles.axes):
            return 0
        site_equations = [
            equation
            for equation in self.scheme_stepper.site_equations.scheme
            if equation.variable in space.stages
        ]
        coupled = [
            r
            for r in site_equations
            if any(v == r.variable and any(offset) for _, v, offset in r.symbols)
        ]
        if any(
            not approximated(space, self.model.scheme, str(equation.variable))
            for equation in coupled
        ):
            return GHOSTS
        reach = max(
            abs(k)
            for equation in self.scheme_stepper.site_equations.scheme
            for ends in equation.extent
            for k in ends
        )
        return 0 if coupled else reach * len(space.stages)

    def _solved(self, state: State) -> Arrays:
        site_equations, space = self.scheme_stepper.site_equations, self.model.space
        level_array = LevelArray.of_whole_grid(
            space, site_equations.time, state.level, state.constants
        )
        BlockOrder(site_equations, level_array, whole=True, fixed=space.independent).solve(
            level_array
        )
        return {
            name: np.moveaxis(level_array.values[:, k], 0, site_equations.time)
            for k, name in enumerate(space.variables)
        }

    def _advanced(self, state: State) -> State:
        return state.followed_by(self._next_level(state), self.depth + 1)

    def _next_level(self, state: State) -> Arrays:
        """The next level, with exact values at the edges.

        The ends of a moving mesh, where its equation does not fit, move as their neighbours
        extrapolate.
        """

        level = self.scheme_stepper.advance(state)
        reach = self.ghosts
        for axis, x in enumerate(
            self.roles.axes if self._mesh_reach and not self.problem.periodic else ()
        ):
            change = (level[x] - state.level[x]).swapaxes(0, axis)
            moving = np.flatnonzero(change.reshape(len(change), -1).any(1))
            if (
                moving.size > 1
                and 0 < (width := max(moving[0], len(change) - 1 - moving[-1])) <= self._mesh_reach
            ):
                for k, side in product(range(1, width + 1), (change, change[::-1])):
                    side[width - k] = 2 * side[width] - side[width + k]
                level[x] = state.level[x] + change.swapaxes(0, axis)
                reach = max(reach, width)
        if reach:
            return self._with_edges(
                level, (slice(reach, -reach),) * len(state.shape), float(state.dt)
            )
        return level

    @cached_property
    def _mesh_reach(self) -> int:
        """How many sites the equations of a moving mesh reach; 0 if the mesh is fixed."""

        site_equations = (
            equation for equation in self.scheme_stepper.site_equations.lattice if equation.wraps
        )
        return max(
            (abs(k) for equation in site_equations for ends in equation.extent for k in ends),
            default=0,
        )
