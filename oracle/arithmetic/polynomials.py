"""Polynomials in several variables, with balls as coefficients."""

from collections.abc import Sequence
from functools import cached_property

from flint import arb, arb_poly

from .balls import ZERO

Monomials = list[tuple[tuple[int, ...], arb]]  # the exponents and the coefficient of each term


class Polynomial:
    """A polynomial given by its terms. Calling it on a point evaluates it by Horner's rule in each
    variable.
    """

    def __init__(self, terms: Monomials):
        self.terms = terms

    def __call__(self, point: Sequence[arb]) -> arb:
        if not self.terms:
            return ZERO
        if len(point) == 1:
            return self._in_one(point[0])
        *rest, last = point
        if last.is_zero():  # as it is along most axes, for a point of a stencil
            return self._by_last[0](rest)
        return arb_poly([part(rest) for part in self._by_last])(last)

    def differentiated(self, axis: int) -> "Polynomial":
        """The partial derivative by one variable."""
        return Polynomial(
            [
                ((*e[:axis], e[axis] - 1, *e[axis + 1 :]), c * e[axis])
                for e, c in self.terms
                if e[axis]
            ]
        )

    @cached_property
    def _in_one(self) -> arb_poly:
        """The polynomial as FLINT's, if it has one variable."""
        coefficients = {exponents[0]: c for exponents, c in self.terms}
        return arb_poly([coefficients.get(k, ZERO) for k in range(max(coefficients) + 1)])

    @cached_property
    def _by_last(self) -> list["Polynomial"]:
        """The coefficient of each power of the last variable."""
        parts: list[Monomials] = [
            [] for _ in range(max(exponents[-1] for exponents, _ in self.terms) + 1)
        ]
        for exponents, c in self.terms:
            parts[exponents[-1]].append((exponents[:-1], c))
        return [Polynomial(terms) for terms in parts]
