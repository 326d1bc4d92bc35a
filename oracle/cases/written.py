"""Formulas as the user wrote them, with definitions and fixed parameters left as names."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy import Expr

from ..errors import CaseError
from ..formulas.calculus import names_in_all, substitute
from ..formulas.complex_parts import UNIT
from ..formulas.parser import Scope, parse_sides
from ..formulas.space import split
from ..proofs.tidy import is_zero
from .model import Model


def as_written(
    model: Model, formula: str, kept: Sequence[str], *, total: bool = False
) -> tuple[Expr, Expr | None]:
    """The two sides of a formula, with fixed parameters and the `kept` definitions left as names.

    They are written out instead if leaving them would change the meaning, as it does under diff.
    """
    space, case = model.space, model.text
    if space.complex is not None:
        return _with_complex_names(model, formula, kept, total)
    scope = model.smooth_scope if total else model.scope
    full = parse_sides(formula, scope)
    named = replace(space, dependent=(*space.dependent, *kept), parameters=tuple(case.parameters))
    try:
        sides = parse_sides(
            formula,
            Scope(named, {}, {n: text for n, text in case.define.items() if n not in kept}, total),
        )
    except CaseError:
        return full
    meaning = dict(model.fixed)
    for name in names_in_all(side for side in sides if side is not None):
        if split(name)[0] in kept:
            meaning[name] = space.shift(
                scope.define(split(name)[0]), split(name)[1] or space.origin
            )
    if all(a is None or is_zero(substitute(a, meaning) - b) for a, b in zip(sides, full)):
        return sides
    return full


def _with_complex_names(
    model: Model, formula: str, kept: Sequence[str], total: bool
) -> tuple[Expr, Expr | None]:
    """The sides of a complex formula, for display only: i is an ordinary name, and conj an unknown
    function.
    """
    case = model.text
    taken = set(model.scope.declared)
    functions = {name: 1 for name in ("conj", "re", "im", "arg") if name not in taken} | dict(
        case.functions
    )
    parameters = (*case.parameters, *(name for name in ("i", "I") if name not in taken))
    space = replace(
        model.space,
        dependent=(*case.dependent, *kept),
        stages=case.stages,
        parameters=parameters,
        functions=functions,
        complex=None,
    )
    defines = {name: text for name, text in case.define.items() if name not in kept}
    try:
        if "diff" not in formula:
            return parse_sides(formula, Scope(space, {}, defines, total))
    except CaseError:  # it names the parts themselves
        pass
    left, right = parse_sides(formula, model.smooth_scope if total else model.scope)
    unit = {UNIT.name: sp.Symbol("I")}
    return substitute(left, unit), None if right is None else substitute(right, unit)
