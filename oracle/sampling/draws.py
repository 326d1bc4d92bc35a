"""Sources of random choices. Every sampler draws through one, so that it can be searched fast,
replayed and shrunk.
"""

from collections.abc import Sequence
from functools import lru_cache
from random import Random
from typing import NamedTuple, Protocol

from ..arithmetic.balls import places_for

SIMPLEST, SHORT, AS_FOUND = 0, 1, 2
# The extra decimal places of a steered draw; with a sampler's own four, nearly all that a float
# holds.
FINE_PLACES = 10


class DrawLog(NamedTuple):
    """A sequence of draws that can be replayed, each as a number in [0, 1).

    Draws that were steered to a switch need `extra_places` beyond those that samplers usually keep.
    """

    units: Sequence[float]
    extra_places: int = 0


class Draws(Protocol):
    """The source of a sampler's random choices: a seeded generator, a replayed log, or
    Hypothesis.
    """

    extra_places: int

    def number(self, low: float, high: float, simple: float | None = None) -> float:
        """A number in a range, which shrinks towards `simple`: by default the roundest number in
        it.
        """

    def choice(self, count: int) -> int:
        """One of 0 … count − 1, shrinking towards 0."""

    def deal(self, count: int) -> int:
        """A choice that goes through all its values, in a random order, before it repeats one."""

    def detailed(self) -> bool:
        """True, except when shrinking asks for fewer digits."""


@lru_cache(maxsize=1024)
def roundest(low: float, high: float) -> float:
    """The number with the fewest digits near the middle of a range, or 1 if that is inside."""
    if low < 1 < high:
        return 1.0
    places = places_for(high - low, -1)
    while not low < round((low + high) / 2, places) < high:
        places += 1
    return round((low + high) / 2, places)


class RandomDraws:
    """Draws from a seeded generator, each of which is appended to `log`."""

    def __init__(self, rng: Random):
        self._rng, self._random = rng, rng.random
        self._decks: dict[int, list[int]] = {}
        self.log: list[float] = []
        self.extra_places = 0

    def number(self, low: float, high: float, simple: float | None = None) -> float:
        unit = self._random()
        self.log.append(unit)
        return low + (high - low) * unit

    def choice(self, count: int) -> int:
        unit = self._random()
        self.log.append(unit)
        return int(unit * count)

    def deal(self, count: int) -> int:
        if not self._decks.get(count):
            self._decks[count] = self._rng.sample(range(count), count)
        card = self._decks[count].pop()
        self.log.append((card + 0.5) / count)
        return card

    def detailed(self) -> bool:
        self.log.append(0.5)
        return True


class ReplayedDraws:
    """Draws played back from a log. `levels` says for each whether it is AS_FOUND, rounded SHORT,
    or the SIMPLEST.
    """

    def __init__(self, log: DrawLog, levels: Sequence[int] | None = None):
        self._entries = iter(
            zip(log.units, [AS_FOUND] * len(log.units) if levels is None else levels)
        )
        self.extra_places = log.extra_places
        self.position = 0

    def _next(self) -> tuple[float, int]:
        self.position += 1
        return next(self._entries, (0.0, SIMPLEST))

    def number(self, low: float, high: float, simple: float | None = None) -> float:
        unit, level = self._next()
        if level == SIMPLEST:
            return roundest(low, high) if simple is None else simple
        value = low + (high - low) * unit
        short = round(
            value,
            places_for(high - low, 1 if high - low < 3 * 10 ** -places_for(high - low, 0) else 0),
        )
        return short if level == SHORT and low <= short <= high else value

    def choice(self, count: int) -> int:
        unit, level = self._next()
        return 0 if level == SIMPLEST else int(unit * count)

    deal = choice

    def detailed(self) -> bool:
        return self._next()[1] == AS_FOUND
