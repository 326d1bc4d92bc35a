"""Complex formulas as pairs of real ones.

While a formula is parsed, the imaginary unit is an ordinary symbol in it. That is correct for every
analytic function and its derivatives. The functions that are not analytic, such as `conj`, are
worked out as they are met.
"""

from collections.abc import Callable
from functools import reduce

import sympy as sp
from sympy import Expr

from ..errors import CaseError
from .calculus import names_in, nodes
from .functions import Abs, Atan2
from .printer import function_name

UNIT = sp.Symbol("@i")
ComplexPair = tuple[Expr, Expr]


def is_complex(expr: Expr) -> bool:
    """True if the formula contains the imaginary unit."""
    return UNIT.name in names_in(expr)


def joined(parts: ComplexPair) -> Expr:
    """The complex formula with this real and imaginary part."""
    return parts[0] + UNIT * parts[1]


def parts_of(expr: Expr) -> ComplexPair:
    """The real and the imaginary part of a formula."""
    done: dict[Expr, ComplexPair] = {UNIT: (sp.S.Zero, sp.S.One)}
    for node in nodes(expr):
        if node not in done:
            args = [done[child] for child in node.args]
            if all(imaginary == 0 for _, imaginary in args):
                done[node] = (
                    node.func(*(real for real, _ in args)) if is_complex(node) else node,
                    sp.S.Zero,
                )
            else:
                done[node] = _apply(node, args)
    return done[expr]


def _times(a: ComplexPair, b: ComplexPair) -> ComplexPair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _inverse(a: ComplexPair) -> ComplexPair:
    square = a[0] ** 2 + a[1] ** 2
    return a[0] / square, -a[1] / square


def _exp(a: ComplexPair) -> ComplexPair:
    return sp.exp(a[0]) * sp.cos(a[1]), sp.exp(a[0]) * sp.sin(a[1])


def _log(a: ComplexPair) -> ComplexPair:
    return sp.log(a[0] ** 2 + a[1] ** 2) / 2, Atan2(a[1], a[0])


def _power(a: ComplexPair, n: int) -> ComplexPair:
    if n < 0:
        return _inverse(_power(a, -n))
    if n == 1:
        return a
    half = _power(a, n // 2)
    return _times(_times(half, half), a) if n % 2 else _times(half, half)


_ENTIRE: dict[type, Callable[[Expr, Expr], ComplexPair]] = {
    sp.sin: lambda a, b: (sp.sin(a) * sp.cosh(b), sp.cos(a) * sp.sinh(b)),
    sp.cos: lambda a, b: (sp.cos(a) * sp.cosh(b), -sp.sin(a) * sp.sinh(b)),
    sp.sinh: lambda a, b: (sp.sinh(a) * sp.cos(b), sp.cosh(a) * sp.sin(b)),
    sp.cosh: lambda a, b: (sp.cosh(a) * sp.cos(b), sp.sinh(a) * sp.sin(b)),
}
_RATIOS = {
    sp.tan: (sp.sin, sp.cos),
    sp.cot: (sp.cos, sp.sin),
    sp.sec: (None, sp.cos),
    sp.csc: (None, sp.sin),
    sp.tanh: (sp.sinh, sp.cosh),
    sp.coth: (sp.cosh, sp.sinh),
    sp.sech: (None, sp.cosh),
    sp.csch: (None, sp.sinh),
}


def _apply(node: Expr, args: list[ComplexPair]) -> ComplexPair:
    """The operation at the top of `node`, applied to complex arguments."""
    if node.is_Add:
        return sp.Add(*(real for real, _ in args)), sp.Add(*(imaginary for _, imaginary in args))
    if node.is_Mul:
        return reduce(_times, args)
    if node.is_Pow:
        if node.exp.is_Integer:
            return _power(args[0], int(node.exp))
        return _exp(_times(args[1], _log(args[0])))
    if isinstance(node, sp.exp | sp.log):
        return (_exp if isinstance(node, sp.exp) else _log)(args[0])
    if node.func in _ENTIRE:
        return _ENTIRE[node.func](*args[0])
    if node.func in _RATIOS:
        top, bottom = _RATIOS[node.func]
        return _times(
            _ENTIRE[top](*args[0]) if top else (sp.S.One, sp.S.Zero),
            _inverse(_ENTIRE[bottom](*args[0])),
        )
    raise CaseError(
        f"'{function_name(node)}' takes real arguments only; use re, im or abs inside it"
    )


def _modulus(expr: Expr) -> Expr:
    real, imaginary = parts_of(expr)
    return Abs(real) if imaginary == 0 else sp.sqrt(real**2 + imaginary**2)


NOT_ANALYTIC: dict[str, Callable[[Expr], Expr]] = {
    "re": lambda expr: parts_of(expr)[0],
    "im": lambda expr: parts_of(expr)[1],
    "conj": lambda expr: joined((parts_of(expr)[0], -parts_of(expr)[1])),
    "arg": lambda expr: Atan2(*parts_of(expr)[::-1]),
    "abs": _modulus,
}
