"""Recognising exact coefficients from their values in high precision."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from random import Random
from typing import Any

import mpmath
import sympy as sp
from flint import arb
from sympy import Expr

from .balls import ONE, ZERO, Point, to_mpmath
from .echelon import Echelon
from .program import evaluate

Entries = Mapping[Any, arb]


def _close(a: arb, b: arb) -> bool:
    """True if two values agree to 70 digits."""
    return bool(abs(a - b) <= 1e-70 * (abs(a) + abs(b)))


def exact_number(value: arb) -> Expr | None:
    """The exact number that a value is, or None if it is not recognised.

    Recognised are rationals, rational multiples of a square root, of a small power of π or e or of
    ln 2, and the roots of quadratics.
    """
    if ZERO in value:
        return sp.S.Zero
    if (plain := _rational(value)) is not None:
        return plain
    if (square := _rational(value * value)) is not None:
        return sp.sqrt(square) * (1 if value > 0 else -1)
    for unit in (sp.pi, 1 / sp.pi, sp.pi**2, sp.pi**-2, sp.E, 1 / sp.E, sp.log(2), 1 / sp.log(2)):
        if (multiple := _rational(value / evaluate(unit))) is not None:
            return multiple * unit
    context = mpmath.mp.clone()
    context.dps = 70
    if (
        abs(value) > 1e-12
        and (found := context.findpoly(to_mpmath(value, context), 2, maxcoeff=10**6))
        and len(found) == 3
    ):
        a, b, c = found
        for root in ((-b + sign * sp.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (1, -1)):
            if _close(evaluate(root), value):
                return root
    return None


def _rational(value: arb) -> Expr | None:
    """The rational number with a denominator of up to 31 digits that a value is, or None."""
    mantissa, exponent = value.mid().man_exp()
    if abs(int(exponent)) > 20_000:
        return None
    whole = Fraction(int(mantissa)) * Fraction(2) ** int(exponent)
    size = abs(whole.numerator).bit_length() - whole.denominator.bit_length()
    scale = Fraction(10) ** round(size * 0.30103) if abs(size) > 10 else Fraction(1)
    guess = (whole / scale).limit_denominator(10**31) * scale
    found = _close(arb(guess.numerator) / guess.denominator, value)
    return sp.Rational(guess.numerator, guess.denominator) if found else None


def exact_table(
    compute: Callable[[Point], Entries | None], ranges: Mapping[str, tuple[float, float]]
) -> dict[Any, Expr] | None:
    """Exact formulas for a table of numbers that may depend on parameters; None if one is not
    recognised.

    `compute` gives the table for some values of the parameters, which are drawn from their
    `ranges`. An entry is sought as a quotient of polynomials of degree two, or of degree four if it
    depends on one parameter only.
    """
    rng = Random(2)

    def draw() -> Point:
        return {name: arb(rng.uniform(*bounds)) for name, bounds in ranges.items()}

    base = draw()
    first = compute(base)
    if first is None:
        return None
    varying: dict[Any, list[str]] = {key: [] for key in first}
    for name in ranges:
        other = compute(base | {name: draw()[name]})
        if other is None or other.keys() != first.keys():
            return None
        for key in first:
            if not _close(first[key], other[key]):
                varying[key].append(name)
    samples: list[tuple[Point, Entries]] = [(base, first)]
    result = {}
    for key, names in varying.items():
        formula = None if names else exact_number(first[key])
        if names:
            for degree in (1, 2, 4) if len(names) == 1 else (1, 2):
                monomials = [
                    c for d in range(degree + 1) for c in combinations_with_replacement(names, d)
                ]
                while len(samples) < 2 * len(monomials) + 1:
                    point = draw()
                    table = compute(point)
                    if table is None or table.keys() != first.keys():
                        return None
                    samples.append((point, table))
                formula = quotient([(point, table[key]) for point, table in samples], monomials)
                if formula is not None:
                    break
        if formula is None:
            return None
        result[key] = formula
    return result


def quotient(
    samples: Sequence[tuple[Point, arb]], monomials: Sequence[tuple[str, ...]]
) -> Expr | None:
    """The quotient of two combinations of the monomials that passes through the samples, or None.

    There must be more than twice as many samples as monomials.
    """
    columns = [(side, monomial) for monomial in monomials for side in (1, 0)]
    echelon = Echelon(prefer=lambda column: -columns.index(column))
    for point, value in samples:
        row = {}
        for side, monomial in columns:
            row[side, monomial] = -value if side else ONE
            for name in monomial:
                row[side, monomial] *= point[name]
        echelon.add(row)
    for vector in echelon.null_space(columns)[:1]:
        parts = [sp.S.Zero, sp.S.Zero]
        for (side, monomial), entry in vector.items():
            if (coefficient := exact_number(entry)) is None:
                return None
            parts[side] += coefficient * sp.Mul(*map(sp.Symbol, monomial))
        return parts[0] / parts[1]
    return None
