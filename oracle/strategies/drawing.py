"""The oracle's samplers as Hypothesis strategies, and their balls as the numbers that users get."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import mpmath
from flint import arb
from hypothesis import reject
from hypothesis import strategies as st

from ..arithmetic.balls import bits_for, places_for, precision, to_mpmath
from ..sampling.draws import Draws, roundest

T = TypeVar("T")
DIGITS = 50
BITS = bits_for(DIGITS)


def as_number(ball: Any) -> Any:
    """The midpoint of a ball as an mpmath number."""
    with mpmath.workprec(BITS):
        return to_mpmath(ball, mpmath.mp)


def joined(parts: Sequence[arb]) -> Any:
    """One ball as a real mpmath number, or two as a complex one."""
    with mpmath.workprec(BITS):
        return as_number(parts[0]) if len(parts) == 1 else mpmath.mpc(*map(as_number, parts))


class _HypothesisDraws:
    """A `Draws` whose choices Hypothesis makes, and so can shrink."""

    def __init__(self, draw: Any):
        self._draw = draw
        self.extra_places = 0

    def number(self, low: float, high: float, simple: float | None = None) -> float:
        """A number from a grid of two or three digits about the simplest value, towards which it
        shrinks.
        """
        simple = roundest(low, high) if simple is None else simple
        quantum = 10.0 ** -places_for(high - low, 2)
        first = math.ceil((low - simple) / quantum)
        last = math.floor((high - simple) / quantum)
        return simple + quantum * self._draw(st.integers(first, last))

    def choice(self, count: int) -> int:
        return self._draw(st.integers(0, count - 1))

    deal = choice

    def detailed(self) -> bool:
        return self._draw(st.booleans())


@st.composite
def as_strategy(draw: Any, sample: Callable[[Draws], T | None]) -> T:
    """A strategy for the results of a sampler. It is tried again where it gives None, and rejected
    in the end.
    """
    for _ in range(40):
        with precision(BITS):
            if (found := sample(_HypothesisDraws(draw))) is not None:
                return found
    return reject()
