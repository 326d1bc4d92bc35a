"""Meeting both sides of every `abs`, `sign`, `min` and `max`, however thin.

A sampler is a function of its draws, so the draws are steered: downhill until the switch flips,
then by bisection up to it. Every thin region borders on a switch, so the points just either side of
each switch meet them all.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import permutations
from random import Random
from typing import NamedTuple

from sympy import Expr

from ..arithmetic.balls import Point, bits_for, nonzero, precision
from ..arithmetic.program import Program
from ..cases.model import Model
from ..formulas.calculus import switches_in
from ..formulas.printer import abridged
from .draws import FINE_PLACES, DrawLog, Draws, RandomDraws, ReplayedDraws
from .trials import Skipped

CENSUS = 24  # the number of ordinary draws, from the nearest of which the steering starts
STARTS = 3  # so many descents may end in a local minimum before a side counts as not found
NEAR = 2.0**-32  # the points beside a switch lie this close to it, as a share of a draw's range
FINEST = 2.0**-50  # a smaller move of a draw would be lost in a float
# The most calls of the sampler in one descent; one coordinate needs about 150 to come down to
# FINEST.
MOVES = 600
PAIRS = 12  # the most pairs of rare sides that are also sought together


class _SteeredPoint(NamedTuple):
    """Some draws, with the values of the switches at the point that they give."""

    units: list[float]
    values: list[float]  # of each switch's argument, in units of its typical size
    numbers: list[int]  # the positions of the draws that can be steered


class _RecordingDraws(ReplayedDraws):
    """Replayed draws that note which of them are numbers. A choice cannot be steered, since the
    point jumps with it.
    """

    def __init__(self, units: list[float]):
        super().__init__(DrawLog(units, FINE_PLACES))
        self.numbers: list[int] = []

    def number(self, low: float, high: float, simple: float | None = None) -> float:
        self.numbers.append(self.position)
        return super().number(low, high, simple)


class Switches:
    """Finds draws that put the point from `locate` on each side of each switch of some formulas.

    The result is the same for every seed.
    """

    def __init__(
        self,
        model: Model,
        exprs: Iterable[Expr],
        locate: Callable[[Draws], Point | Skipped],
        bits: int = 0,
    ):
        self.arguments = [argument for argument in switches_in(exprs) if not model.sign(argument)]
        self._bits = max(bits, bits_for(50))
        self._program = Program(self.arguments)
        self._locate = locate

    @property
    def logs(self) -> list[DrawLog]:
        """Draws that put a point on each side of each switch."""
        return [DrawLog(sample.units, FINE_PLACES) for sample in self._found[0]]

    @property
    def unmet(self) -> list[Skipped]:
        """A note for each side of a switch on which no point was found."""
        return [
            Skipped(
                f"no point was found where {abridged(self.arguments[i])}"
                f" {'>' if side > 0 else '<'} 0"
            )
            for i, side in self._found[1]
        ]

    def is_crossed(self, argument: Expr) -> bool:
        """Whether both sides of a switch lie in the domain."""
        known = [i for i, other in enumerate(self.arguments) if other in (argument, -argument)]
        return bool(known) and all(i != known[0] for i, _ in self._found[1])

    @cached_property
    def _found(self) -> tuple[list[_SteeredPoint], list[tuple[int, int]]]:
        """The points that were found, and the sides that were not, each as a switch's number and a
        sign.
        """
        found: list[_SteeredPoint] = []
        unmet, rare = [], {}
        with precision(self._bits):
            census = self._census() if self.arguments else []
            for i in range(len(self.arguments) if census else 0):
                nearest = sorted((s for s in census if s.values[i]), key=lambda s: abs(s.values[i]))
                crossing = next(
                    filter(None, (self._crossing(start, i) for start in nearest[:STARTS])), []
                )
                found += crossing
                for side in (1, -1):
                    seen = [s for s in census if side * s.values[i] > 0]
                    steered = [s for s in crossing if side * s.values[i] > 0]
                    found += seen[:1]
                    if not seen and steered:
                        rare[i, side] = steered[0]
                    elif not seen and nearest:
                        unmet.append((i, side))
            for first, second in list(permutations(rare, 2))[:PAIRS]:
                found += self._descend(rare[first], *second, keeping=first)[-1:]
        return list({tuple(sample.units): sample for sample in found}.values()), unmet

    def _census(self) -> list[_SteeredPoint]:
        """The ordinary random points from which the steering starts."""
        draws = RandomDraws(Random(0))
        logs = []
        rows = []
        for _ in range(20 * CENSUS):
            draws.log = []
            if not isinstance(point := self._locate(draws), Skipped):
                logs.append(draws.log)
                rows.append(self._program(point))
            if len(logs) == CENSUS:
                break
        # On a tiny stencil an argument can lie below the range of floats.
        self._sizes = [
            next((abs(v).mid() for v in column if nonzero(v)), 1) for column in zip(*rows)
        ]
        return [sample for log in logs if (sample := self._at(log))]

    def _at(self, units: list[float]) -> _SteeredPoint | None:
        """The switches' values for some draws; None if those give no point."""
        point = self._locate(draws := _RecordingDraws(units))
        if isinstance(point, Skipped):
            return None
        values = zip(self._program(point), self._sizes)
        return _SteeredPoint(
            units,
            [float(value / size) if nonzero(value) else 0.0 for value, size in values],
            draws.numbers,
        )

    def _moved(self, sample: _SteeredPoint, coordinate: int, unit: float) -> _SteeredPoint | None:
        """The sample with one draw changed."""
        unit = min(max(unit, 0.0), 1 - FINEST)
        return self._at([*sample.units[:coordinate], unit, *sample.units[coordinate + 1 :]])

    def _crossing(self, start: _SteeredPoint, i: int) -> list[_SteeredPoint]:
        """A point on the other side of switch `i`, and then the two just beside it; empty if the
        descent gets stuck.
        """
        steps = self._descend(start, i, -1 if start.values[i] > 0 else 1)
        if not steps:
            return []
        before, after = steps
        coordinate = next(k for k, (a, b) in enumerate(zip(before.units, after.units)) if a != b)
        while abs(gap := after.units[coordinate] - before.units[coordinate]) > NEAR:
            share = before.values[i] / (before.values[i] - after.values[i])
            root = before.units[coordinate] + share * gap
            # Either side of the secant's root, which ends it for a linear argument; then near the
            # middle.
            for unit in (
                root - NEAR / 3,
                root + NEAR / 3,
                before.units[coordinate] + gap * (math.pi - 2.7),
            ):
                if (unit - before.units[coordinate]) * (unit - after.units[coordinate]) < 0:
                    sample = self._moved(before, coordinate, unit)
                    if sample is None or not sample.values[i]:
                        return [steps[1], before, after]
                    before, after = (
                        (sample, after)
                        if sample.values[i] * before.values[i] > 0
                        else (before, sample)
                    )
        return [steps[1], before, after]

    def _descend(
        self, start: _SteeredPoint, i: int, side: int, keeping: tuple[int, int] | None = None
    ) -> Sequence[_SteeredPoint]:
        """The last two points of a compass search for one side of switch `i`; empty if it fails.

        `keeping` is a switch and a side that every point must stay on.
        """
        best, moves = start, 0
        steps = {coordinate: 0.25 for coordinate in start.numbers if coordinate < len(start.units)}
        while steps and moves < MOVES and side * best.values[i] <= 0:
            for coordinate, step in list(steps.items()):
                changes = []
                for signed in (step, -step):
                    moves += 1
                    sample = self._moved(best, coordinate, best.units[coordinate] + signed)
                    if sample is None or (keeping and keeping[1] * sample.values[keeping[0]] <= 0):
                        # The move meets an obstacle, which a shorter move may stop short of.
                        changes.append(abs(best.values[i]))
                        continue
                    if side * sample.values[i] > 0:
                        return best, sample
                    changes.append(abs(sample.values[i] - best.values[i]))
                    if sample.values[i] and side * sample.values[i] > side * best.values[i]:
                        best, steps[coordinate] = sample, signed
                        break
                else:
                    # Shorter moves add up to less than twice this one's change, so they may not be
                    # able to arrive.
                    steps[coordinate] = step / 2
                    if abs(step) < FINEST or 2 * max(changes) < abs(best.values[i]):
                        del steps[coordinate]
        return ()
