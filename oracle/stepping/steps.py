"""What a case's steps and lattice equations come to on a rectangular grid."""

from collections.abc import Iterable

import sympy as sp
from sympy import Expr

from ..arithmetic.balls import Point
from ..arithmetic.program import Program
from ..cases.model import Model
from ..cases.tables import Field
from ..formulas.calculus import names_in_all, substitute
from ..formulas.isolate import isolate
from ..formulas.space import at, split
from ..solvers.numbers import ball
from .grids import State


def step_formulas(model: Model) -> Field:
    """Each step in terms of the points, as the lattice says, or else its name: dx is the step in x."""

    def solve() -> Field:
        space, solved = model.space, Field()
        named = [
            sp.Symbol(f"d{x}") - sp.Symbol(at(x, space.unit(axis))) + sp.Symbol(x)
            for axis, x in enumerate(space.independent)
        ]
        equations = sorted(model.lattice.values(), key=lambda expr: not space.sites(names_in_all([expr]))) + named
        for step in space.steps:
            roots = (isolate(substitute(expr, solved), step, lambda e: e.is_Symbol) for expr in equations)
            if (root := next((root for root in roots if root is not None), None)) is not None:
                solved = {name: substitute(expr, {step: root}) for name, expr in solved.items()} | {step: root}
        return solved

    return model.memo("step formulas", solve)


def geometry(model: Model) -> Field:
    """The lattice equations that say where the points are whatever the data."""
    return {label: expr for label, expr in model.lattice.items() if not model.space.names_dependent(expr)}


def _at_middle(model: Model, state: State, exprs: Iterable[Expr]) -> Point:
    """The coordinates that some formulas name, about the middle of the grid, if its points stay where they are."""
    space, lines, point = model.space, state.lines, dict(state.constants)
    for name in names_in_all(exprs):
        variable, site = split(name)[0], space.site(name)
        if site is None or variable in space.dependent:
            continue
        offset = site[space.independent.index(variable)]
        if variable in lines:
            line = lines[variable]
            point[name] = ball(line[min(max((len(line) - 1) // 2 + offset, 0), len(line) - 1)])
        else:
            point[name] = state.time + offset * state.dt
    return point


def steps_on(model: Model, state: State) -> Point:
    """The values of the steps that the grid fixes."""

    def compiled() -> tuple[Field, Program]:
        space = model.space
        fixed = {
            step: expr
            for step, expr in step_formulas(model).items()
            if not space.names_dependent(expr) and names_in_all([expr]).isdisjoint(space.steps)
        }
        return fixed, Program(fixed.values())

    formulas, program = model.memo("steps on a grid", compiled)
    return dict(zip(formulas, program(_at_middle(model, state, formulas.values()))))
