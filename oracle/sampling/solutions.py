"""Stencils and derivatives on a claimed exact solution."""

from collections.abc import Iterable, Sequence

import sympy as sp
from sympy import Expr

from ..arithmetic.balls import Point
from ..arithmetic.program import Program
from ..cases.model import Model
from ..cases.tables import Field
from ..formulas.calculus import along, names_in, names_in_all, partial, substitute
from ..formulas.isolate import isolate
from ..formulas.space import INDEX, Offset, minus
from ..groups.prolongation import inverse_matrix, on_sites
from .constants import Constants, in_range
from .draws import Draws
from .shapes import step_range
from .stencils import Stencils
from .trials import NOT_REAL, Skipped


class SolutionStencils:
    """A solution is a surface, either parametrised by the indices or given as a graph that holds on any lattice."""

    def __init__(self, model: Model, given: Field, sites: Sequence[Offset]):
        self.model = model
        self.given = given
        self.space = space = model.space
        self.sites = sorted({*sites, space.origin})
        self.names = [*space.coordinates(self.sites), *space.steps]
        self.parametrised = all(name in given for name in space.variables)
        self.constants = Constants(model, given.values())
        self.formulas: Field = {}  # each coordinate of the stencil, where the solution gives it outright
        if self.parametrised:
            self.formulas = on_sites(space, given, self.sites)
            self._solve_steps()
            self._program = Program(self.formulas.values())
            self._steps = {step: step_range(model, step) for step in space.steps if step not in self.formulas}
        else:
            self.relations = {f"solution {name}": sp.Symbol(name) - expr for name, expr in given.items()}
            self.stencils = Stencils(model, model.lattice | self.relations, self.sites, unbounded=given)

    def _solve_steps(self) -> None:
        """A step that the solution does not mention takes the value that the lattice gives it."""
        mentioned = names_in_all(self.given.values()) | self.given.keys()
        for step in (step for step in self.space.steps if step not in mentioned):
            for expr in self.model.lattice.values():
                if (root := isolate(expr, step, lambda e: e.is_Symbol)) is not None:
                    root = substitute(root, self.formulas)
                    if step not in names_in(root):
                        self.formulas = {n: substitute(e, {step: root}) for n, e in self.formulas.items()} | {
                            step: root
                        }
                        break

    def draw(self, draws: Draws) -> Point | Skipped:
        if not self.parametrised:
            return self.stencils.draw(draws)
        point = self.constants.draw(draws) | {step: in_range(draws, *bounds) for step, bounds in self._steps.items()}
        point.update(zip(self.formulas, self._program(point)))
        return point if all(point[name].is_finite() for name in self.names) else NOT_REAL

    def derivatives(self, exprs: Iterable[Expr]) -> Field:
        """The derivatives in some formulas, on the solution, in terms of the symbols of a drawn stencil."""
        space = self.space
        if self.parametrised:
            indices = [INDEX + name for name in space.indices]
            chain = inverse_matrix([[partial(self.given[x], index) for x in space.independent] for index in indices])
            directions = [dict(zip(indices, chain.row(axis))) for axis in range(len(indices))]
            known = {(name, space.origin): self.given[name] for name in space.dependent}
        else:
            relations = [self.relations[f"solution {name}"] for name in self.given if name in space.variables]
            chain = inverse_matrix([[partial(expr, u) for u in space.dependent] for expr in relations])
            directions = [
                {x: sp.S.One} | dict(zip(space.dependent, -chain * sp.Matrix([partial(expr, x) for expr in relations])))
                for x in space.independent
            ]
            known = {(name, space.origin): sp.Symbol(name) for name in space.dependent}

        def derivative(variable: str, orders: Offset) -> Expr:
            if (variable, orders) not in known:
                axis = next(i for i, k in enumerate(orders) if k)
                known[variable, orders] = along(derivative(variable, minus(orders, space.unit(axis))), directions[axis])
            return known[variable, orders]

        return {name: derivative(*jet) for expr in exprs for name, jet in space.jets(expr).items() if any(jet[1])}
