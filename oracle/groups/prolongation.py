"""Generators and maps acting on stencils and on derivatives."""

from collections.abc import Callable, Iterable, Sequence

import sympy as sp
from sympy import Expr

from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import derivative_along, names_in, substitute
from ..formulas.space import Offset, Space, at, minus, split
from ..proofs.tidy import normal


def on_sites(space: Space, field: Formulas, sites: Iterable[Offset]) -> Formulas:
    """The discrete prolongation of a generator or map: the same action at every site, and once on
    the constants.
    """
    prolonged = {name: expr for name, expr in field.items() if name not in space.variables}
    sites = list(sites)
    for site in sites:
        prolonged |= {
            at(name, site): space.located(field[name], name, site, sites)
            for name in space.variables
            if name in field
        }
    return prolonged


def discrete_rate(space: Space, field: Formulas, expr: Expr) -> Expr:
    """The rate of change of a difference formula E along a generator V, which is pr V (E)."""
    rates = {name: rate for name, rate in field.items() if name not in space.variables}
    for name in names_in(expr):
        if (site := space.site(name)) is not None and (variable := split(name)[0]) in field:
            rates[name] = space.located(field[variable], variable, site)
    return derivative_along(expr, rates, jumps=True)


def continuous_rate(space: Space, field: Formulas, expr: Expr) -> Expr:
    """The rate of change of a differential formula Δ along a generator V, which is pr V (Δ)."""
    known = {(name, space.origin): field.get(name, sp.S.Zero) for name in space.dependent}

    def coefficient(variable: str, orders: Offset) -> Expr:
        if (variable, orders) not in known:
            axis, lower = _one_less(space, orders)
            known[variable, orders] = space.total(
                coefficient(variable, lower), axis, jumps=True
            ) - sp.Add(
                *(
                    space.total(field[x], axis, jumps=True)
                    * space.total(sp.Symbol(space.derivative(variable, lower)), i)
                    for i, x in enumerate(space.independent)
                    if x in field
                )
            )
        return known[variable, orders]

    return derivative_along(
        expr,
        field | {name: coefficient(*jet) for name, jet in space.jets(expr).items()},
        jumps=True,
    )


def _one_less(space: Space, orders: Offset) -> tuple[int, Offset]:
    """An axis along which a derivative is taken, and the orders with one derivative less along
    it.
    """
    axis = next(i for i, k in enumerate(orders) if k)
    return axis, minus(orders, space.unit(axis))


def bracket(a: Formulas, b: Formulas) -> Formulas:
    """The Lie bracket of two vector fields."""
    zero = sp.S.Zero
    return {
        name: derivative_along(b.get(name, zero), a) - derivative_along(a.get(name, zero), b)
        for name in a | b
    }


def inverse_matrix(rows: Sequence[Sequence[Expr]]) -> sp.Matrix:
    """The inverse of a matrix of formulas by cofactors, which needs no test for zero."""
    if len(rows) == 1:
        return sp.Matrix([[1 / rows[0][0]]])
    minors = [
        [_minor(rows, i, j) * (-1) ** (i + j) for i in range(len(rows))] for j in range(len(rows))
    ]
    whole = determinant(rows)
    return sp.Matrix([[minor / whole for minor in row] for row in minors])


def determinant(rows: Sequence[Sequence[Expr]]) -> Expr:
    """The determinant of a matrix of formulas, by expansion along its first row."""
    if not rows:
        return sp.S.One
    return sp.Add(
        *((-1) ** j * entry * _minor(rows, 0, j) for j, entry in enumerate(rows[0]) if entry != 0)
    )


def _minor(rows: Sequence[Sequence[Expr]], i: int, j: int) -> Expr:
    return determinant([[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i])


def prolonged_map(old: Space, new: Space, old_by_new: Formulas) -> Callable[[str, Offset], Expr]:
    """A function that gives any derivative in the old variables in terms of the new ones, by the
    chain rule.
    """
    values = {
        name: old_by_new.get(name, sp.Symbol(name)) for name in old.independent + old.dependent
    }
    axes = range(len(new.independent))
    chain = inverse_matrix(
        [[normal(new.total(values[x], j)) for x in old.independent] for j in axes]
    ).applyfunc(normal)
    known = {(name, old.origin): values[name] for name in old.dependent}

    def derivative(variable: str, orders: Offset) -> Expr:
        if (variable, orders) not in known:
            axis, lower = _one_less(old, orders)
            below = derivative(variable, lower)
            known[variable, orders] = sp.Add(
                *(chain[axis, j] * new.total(below, j) for j in axes if chain[axis, j] != 0)
            )
        return known[variable, orders]

    return derivative


def pull_back(expr: Expr, old: Space, new: Space, old_by_new: Formulas) -> Expr:
    """A differential expression in old variables, rewritten in new ones through the prolonged
    map.
    """
    derivative = prolonged_map(old, new, old_by_new)
    return substitute(
        expr, old_by_new | {name: derivative(*jet) for name, jet in old.jets(expr).items()}
    )


def changes_of(model: Model, name: str, exprs: Formulas) -> Formulas:
    """The rates of change of differential formulas along the named generator, or their images under
    the named map.
    """
    space = model.space
    if name in model.generators:
        return {
            label: continuous_rate(space, model.generators[name], expr)
            for label, expr in exprs.items()
        }
    return {
        label: pull_back(expr, space, space, model.discrete[name].moves)
        for label, expr in exprs.items()
    }
