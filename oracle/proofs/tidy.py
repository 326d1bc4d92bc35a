"""Shortening formulas for people to read, within a bound."""

import sympy as sp
from sympy import Expr

from ..formulas.bounded import bounded
from ..formulas.calculus import is_real, nodes, rewrite, size
from ..formulas.functions import Abs, Atan2, Slope
from .normal import RationalField, atoms_needed
from .signs import SignOf


def normal(expr: Expr, sign: SignOf = lambda expr: 0) -> Expr:
    """The factored normal form, or the formula itself where that is too much work."""
    try:
        field = RationalField(sign, atoms=atoms_needed(expr), work=300_000)
        return field.expr(field(expr))
    except ArithmeticError:
        return expr


def is_zero(expr: Expr, sign: SignOf = lambda expr: 0) -> bool:
    """True if the formula is proved to vanish."""
    try:
        return expr == 0 or not RationalField(sign, atoms=atoms_needed(expr))(expr)
    except ArithmeticError:
        return False


def tidy(expr: Expr, sign: SignOf = lambda expr: 0) -> Expr:
    """The shortest of a few equal forms."""
    if size(expr) > 3000:
        return expr

    def inside(node: Expr) -> Expr:
        if isinstance(node, Atan2):
            y, x = (_combined(_shortest(arg, sign)) for arg in node.args)
            return _angle(y, x, sign)
        if node.is_Pow and not node.exp.is_Integer:
            return _shortest(_shortest(node.base, sign) ** node.exp, sign)
        if node.is_Function and not node.args[0].is_Atom:
            return _shortest(node.func(*(_shortest(arg, sign) for arg in node.args)), sign)
        return node

    expr = rewrite(expr, inside)
    if expr.is_Add:
        expr = min(expr, sp.Add(*(_shortest(term, sign) for term in expr.args)), key=size)
    return _shortest(expr, sign)


def _shortest(expr: Expr, sign: SignOf) -> Expr:
    """The shortest of a formula, its normal form, and a few rearrangements of those."""
    if size(expr) <= 2:
        return expr
    factored = normal(expr, sign)
    forms = [expr, factored, rewrite(expr, _one_exponential), rewrite(factored, _one_exponential)]
    if size(factored) < 150:
        forms.append(bounded(lambda: sp.expand(factored, power_exp=False, log=False), 60_000))
    return min((form for form in forms if form is not None and is_real(form)), key=_cost)


def _one_exponential(node: Expr) -> Expr:
    """A product with its exponentials combined."""
    exponentials = (
        [factor for factor in node.args if isinstance(factor, sp.exp)] if node.is_Mul else []
    )
    if len(exponentials) < 2:
        return node
    others = (factor for factor in node.args if not isinstance(factor, sp.exp))
    return sp.Mul(*others, sp.exp(sp.Add(*(factor.args[0] for factor in exponentials))))


def _cost(expr: Expr) -> int:
    """The size of a formula, with penalties for absolute values and for their derivatives."""
    return size(expr) + sum(
        1000 if isinstance(n, Slope) else 3 * isinstance(n, Abs) for n in nodes(expr)
    )


def _combined(expr: Expr) -> Expr:
    """Products of sines and cosines as functions of sums of angles, if that is shorter."""
    combined = (
        bounded(lambda: sp.fu(expr), 150_000)
        if expr.has(sp.sin) and expr.has(sp.cos) and size(expr) < 40
        else None
    )
    return expr if combined is None else min(expr, combined, key=size)


def _angle(y: Expr, x: Expr, sign: SignOf) -> Expr:
    """atan2(y, x), simplified to a if it has the form atan2(R sin a, R cos a) with positive R.

    That is the branch which continues through a = 0.
    """
    for cosine in (node for node in nodes(x) if isinstance(node, sp.cos)):
        for angle in (cosine.args[0], -cosine.args[0]):
            if is_zero(y * cosine - x * sp.sin(angle)) and sign(normal(x / cosine)) > 0:
                return angle
    return Atan2(y, x)
