"""The exact solution a little before or after a probe's data, for earlier levels and for values staggered in time.

It is known as a polynomial about the centre, which says nothing further out. So each power of x is replaced by a
polynomial in sin(kx) that agrees with it at the centre: the data stay smooth and periodic, and are exact there.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpq_poly

from ..arithmetic.balls import ZERO
from ..formulas.space import Offset
from ..solvers.numbers import Array

Terms = list[tuple[Offset, arb]]


@cache
def _powers_of_arcsine(degree: int) -> list[list[fmpq]]:
    """Row a has the coefficients of arcsin(s)^a up to this degree."""
    odd = {2 * j + 1: fmpq(math.comb(2 * j, j), 4**j * (2 * j + 1)) for j in range(degree)}
    arcsine, power, rows = fmpq_poly([odd.get(k, 0) for k in range(degree + 1)]), fmpq_poly([1]), []
    for _ in range(degree + 1):
        rows.append([power[k] for k in range(degree + 1)])
        power = fmpq_poly((power * arcsine).coeffs()[: degree + 1])
    return rows


class History:
    """One variable's change since the data's own time, whose axis among the exponents is `time`."""

    def __init__(self, terms: Terms, time: int, wavenumbers: Sequence[arb], degree: int):
        self.wavenumbers, self.degree = wavenumbers, degree
        split = ((e[time], (*e[:time], *e[time + 1 :]), c) for e, c in terms if e[time])
        self._terms = [(k, e, c) for k, e, c in split if max(e, default=0) <= degree]

    def change(self, lapse: arb, offsets: Sequence[Array], number: Callable[[Any], Array], sin: Any) -> Array:
        """Over the grid with these offsets from the centre, in some number type."""
        table = np.full((self.degree + 1,) * len(offsets), ZERO, dtype=object)
        for k, exponent, c in self._terms:
            table[exponent] += math.prod((w**-a for w, a in zip(self.wavenumbers, exponent)), start=c * lapse**k)
        total = number(table)
        rows = number([[arb(c) for c in row] for row in _powers_of_arcsine(self.degree)])
        for line, wavenumber in zip(offsets, self.wavenumbers):
            sines = sin(line * number(wavenumber)[()])
            total = np.tensordot(total, rows @ np.array([sines**b for b in range(self.degree + 1)]), (0, 0))
        return total

    def flaw(self, lapse: arb, reach: Sequence[arb]) -> arb:
        """About how far that is off, so far from the centre."""
        total = ZERO
        for k, exponent, c in self._terms:
            if any(exponent):  # each ends in a power of the sine that is cut off
                pairs = list(zip(self.wavenumbers, exponent, reach))
                size = math.prod((w**-a for w, a, _ in pairs), start=abs(c) * abs(lapse) ** k)
                total += size * max((w * r).mid() for w, a, r in pairs if a) ** (self.degree + 1)
        return total
