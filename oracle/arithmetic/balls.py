"""Ball arithmetic: precision, short decimals and printing."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, ctx

Point = dict[str, Any]  # a ball for each symbol's name

GUARD_DIGITS = 25  # the digits that are carried beyond those that a result must have
ZERO, ONE, NAN = arb(0), arb(1), arb("nan")


FLOAT_DIGITS = 300  # a power of ten beyond this may overflow a float


def bits_for(digits: int) -> int:
    """The working precision in bits for results of so many digits."""
    return math.ceil((digits + GUARD_DIGITS) * math.log2(10))


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set the precision of ball arithmetic inside a `with` block, and restore the caller's
    afterwards.
    """
    previous, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = previous


def decimal(value: float, places: int) -> arb:
    """A float rounded to so many decimal places, as a ball around that exact decimal."""
    if abs(places) > FLOAT_DIGITS:
        scaled = round(Fraction(value) * Fraction(10) ** places)
        return arb(scaled) / arb(10) ** places
    if places <= 0:
        return arb(round(value * 10.0**places) * 10**-places)
    scale = 10**places
    return arb(round(value * scale)) / scale


def rounded(value: arb, places: int) -> arb:
    """A ball's midpoint rounded to so many decimal places, which may be more than a float has."""
    scale = arb(10) ** places
    return (value.mid() * scale + 0.5).mid().floor() / scale


def significant(value: float, digits: int = 3) -> arb:
    """A float rounded to so many significant digits, as a ball around that exact decimal."""
    return decimal(value, digits - 1 - math.floor(math.log10(abs(value)))) if value else ZERO


def places_for(width: float, digits: int = 4) -> int:
    """The decimal places that resolve a range of this width to so many digits."""
    return digits - math.floor(math.log10(width))


def nonzero(ball: arb) -> bool:
    """True if the ball proves that its value is finite and not zero."""
    return bool(ball.is_finite()) and ZERO not in ball


def log10(ball: arb) -> float:
    """The logarithm of a ball's magnitude, which may lie beyond the range of floats."""
    top = ball.abs_upper()
    return -math.inf if top.is_zero() else float(top.log()) / math.log(10)


def show(ball: Any, digits: int = 12) -> str:
    """A number in its shortest decimal form, to at most so many digits."""
    ball = arb(ball)
    if not ball.is_finite():
        return "nan"
    if ZERO in ball:
        return "0"
    if digits <= 15 and 1e-300 < abs(float(ball)) < 1e300:
        return f"{float(ball):.{digits}g}"
    mantissa, _, exponent = ball.mid().str(digits, radius=False).partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    return f"{mantissa}e{exponent}" if exponent else str(mantissa)


def to_mpmath(ball: arb, context: Any) -> Any:
    """The midpoint of a ball as a number of this mpmath context."""
    mantissa, exponent = ball.mid().man_exp()
    return context.mpf((int(mantissa), int(exponent)))


def from_mpmath(value: Any) -> arb:
    """An mpmath number as an exact ball; NaN if it is not finite."""
    sign, mantissa, exponent, _ = value._mpf_
    if not mantissa and exponent:
        return NAN
    return arb((int(-mantissa if sign else mantissa), int(exponent)))
