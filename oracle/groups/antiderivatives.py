"""Antiderivatives in elementary functions, within a bound on the work."""

import sympy as sp
from sympy import Expr

from ..formulas.bounded import bounded
from ..formulas.calculus import (
    derivative_along,
    names_in,
    nodes,
    partial_derivative,
    rewrite,
    substitute,
)
from ..formulas.functions import is_known
from ..formulas.isolate import is_polynomial
from ..proofs.tidy import normal

_CALLS = 400_000


def antiderivative(rate: Expr, name: str) -> Expr | None:
    """An antiderivative in elementary functions, or None.

    SymPy's rule-based and rational integrators are used, with the constant parts of the formula
    hidden from them.
    """
    hidden: dict[Expr, Expr] = {}

    def hide(node: Expr) -> Expr:
        if name not in names_in(node) and (
            node.is_Function or (node.is_Pow and not node.exp.is_Integer)
        ):
            return hidden.setdefault(node, sp.Symbol(f"@{len(hidden)}"))
        return node

    plain = rewrite(rate, hide)
    z = sp.Symbol(name)
    if not all(
        is_known(node) and type(node).__module__.startswith("sympy")
        for node in nodes(plain)
        if node.is_Function
    ):
        return None
    found = _by_parts(plain, name) or _by_tangent(plain, name)
    if found is None:
        found = bounded(
            lambda: sp.integrate(plain, z, conds="none", meijerg=False, heurisch=False), _CALLS
        )
    if found is None or found.has(sp.Integral, sp.Piecewise, sp.RootSum, sp.I):
        return None
    for node, symbol in reversed(hidden.items()):
        found = substitute(found, {symbol.name: node})
    return found


def _by_parts(rate: Expr, name: str) -> Expr | None:
    """The antiderivative of a polynomial times a power of a linear form, which projective groups
    give; else None.

    The polynomial is expanded about the zero of the linear form.
    """
    z = sp.Symbol(name)
    poles = [f for f in sp.Mul.make_args(rate) if not is_polynomial(f, name)]
    base, power = poles[0].as_base_exp() if poles else (z, sp.S.Zero)
    slope = derivative_along(base, {name: sp.S.One})
    if (
        len(poles) > 1
        or not power.is_Rational
        or name in names_in(slope)
        or not is_polynomial(base, name)
    ):
        return None
    top = rate / sp.Mul(*poles)
    pole = z - base / slope
    terms = list[Expr]()
    for k in range(12):
        if top == 0:
            return sp.Add(*terms)
        weight = normal(substitute(top, {name: normal(pole)}) / slope ** (k + 1) / sp.factorial(k))
        exponent = power + k + 1
        terms.append(weight * (sp.log(base) if exponent == 0 else base**exponent / exponent))
        top = partial_derivative(top, name)
    return None


def _by_tangent(rate: Expr, name: str) -> Expr | None:
    """The antiderivative of a rational function of the sine and cosine of one angle, by its tangent or
    that of its half; else None. Polynomials in them are left to SymPy.
    """
    angles = {
        n.args[0] for n in nodes(rate) if isinstance(n, sp.sin | sp.cos) and name in names_in(n)
    }
    if len(angles) != 1 or name not in names_in(rate.as_numer_denom()[1]):
        return None
    (angle,), t = angles, sp.Symbol("@tangent")
    if name in names_in(speed := partial_derivative(angle, name)):
        return None
    root = 1 / sp.sqrt(1 + t**2)
    for part, cosine, sine in (
        (1, root, t * root),
        (2, (1 - t**2) / (1 + t**2), 2 * t / (1 + t**2)),
    ):
        plain = normal(
            rate.xreplace({sp.cos(angle): cosine, sp.sin(angle): sine}) * part / speed / (1 + t**2)
        )
        if name not in names_in(plain) and plain.is_rational_function(t):
            tangent = sp.sin(angle) / (sp.cos(angle) + part - 1)
            found = antiderivative(plain, t.name)
            return found and substitute(
                found.xreplace({sp.atan(t): angle / part}), {t.name: tangent}
            )
    return None
