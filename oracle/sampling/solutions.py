"""Stencils and derivatives on a claimed exact solution."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice, product
from random import Random

import sympy as sp
from flint import arb
from sympy import Expr

from ..arithmetic import newton
from ..arithmetic.balls import ONE, Point, bits_for, precision
from ..arithmetic.program import Program, System
from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import (
    derivative_along,
    names_in,
    names_in_all,
    partial_derivative,
    substitute,
)
from ..formulas.isolate import all_symbols_positive, isolate
from ..formulas.space import INDEX, Offset, at, minus, split
from ..groups.prolongation import inverse_matrix
from .conditions import UNMET, Conditions
from .constants import Constants, in_range
from .draws import Draws, RandomDraws
from .stencil_guesses import step_range
from .stencils import Stencils
from .trials import NOT_REAL, Skipped

OUTSIDE = Skipped("the solution's stencil leaves the domain", "widen [domain]")
_AIM = "@aim "
# Of _PILOT trial draws, _VISITS must fall in the domain, or the search would run out of patience
# there.
_PILOT, _VISITS = 100, 5


class SolutionStencils:
    """Draws stencils on an exact solution.

    The solution is either `parametrised` by the indices, and so brings its own lattice, or is a
    graph that holds on any lattice.
    """

    def __init__(self, model: Model, given: Formulas, sites: Sequence[Offset]):
        self.model = model
        self.given = given
        self.space = space = model.space
        self.sites = sorted({*sites, space.origin})
        known = (
            n
            for n in space.coordinates(self.sites)
            if split(n)[0] in given or split(n)[0] not in space.stages
        )
        self.names = [*known, *space.steps]
        self.conditions = Conditions(model, self.names)
        self.parametrised = all(name in given for name in space.independent + space.dependent)
        self.constants = Constants(model, given.values())
        # Each coordinate of the stencil, where the solution gives it outright.
        self.formulas: Formulas = {}
        if self.parametrised:
            self.formulas = {name: expr for name, expr in given.items() if name in space.steps}
            for site, name in product(
                self.sites, [name for name in space.variables if name in given]
            ):
                self.formulas[at(name, site)] = space.located(given[name], name, site)
            self._solve_steps()
            self._program = Program(self.formulas.values())
            misses = [self.formulas[x] - sp.Symbol(_AIM + x) for x in space.independent]
            self._aim = System(misses, self.constants.indices)
            self._steps = {
                step: step_range(model, step) for step in space.steps if step not in self.formulas
            }
        else:
            self.relations = {
                f"solution {name}": sp.Symbol(name) - expr for name, expr in given.items()
            }
            placed = {
                f"solution {n}": sp.Symbol(n) - space.located(e, n, space.origin)
                for n, e in given.items()
            }
            self.stencils = Stencils(model, model.lattice | placed, self.sites, unbounded=given)

    def _solve_steps(self) -> None:
        """Give each step that the solution does not mention the value that the lattice implies."""
        mentioned = names_in_all(self.given.values()) | self.given.keys()
        for step in self.space.steps:
            if step not in mentioned:
                for expr in self.model.relative_lattice.values():
                    if (root := isolate(expr, step, all_symbols_positive)) is not None:
                        root = substitute(root, self.formulas)
                        if step not in names_in(root):
                            self.formulas = {
                                n: substitute(e, {step: root}) for n, e in self.formulas.items()
                            } | {step: root}
                            break

    def draw(self, draws: Draws) -> Point | Skipped:
        """A random stencil on the solution, or the reason why these draws gave none."""
        if not self.parametrised:
            return self.stencils.draw(draws)
        return self._anywhere(draws, aimed=self.visits_domain)

    def _anywhere(self, draws: Draws, *, aimed: bool) -> Point | Skipped:
        """A stencil of a parametrised solution: at the site nearest a random point if `aimed`, else
        near the origin.
        """
        point = self.constants.draw(draws) | {
            step: in_range(draws, *bounds) for step, bounds in self._steps.items()
        }
        if aimed:
            point |= {
                _AIM + x: in_range(draws, *self.model.domain[x]) for x in self.space.independent
            }
            near = (
                newton.project(self._aim, point, dict.fromkeys(self.constants.indices, ONE))
                or point
            )
            point |= {index: arb(round(float(near[index]))) for index in self.constants.indices}
        point.update(zip(self.formulas, self._program(point)))
        if aimed and not self.is_inside(point, self.space.independent):
            return OUTSIDE
        if not all(point[name].is_finite() for name in self.names):
            return NOT_REAL
        return point if self.conditions.hold(point) else UNMET

    def is_inside(self, point: Point, variables: Collection[str]) -> bool:
        """True if these variables lie in their ranges at every site of the stencil."""
        ranges = (
            (name, self.model.domain[split(name)[0]])
            for name in self.names
            if split(name)[0] in variables
        )
        return all(low <= float(point[name]) <= high for name, (low, high) in ranges)

    @cached_property
    def visits_domain(self) -> bool:
        """Whether the solution's own lattice has stencils in the domain often enough to be judged
        there.
        """
        if not self.parametrised:
            return True
        draws = RandomDraws(Random(0))
        with precision(bits_for(50)):
            inside = (self._anywhere(draws, aimed=True) != OUTSIDE for _ in range(_PILOT))
            return len(list(islice(filter(None, inside), _VISITS))) == _VISITS

    def derivatives(self, exprs: Iterable[Expr]) -> Formulas:
        """The derivatives in some formulas, on the solution, in terms of the symbols of a drawn
        stencil.
        """
        space = self.space
        if self.parametrised:
            indices = [INDEX + name for name in space.indices]
            chain = inverse_matrix(
                [
                    [partial_derivative(self.given[x], index) for x in space.independent]
                    for index in indices
                ]
            )
            directions = [dict(zip(indices, chain.row(axis))) for axis in range(len(indices))]
            known = {(name, space.origin): self.given[name] for name in space.dependent}
        else:
            relations = [
                self.relations[f"solution {name}"]
                for name in self.given
                if name in space.independent + space.dependent
            ]
            chain = inverse_matrix(
                [[partial_derivative(expr, u) for u in space.dependent] for expr in relations]
            )
            directions = []
            for x in space.independent:
                rates = sp.Matrix(
                    [derivative_along(expr, {x: sp.S.One}, jumps=True) for expr in relations]
                )
                directions.append({x: sp.S.One} | dict(zip(space.dependent, -chain * rates)))
            known = {(name, space.origin): sp.Symbol(name) for name in space.dependent}

        def derivative(variable: str, orders: Offset) -> Expr:
            if (variable, orders) not in known:
                axis = next(i for i, k in enumerate(orders) if k)
                known[variable, orders] = derivative_along(
                    derivative(variable, minus(orders, space.unit(axis))),
                    directions[axis],
                    jumps=True,
                )
            return known[variable, orders]

        return {
            name: derivative(*jet)
            for expr in exprs
            for name, jet in space.jets(expr).items()
            if any(jet[1])
        }
