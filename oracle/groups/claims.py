"""Carrying the claims about a step through a change of variables, where they keep their meaning."""

from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import sympy as sp
from sympy import Expr

from ..cases.model import Model
from ..cases.tables import Formulas, Margin
from ..formulas.calculus import names_in, partial_derivative
from ..formulas.printer import text
from ..formulas.space import Space
from ..proofs.tidy import is_zero

# The table of the case file for each kind of check.
TABLES = {  # of each check
    "constraint": "constraints",
    "conservation": "conserved",
    "dissipation": "dissipated",
    "bound": "bounds",
    "symplectic": "symplectic",
    "stability": "stability",
    "convergence": "convergence",  # never carried: its grids span [domain], whose image is no box
}


def claim_ids(model: Model) -> list[str]:
    """The ids of the checks for a case's claims about a step and about whole runs."""
    claims = model.claims
    tables = {
        "constraint": claims.constraints,
        "conservation": claims.conserved,
        "dissipation": claims.dissipated,
        "bound": claims.bounds,
    }
    named = [f"{kind}:{name}" for kind, table in tables.items() for name in table]
    return (
        named
        + (["symplectic"] if claims.pairs else [])
        + (["stability"] if claims.stable else [])
        + list(model.studies)
    )


def is_among(check: str, tables: dict[str, Any]) -> bool:
    """True if these tables of a case file make the whole of the claim that a check judges."""
    kind, _, name = check.partition(":")
    table = tables.get(TABLES[kind])
    return table is not None and (
        not name or name in table or {f"{name} (re)", f"{name} (im)"} <= table.keys()
    )


def claims_written(
    model: Model, carried: Callable[[Expr], Expr] = lambda expr: expr
) -> dict[str, Any]:
    """The claims about a step as tables of a case file, in real variables and with `carried`
    applied to each formula.

    A complex density becomes one claim for each part.
    """

    def inequality(margins: tuple[Margin, ...]) -> str:
        sides = list(
            accumulate((carried(margin.expr) for margin in margins[1:]), initial=sp.S.Zero)
        )
        links = (
            f" {'<' if margin.strict else '<='} {text(side)}"
            for margin, side in zip(margins, sides)
        )
        return text(-carried(margins[0].expr)) + "".join(links)

    claims = model.claims

    def by_part(table: Mapping[str, tuple[Expr, ...]], ending: str = "") -> dict[str, str]:
        return {
            name if len(parts) == 1 else f"{name} ({label})": text(carried(part)) + ending
            for name, parts in table.items()
            for part, label in zip(parts, ("re", "im"))
        }

    return {
        "constraints": by_part(claims.constraints, " = 0"),
        "conserved": by_part(claims.conserved),
        "dissipated": {name: text(carried(density)) for name, density in claims.dissipated.items()},
        "bounds": {name: inequality(margins) for name, margins in claims.bounds.items()},
        "symplectic": {"pairs": claims.pairs} if claims.pairs else None,
        "stability": {} if claims.stable else None,
    }


def claims_carried(
    model: Model, new: Space, forward: Formulas, carried: Callable[[Expr], Expr]
) -> dict[str, Any]:
    """The tables of claims in the new variables, without those that have no meaning there."""
    old = model.space
    own = claims_written(model)
    tables = claims_written(model, carried)
    # A density that gains an angle jumps when a step crosses its cut, which the scheme itself does
    # not notice.
    for kind in ("conserved", "dissipated"):
        tables[kind] = {
            n: d
            for n, d in tables[kind].items()
            if d.count("atan2(") <= own[kind][n].count("atan2(")
        }
    uses = {name: names_in(forward[name]).intersection(old.variables) for name in new.variables}
    stretched = all(
        uses[y] == {x} and names_in(partial_derivative(forward[y], x)).isdisjoint(old.variables)
        for x, y in zip(old.independent, new.independent)
    )
    across = set(old.independent) - {model.time}
    if not stretched or new.time != old.time or any(uses[v] & across for v in new.dependent):
        # Levels, periodic data or constant states are no longer those. A first integral needs none
        # of them.
        return {} if across else {kind: tables[kind] for kind in ("constraints", "conserved")}
    if any(len(uses[v] - {model.time}) > 1 for v in new.dependent):
        # Inequalities are claimed on [domain], and here the image of that is not a box.
        del tables["dissipated"], tables["bounds"]
    pairs = tuple(
        (new.dependent[old.dependent.index(q)], new.dependent[old.dependent.index(p)])
        for q, p in model.claims.pairs
    )
    tables["symplectic"] = (
        {"pairs": pairs} if pairs and _is_canonical(model, pairs, forward) else None
    )
    return tables


def _is_canonical(model: Model, pairs: tuple[tuple[str, str], ...], forward: Formulas) -> bool:
    """True if the symplectic form on the new pairs is a constant multiple of that on the old
    ones.
    """
    variables, old = model.space.dependent, model.claims.pairs

    def form(a: str, b: str) -> Expr:
        slopes = (
            (
                partial_derivative(forward[q], a),
                partial_derivative(forward[p], b),
                partial_derivative(forward[q], b),
                partial_derivative(forward[p], a),
            )
            for q, p in pairs
        )
        return sp.Add(*(qa * pb - qb * pa for qa, pb, qb, pa in slopes))

    factor = form(*old[0])
    is_constant = all(
        is_zero(partial_derivative(factor, name)) for name in model.space.variables
    ) and not is_zero(factor)
    return is_constant and all(
        is_zero(form(a, b) - factor * (((a, b) in old) - ((b, a) in old)))
        for a in variables
        for b in variables
        if a < b
    )
