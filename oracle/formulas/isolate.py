"""Solving an equation for one symbol by undoing its operations. Unlike a general solver, this
always ends soon.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

import sympy as sp
from sympy import Expr

from .calculus import is_real, names_in, partial_derivative, size, substitute
from .functions import Abs

_ONE_TO_ONE = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.sinh: sp.asinh,
    sp.asinh: sp.sinh,
    sp.tanh: sp.atanh,
    sp.atanh: sp.tanh,
    sp.atan: sp.tan,
    sp.asin: sp.sin,
    sp.acos: sp.cos,
    sp.acosh: sp.cosh,
}


def candidate_roots(residual: Expr, name: str, *, periodic: bool = False) -> list[Expr]:
    """Candidates for the real roots of residual = 0 in one symbol; none if it cannot be isolated.

    Every real root is among them, but some may be spurious. With `periodic`, sin, cos and tan are
    undone too, on the few branches nearest zero.
    """
    if name not in names_in(residual):
        return []
    return [root for root in _undo(residual, sp.S.Zero, name, periodic) if is_real(root)]


def all_symbols_positive(expr: Expr) -> bool:
    """The test to pass as `positive` when every symbol is a step or a spacing."""
    return bool(expr.is_Symbol)


def isolate(
    residual: Expr, name: str, positive: Callable[[Expr], bool] = lambda expr: False
) -> Expr | None:
    """The solution of residual = 0 for one symbol, if there is exactly one; otherwise None.

    If `positive` says that the symbol is positive, the positive one of a pair ±r is taken.
    """
    roots = candidate_roots(residual, name)
    if len(roots) == 2 and roots[0] == -roots[1] and positive(sp.Symbol(name)):
        sign, rest = roots[0].as_coeff_Mul()
        factors = sp.Mul.make_args(rest)
        if all(
            positive(f) or isinstance(f, sp.exp) or (f.is_Pow and not f.exp.is_Integer)
            for f in factors
        ):
            return roots[0] if sign > 0 else roots[1]
    return roots[0] if len(roots) == 1 else None


def solve_for_one(
    solved: dict[str, Expr],
    residual: Expr,
    candidates: Iterable[str],
    positive: Callable[[Expr], bool] = lambda expr: False,
) -> bool:
    """One step of Gauss-Jordan elimination on formulas; returns whether it succeeded.

    The equation residual = 0 is solved for the first of the `candidates` that can be isolated. The
    root is added to `solved`, and substituted in the formulas that are there already.
    """
    for name in candidates:
        if (root := isolate(residual, name, positive)) is not None:
            solved.update(
                {other: substitute(known, {name: root}) for other, known in solved.items()}
            )
            solved[name] = root
            return True
    return False


def _undo(left: Expr, right: Expr, name: str, periodic: bool) -> list[Expr]:
    """The solutions of left = right, where only `left` contains the symbol."""
    if left.is_Symbol:
        return [right]
    inner = [arg for arg in left.args if name in names_in(arg)]
    if len(inner) > 1:
        return _linear(left - right, name)
    others = [arg for arg in left.args if arg is not inner[0]]
    if left.is_Add:
        targets = [right - sp.Add(*others)]
    elif left.is_Mul:
        targets = [right / sp.Mul(*others)]
    elif left.is_Pow and inner[0] is left.exp:
        targets = [sp.log(right) / sp.log(left.base)]
    elif left.is_Pow:
        root = right ** (1 / left.exp)
        if left.exp.is_Integer and abs(left.exp) > 1:
            targets = [root, -root if left.exp.is_even else -((-right) ** (1 / left.exp))]
        else:
            targets = [root]
    elif left.func in _ONE_TO_ONE:
        targets = [_ONE_TO_ONE[left.func](right)]
    elif left.func in (sp.cosh, Abs):
        root = sp.acosh(right) if left.func is sp.cosh else right
        targets = [root, -root]
    elif periodic and left.func in (sp.sin, sp.cos, sp.tan):
        turns = (0, 1, -1, 2, -2)
        if left.func is sp.cos:
            targets = [sign * sp.acos(right) + 2 * k * sp.pi for k in turns[:3] for sign in (1, -1)]
        else:
            principal = sp.atan(right) if left.func is sp.tan else sp.asin(right)
            targets = [
                (-1 if k % 2 and left.func is sp.sin else 1) * principal + k * sp.pi for k in turns
            ]
    else:
        return []
    return [root for target in targets for root in _undo(inner[0], target, name, periodic)][:32]


def _linear(residual: Expr, name: str) -> list[Expr]:
    """The root of a formula that is linear in the symbol, perhaps once its denominators are
    cleared.
    """
    for candidate in (residual, residual.as_numer_denom()[0] if size(residual) < 200 else None):
        if candidate is not None:
            slope = partial_derivative(candidate, name)
            if slope != 0 and name not in names_in(slope) and is_polynomial(candidate, name):
                return [-substitute(candidate, {name: sp.S.Zero}) / slope]
    return []


def is_polynomial(expr: Expr, name: str) -> bool:
    """True if the formula is a polynomial in this symbol, as it is written."""
    if expr.is_Symbol or name not in names_in(expr):
        return True
    plain = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)
    return bool(plain) and all(is_polynomial(arg, name) for arg in expr.args)


def linear_form(residual: Expr) -> dict[str, Fraction] | None:
    """The rational coefficients of a linear equation by symbol, with "" for the constant; None if
    it is not linear.

    Denominators are cleared first.
    """
    if size(residual) > 200:
        return None
    numerator = residual.as_numer_denom()[0].as_coeff_Mul()[1]
    form = {}
    for term in sp.Add.make_args(numerator):
        coefficient, rest = term.as_coeff_Mul()
        if not (rest.is_Symbol or rest is sp.S.One):
            return None
        form[rest.name if rest.is_Symbol else ""] = Fraction(coefficient.p, coefficient.q)
    return form
