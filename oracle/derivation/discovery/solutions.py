"""Simple exact solutions of a differential equation: polynomials of low degree, and fans."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import sympy as sp
from sympy import Expr

from ...cases.model import Model
from ...cases.tables import Field
from ...formulas.bounded import bounded
from ...formulas.calculus import is_real, names_in_all, substitute
from ...formulas.printer import text
from ...proofs.tidy import normal
from .claims import Claim, Loss, written

WORK = 400_000  # function calls for each form: about a second
UNKNOWNS = 24  # coefficients in a form: SymPy solves no larger systems within that


def simple_solutions(model: Model) -> Iterator[Claim]:
    points = [sp.Symbol(x) for x in model.space.independent]
    squares = [a * b for a, b in combinations_with_replacement(points, 2)]
    forms = {"constant": ([], [sp.S.One]), "linear": ([sp.S.One], points), "quadratic": ([sp.S.One, *points], squares)}
    if len(points) > 1:
        forms["fan"] = [], [points[0] / points[-1]]
    for name, (lower, leading) in forms.items():
        if len(lower + leading) * len(model.space.dependent) > UNKNOWNS:
            continue
        if solution := bounded(lambda: _of_form(model, lower, leading), WORK):  # noqa: B023
            words = ", ".join(f"{u} = {text(expr)}" for u, expr in solution.items())
            yield Claim(
                "solutions", name, written(solution), Loss.USUAL if lower or name == "fan" else Loss.SUSPICIOUS, words
            )


def _of_form(model: Model, lower: Sequence[Expr], leading: Sequence[Expr]) -> Field | None:
    """Some leading term is there, unless it is a constant. Free coefficients get values inside the domain."""
    space, terms = model.space, [*lower, *leading]
    unknowns = {(u, term): sp.Symbol(f"@{u}{k}") for u in space.dependent for k, term in enumerate(terms)}
    form = {u: sp.Add(*(unknowns[u, term] * term for term in terms)) for u in space.dependent}
    points = [sp.Symbol(x) for x in space.independent]
    conditions = []
    for expr in model.equations.values():
        jets = {name: form[u].diff(*zip(points, orders)) for name, (u, orders) in space.jets(expr).items()}
        conditions += sp.Poly(sp.together(substitute(expr, jets)).as_numer_denom()[0], *points).coeffs()
    conditions = [condition for condition in conditions if condition != 0]
    for solved in sp.solve(conditions, list(unknowns.values())[::-1], dict=True) if conditions else [{}]:
        free = {c.name: _value(model, u, term, leading) for (u, term), c in unknowns.items()}
        found = {u: normal(substitute(expr.xreplace(solved), free)) for u, expr in form.items()}
        tops = (substitute(solved.get(c, c), free) for (_, term), c in unknowns.items() if term in leading)
        is_proper = leading == [1] or any(top != 0 for top in tops)
        if (
            is_proper
            and all(map(is_real, found.values()))
            and names_in_all(found.values()) <= {*space.independent, *space.parameters}
        ):
            return {u: sp.expand(expr) for u, expr in found.items()}
    return None


def _value(model: Model, u: str, term: Expr, leading: Sequence[Expr]) -> Expr:
    """A constant term lies well inside the domain, off its middle, which is often 0."""
    if term != 1:
        return sp.S.One if term in leading else sp.S.Zero
    low, high = model.domain[u]
    return sp.Rational(
        f"{low + 2 * (high - low) / 3:.1g}"
        if low < float(f"{(low + 2 * high) / 3:.1g}") < high
        else f"{(low + high) / 2:.12g}"
    )
