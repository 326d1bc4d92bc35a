"""Reading an order off the errors on finer and finer grids: one fit, which gives an interval.

The model is  ln e = ln C + p·ln h + g(h) + r.  The remainder r is bounded by the share of round-off in e, plus the
misfit that is seen. g stands for the higher orders, and moves the slope by O(h): by as much as fitting a term a·h does,
and by no less than is usual on a grid so coarse. The interval is what those two allow p to be.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

CLEAR = 3  # times its round-off: a smaller error has too few digits to be fitted
AVERAGED = 2  # a rung is a mean over four probes or more, which divides the effect of their round-off by this
FEWEST = 3  # grids: two for a slope, and one to see it bend
MISFIT = 3  # times the misfit that is seen, since a fit hides a part of the remainder in its unknowns
LEAST_MISFIT = 0.003  # no ladder follows three terms better than this
USUAL = 0.55  # times the order and the wavenumber times h: what higher terms do to the slope of WENO5, and of RK4 less
SLACK = 0.1  # orders that differ by less are not told apart


class Rung(NamedTuple):
    """At spacing h: the error, and how much of it round-off or the reference could explain."""

    h: float
    error: float
    noise: float

    @property
    def is_clear(self) -> bool:
        return self.error > CLEAR * self.noise


class Standing(Enum):
    SUPPORTED = "supported"
    REFUTED = "refuted"
    OPEN = "open"


class Fit(NamedTuple):
    estimate: float
    doubt: float  # half the interval

    @property
    def low(self) -> float:
        return self.estimate - self.doubt

    @property
    def high(self) -> float:
        return self.estimate + self.doubt

    @property
    def order(self) -> float | None:
        """The whole number in the interval, or else the estimate; None if the interval holds several."""
        if self.high < 1 - SLACK and self.low < SLACK:
            return 0.0
        whole = range(math.ceil(self.low - SLACK), math.floor(self.high + SLACK) + 1)
        return None if len(whole) > 1 else float(whole[0]) if whole else round(self.estimate, 1)

    @property
    def nearest(self) -> float:
        """The order, or where the interval holds several, the estimate."""
        return self.order if self.order is not None else max(0.0, round(self.estimate, 1))

    def standing(self, claim: float | None) -> Standing:
        """A claim is refuted if it lies above the interval. It is supported if the interval reaches it, and excludes
        the whole order below it. No claim is the claim that the order is above 0.
        """
        if self.high < (claim or 3 * SLACK) - SLACK:
            return Standing.REFUTED
        below = max(0, (claim or 0) - 1)
        supported = self.low > below + SLACK and self.estimate > (below + (claim or 0)) / 2
        return Standing.SUPPORTED if supported else Standing.OPEN


def clear(rungs: Sequence[Rung]) -> list[Rung]:
    return [rung for rung in rungs if rung.is_clear]


def fit(rungs: Sequence[Rung], wavenumber: float) -> Fit | None:
    """The narrowest interval from any run of clear rungs that ends at the finest; None if there are too few.

    `wavenumber` is one over the length, or the time, in which the data change.
    """
    usable = clear(rungs)
    fits = [_fit(usable[start:], wavenumber) for start in range(len(usable) - FEWEST + 1)]
    return min(fits, key=lambda each: each.doubt, default=None)


def _fit(rungs: Sequence[Rung], wavenumber: float) -> Fit:
    logs = np.log([rung.h for rung in rungs]) - math.log(rungs[0].h)
    terms = np.column_stack([logs, np.ones(len(rungs)), np.exp(logs)])
    values, noise = (
        np.log([rung.error for rung in rungs]),
        np.array([rung.noise / rung.error / AVERAGED for rung in rungs]),
    )

    def estimator(columns: int, bounds: np.ndarray) -> np.ndarray:
        return np.linalg.pinv(terms[:, :columns] / bounds[:, None]) / bounds

    residuals = abs(values - terms @ estimator(3, noise + LEAST_MISFIT) @ values)
    bounds = noise + max(LEAST_MISFIT, MISFIT * float((residuals - noise).max()))
    weights = estimator(2, bounds)[0]
    estimate = weights @ values
    typical = weights @ np.array([rung.h for rung in rungs])  # the slope of h itself: the h at which the slope is taken
    bend = max(abs(estimator(3, bounds)[0] @ values - estimate), USUAL * max(1, estimate) * wavenumber * typical)
    return Fit(float(estimate), math.hypot(*(weights * bounds), bend))


def is_below_any_method(rungs: Sequence[Rung], signal: float, order: float, wavenumber: float) -> bool:
    """Whether some error is smaller than any method of this order would leave on that grid.

    The most accurate methods of order q, Padé's and Gauss's, have error constants of about 2^-q/(q + 1)!.
    """
    for rung in rungs:
        least = signal * (wavenumber * rung.h / 2) ** order / math.gamma(order + 2)
        if rung.error + CLEAR * rung.noise < least:
            return True
    return False
