"""A case's scheme as a stepper on whole arrays: quick in floats, and rigorous in balls."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from ..arithmetic.arrays import Arrays, ball, elementwise, floats
from ..arithmetic.balls import ZERO, Point
from ..cases.model import Model
from ..formulas.calculus import names_in_all
from ..formulas.space import at, minus, split
from ..grids.random_states import Recipe
from ..grids.spacings import spacing_of, steps_on
from ..grids.state import Roles, State, Stopped
from ..grids.stepper import SolvedEquation, StepEquations
from ..sampling.constants import Constants
from .block_order import Layout, placed
from .block_solve import Block, Group
from .level_array import Sheet, fitting
from .site_equations import Rules
from .unknowns import step_lags

# A share of the step so short that the right root of an implicit scheme lies beside the old values.
SHORTEST = 2.0**-10
STRIDES = 40  # the most continuation steps by which that root is followed to the full step
# On this many first levels, a mesh is also verified against the lattice equations that did not
# determine it; after those it is assumed to go on satisfying them.
PROBATION = 4


class Sweep:
    """Takes steps by solving a case's scheme and lattice equations for the next level.

    `advance` works in floats, and `enclosures` and `tangents` in balls. `Stepper` describes the
    interface.
    """

    is_rigorous = True
    is_told_period = True
    is_blind = False
    number_type = "formulas"
    blur = ZERO

    def __init__(self, rules: Rules, *, periodic: bool, lags: Collection[str] = ()):
        """`lags` are the unknowns that belong to a step, as a stage does, and have no value before
        it.
        """
        self.rules = rules
        self.periodic = periodic
        self.model = rules.model
        self.space = rules.model.space
        self.roles = Roles.of(self.space, self.space.independent[rules.time])
        self.depth = max(1, rules.depth(rule for rule in (*rules.scheme, *rules.lattice) if rule.wraps))
        bound = (rule for rule in (*rules.scheme, *rules.lattice) if rule.wraps)
        self.binding = [rule for rule in bound if not any(variable in lags for _, variable, _ in rule.symbols)]
        self._layouts: dict[tuple[int, ...], Layout] = {}

    @classmethod
    def on_any_grid(cls, model: Model, *, periodic: bool = True) -> "Sweep":
        """The stepper of a case for any state, with no boundary data of its own.

        A value that the equations leave open stays as it was, and the time advances by the state's
        `dt`.
        """
        space = model.space
        axis = model.space.independent.index(model.time)
        before = minus(space.origin, space.unit(axis))
        held = {name: sp.Symbol(at(name, before)) for name in space.variables}
        held[model.time] += spacing_of(model.time)
        lags = step_lags(space, model.scheme, axis)
        rules = Rules.of(
            model,
            axis,
            scheme=model.scheme,
            lattice=model.relative_lattice,
            boundary={name: held[name] for name in space.dependent},
            mesh={name: held[name] for name in space.independent},
            lags=lags,
        )
        return cls(rules, periodic=periodic, lags=lags)

    def _constants(self, state: State) -> Point:
        """The state's constants, with the time step and the step parameters that its grid
        determines.
        """
        given = state.constants | {spacing_of(str(self.roles.time)).name: state.dt}
        return given if given.keys() >= set(self.space.steps) else steps_on(self.model, state) | given

    def sheet(self, state: State, guess: Arrays | None = None, *, exact: bool = False) -> Sheet:
        """A level array with the levels of a state, followed by a guess of the next."""
        time = str(self.roles.time)
        guess = guess or state.level | {time: float(state.time) + float(state.dt)}
        periods = (state.periods or _even_periods(state)) if self.periodic else ()
        state = replace(state, constants=self._constants(state), periods=periods)
        return Sheet.of(self.space, state, [guess], exact=exact)

    def layout(self, sheet: Sheet) -> Layout:
        """The order of solution for level arrays of this shape."""
        if sheet.shape not in self._layouts:
            self._layouts[sheet.shape] = Layout(self.rules, sheet)
        return self._layouts[sheet.shape]

    def advance(self, state: State, guess: Arrays | None = None) -> Arrays:
        sheet = self.sheet(state, guess)
        self.layout(sheet).solve(sheet, mesh_too=state.index < PROBATION + self.depth)
        return sheet.level(-1)

    def _enclosed(self, state: State) -> Sheet:
        """The level array after a step, with balls that hold the exact new values."""
        blocks = self.layout(self.sheet(state)).blocks
        hard = [block for block in blocks if not (block.is_explicit or block.is_linear)]
        sheet = self.sheet(state, self._continued(state, hard) if hard else self.advance(state), exact=True)
        self.layout(sheet).solve(sheet)
        return sheet

    def _continued(self, state: State, blocks: Sequence[Block]) -> Arrays:
        """The next level of a nonlinear implicit scheme, by continuation from a very short step.

        That selects the root which continues the old values. A jump to another root is noticed by
        the sign of the Jacobian's determinant, which usually differs there.
        """
        free = {name: value for name, value in state.constants.items() if name not in self._time_steps}

        def solved(part: float, guess: Arrays | None) -> tuple[Arrays, list[float]]:
            level = self.advance(state if part == 1 else replace(state, dt=state.dt * part, constants=free), guess)
            return level, [block.orientation for block in blocks]

        try:
            level, signs = solved(SHORTEST, None)
        except (Stopped, KeyError):  # the lattice allows no other step, or does not say what it is
            return self.advance(state)
        done, stride = SHORTEST, 1 / 4
        for _ in range(STRIDES):
            stride /= 4
            with suppress(Stopped):
                further, found = solved(part := min(1, done + 4 * stride), level)
                if found == signs:
                    level = further
                    done = part
                    stride = 8 * stride
            if done == 1:
                return level
        raise Stopped("the solution of the scheme that continues the old values was lost")

    @property
    def _time_steps(self) -> set[str]:
        """The step parameters that occur in a lattice equation with the time."""
        equations = (e for e in self.model.lattice.values() if self.roles.time in _variables(names_in_all([e])))
        return names_in_all(equations).intersection(self.space.steps)

    def enclosures(self, state: State) -> Iterator[Arrays]:
        yield self._enclosed(state).level(-1)

    def tangents(self, state: State, directions: Sequence[Sequence[Arrays]]) -> Iterator[list[Arrays]]:
        sheet = self._enclosed(state)
        found = []
        still = dict.fromkeys(self.space.variables, 0)
        for direction in directions:
            tangent = Sheet(self.space, sheet.time, [*(still | d for d in direction), still], {}, exact=True)
            for block in self.layout(sheet).blocks:
                block.carry(sheet, tangent.flat)
            found.append(tangent.level(-1))
        yield found

    def settled(self, state: State) -> State:
        """The nearest state that satisfies the equations within its own levels, such as a
        constraint.
        """
        state = replace(state, constants=self._constants(state))
        rough = Sheet.of(self.space, state)
        is_exact = isinstance(state.time, arb)
        sheet = Sheet.of(self.space, state, exact=True) if is_exact else rough
        groups = self._constraints(rough)
        if all(group.holds(sheet) for group in groups):
            return state
        movable = [v for v in self.space.variables if v != self.roles.time or not self.roles.axes]
        for variables in filter(None, (self.space.stages, movable)):
            with suppress(Stopped):
                return self._projected(state, groups, variables.__contains__, is_exact)
        raise Stopped("no data were found that meet the equations within a level")

    def judged(self, shape: tuple[int, ...]) -> Any:
        return ...

    def accepted_shape(self, recipe: Recipe, notes: Counter[str]) -> tuple[int, ...]:
        return recipe.shape

    def equations(self, state: State) -> StepEquations:
        solved = [
            SolvedEquation(str(group.variable), group.rule, block.is_explicit)
            for block in self.layout(self.sheet(state)).blocks
            for group in block.groups
        ]
        time = self.rules.time
        return StepEquations(time, solved, [rule for rule in self.binding if not rule.extent[time][0]])

    def record(self, state: State) -> dict[str, Any]:
        """Every value that the formulas name: the data by level, the grid, the steps and the constants."""
        found: dict[str, Any] = {}
        for back, level in enumerate(state.levels[::-1]):
            suffix = f"[-{back}]" if back else ""
            found |= {u + suffix: floats(level[u]).tolist() for u in self.roles.dependent}
        found |= {x: np.round(floats(line), 14).tolist() for x, line in state.lines.items()}
        found |= {str(self.roles.time): float(state.time), f"d{self.roles.time}": float(state.dt)}
        found |= {step: float(state.constants[step]) for step in self.space.steps}
        return {"input": found} | Constants(self.model, everything=True).describe(state.constants)

    def witnessed(self, make: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        return {}

    def _constraints(self, sheet: Sheet) -> list[Group]:
        """The equations that fit entirely on the levels of a level array."""
        boxes = {rule: fitting(rule.extent, sheet.shape, sheet.periods) for rule in self.binding}
        return [placed(sheet, rule, sheet.sites(box)) for rule, box in boxes.items() if all(box)]

    def _projected(self, state: State, groups: list[Group], may_move: Callable[[str], bool], exact: bool) -> State:
        """The state moved onto the equations, by changing only the variables that `may_move`."""
        sheet = Sheet.of(self.space, state)
        moved = [p for group in groups for name, p in group.sources.positions.items() if may_move(split(name)[0])]
        if not moved:
            raise Stopped("nothing may move")
        block = Block(groups, np.unique(np.concatenate(moved)), sheet.flat.size)
        block.solve(sheet)
        if exact:
            rough = sheet
            sheet = Sheet.of(self.space, state, exact=True)
            sheet.flat[block.unknowns] = elementwise(ball, rough.flat[block.unknowns])
            block.solve(sheet)
        *earlier, level = map(sheet.level, range(len(state.levels)))
        return replace(state, level=level, earlier=tuple(earlier))


def _variables(names: set[str]) -> set[str]:
    return {split(name)[0] for name in names}


def _even_periods(state: State) -> tuple[Point, ...]:
    """The periods of a rectangular grid whose closing gap is its mean spacing."""
    return tuple({x: len(line) * state.step_along(x)} for x, line in state.lines.items())
