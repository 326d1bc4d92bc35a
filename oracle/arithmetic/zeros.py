"""Deciding whether residuals vanish, with no tolerance to tune.

A ball that excludes zero is not zero. A ball that holds zero counts as zero only if it is narrower,
by the full number of digits, than the residual's own response to a change of the point: otherwise
round-off could be hiding anything.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from random import Random

from flint import arb
from sympy import Expr

from ..formulas.calculus import names_in_all
from .balls import ONE, ZERO, Point
from .program import Program


class Undecidable(Enum):
    """The reason why it cannot be told whether residuals vanish."""

    NOT_REAL = "the formulas are not real there"
    ROUND_OFF = "round-off hides the answer"


class Residuals:
    """Named formulas that should vanish, and the test of whether they do to so many digits."""

    def __init__(self, exprs: Mapping[str, Expr], digits: int):
        self.labels = list(exprs)
        self.program = Program(exprs.values())
        rng = Random(0)
        names = sorted(name for name in names_in_all(exprs.values()) if not name.startswith("#"))
        self._nudges = {name: arb(rng.uniform(1, 9) * 2.0**-40) for name in names}
        self._narrow = arb(2.0**40) * arb(10) ** -digits

    def tolerances(self, point: Point, values: list[arb] | None = None) -> list[arb]:
        """For each residual, the ball about zero that its value must fit in to count as zero."""
        nudged = point.copy()
        for name, nudge in self._nudges.items():
            value = point[name]
            nudged[name] = value + nudge * (ONE if ZERO in value else value)
        responses = (b - a for a, b in zip(values or self.program(point), self.program(nudged)))
        return [arb(0, r.abs_lower() * self._narrow) if r.is_finite() else ZERO for r in responses]

    def judge(
        self, point: Point, tolerances: list[arb] | None = None
    ) -> dict[str, arb] | Undecidable:
        """The residuals that are not zero, by name; or the reason why that cannot be told.

        `tolerances` from a nearby point are tried first, which saves computing new ones.
        """
        values = self.program(point)
        if tolerances is not None:
            for value, tolerance in zip(values, tolerances):
                if value not in tolerance or ZERO not in value:
                    break
            else:
                return {}
        return self.sort(values, self.tolerances(point, values))

    def hold(self, point: Point) -> bool:
        """Whether every residual is real, and its ball holds zero."""
        return all(value.is_finite() and ZERO in value for value in self.program(point))

    def sort(self, values: list[arb], tolerances: Iterable[arb]) -> dict[str, arb] | Undecidable:
        """The same as `judge`, for given values and tolerances."""
        if not all(value.is_finite() for value in values):
            return Undecidable.NOT_REAL
        broken = {label: value for label, value in zip(self.labels, values) if ZERO not in value}
        if broken:
            return broken
        if all(value in tolerance for value, tolerance in zip(values, tolerances)):
            return {}
        return Undecidable.ROUND_OFF
