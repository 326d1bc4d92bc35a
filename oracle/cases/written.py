"""Formulas as the user wrote them, with definitions and fixed parameters left as names."""

from collections.abc import Sequence
from dataclasses import replace

from sympy import Expr

from ..errors import CaseError
from ..formulas.calculus import names_in_all, substitute
from ..formulas.parser import Scope, parse_sides
from ..formulas.space import split
from ..proofs.tidy import is_zero
from .model import Model


def as_written(model: Model, formula: str, kept: Sequence[str], *, total: bool = False) -> tuple[Expr, Expr | None]:
    """A formula's sides with the `kept` definitions by name; written out if that would change its meaning, as
    under diff.
    """
    space, case = model.space, model.text
    scope = model.smooth_scope if total else model.scope
    full = parse_sides(formula, scope)
    named = replace(space, dependent=(*space.dependent, *kept), parameters=tuple(case.parameters))
    try:
        sides = parse_sides(
            formula, Scope(named, {}, {n: text for n, text in case.define.items() if n not in kept}, total)
        )
    except CaseError:
        return full
    meaning = dict(model.fixed)
    for name in names_in_all(side for side in sides if side is not None):
        if split(name)[0] in kept:
            meaning[name] = space.shift(scope.define(split(name)[0]), split(name)[1] or space.origin)
    return sides if all(a is None or is_zero(substitute(a, meaning) - b) for a, b in zip(sides, full)) else full
