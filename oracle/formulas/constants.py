"""Building numbers, powers and calls, and refusing those so large that SymPy would not finish with
them.
"""

import math
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy import Expr

from .. import limits
from ..errors import CaseError
from .calculus import names_in, nodes

_BITS = limits.MAGNITUDE_DIGITS * math.log2(10)
_TOO_LARGE = f"a number here has more than {limits.MAGNITUDE_DIGITS} digits, which is the limit"
_EXPONENT = f"the exponent is too large; the limit is {limits.EXPONENT}"


def number(text: str) -> Expr:
    """A decimal literal as an exact rational number."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > limits.NUMBER_DIGITS:
        raise CaseError(
            f"the number has more than {limits.NUMBER_DIGITS} digits, which is the limit"
        )
    if len(exponent) > 8 or abs(int(exponent or 0)) > limits.EXPONENT:
        raise CaseError(_EXPONENT)
    value = Fraction(text)
    return sp.Rational(value.numerator, value.denominator)


def _bits(expr: Expr) -> int:
    """The length in bits of the longest numerator or denominator in a formula."""
    return max((max(abs(n.p), n.q).bit_length() for n in nodes(expr) if n.is_Rational), default=0)


def _magnitude(expr: Expr) -> float:
    """The size of a constant, or of the largest constant factor among the terms of a formula."""
    parts = [
        sp.Mul(*(factor for factor in sp.Mul.make_args(term) if not names_in(factor)))
        for term in sp.Add.make_args(expr)
    ]
    values = [abs(part.evalf(8)) for part in parts]
    return max(
        (float(value) for value in values if value.is_Number and value is not sp.nan), default=0.0
    )


def power(base: Expr, exponent: Expr) -> Expr:
    """base^exponent. Raises a CaseError if that is beyond the limits."""
    magnitude = _magnitude(exponent)
    if magnitude > limits.EXPONENT or (exponent.is_Rational and exponent.q > 10**40):
        raise CaseError(_EXPONENT)
    constant_part = sp.Mul(*(factor for factor in sp.Mul.make_args(base) if not names_in(factor)))
    if (_bits(constant_part) - 1) * magnitude > _BITS:
        raise CaseError(_TOO_LARGE)
    result = base**exponent
    for factor in sp.Mul.make_args(result):
        if factor.is_Pow and _magnitude(factor.exp) > limits.EXPONENT:
            raise CaseError(_EXPONENT)
        if isinstance(factor, sp.exp):
            _check_exponential(factor.args[0])
    return result


def _check_exponential(argument: Expr) -> None:
    """Raise a CaseError if the exponential of this argument would be too large."""
    for term in sp.Add.make_args(argument):
        if not names_in(term) and _magnitude(term) > limits.MAGNITUDE_DIGITS * math.log(10):
            raise CaseError(_TOO_LARGE)


def call(function: Any, *args: Expr) -> Expr:
    """A built-in function of its arguments. Raises a CaseError if that is beyond the limits."""
    if function in (sp.exp, sp.sinh, sp.cosh):
        _check_exponential(args[0])
    if function is sp.exp:  # SymPy turns exp(k*ln(a)) into the power a^k
        for node in nodes(args[0]):
            if node.is_Mul and (logs := [f for f in node.args if isinstance(f, sp.log)]):
                for log in logs:
                    power(log.args[0], node / log)
    return function(*args)


def checked(expr: Expr) -> Expr:
    """A sum or product unchanged. Raises a CaseError if one of its coefficients is too long."""
    for term in sp.Add.make_args(expr):
        if _bits(term.as_coeff_Mul()[0]) > _BITS:
            raise CaseError(_TOO_LARGE)
    return expr
