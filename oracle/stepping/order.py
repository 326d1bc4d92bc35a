"""Reading an order off errors on finer and finer grids, using only those that stand clear of round-off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import linear_regression

from .ladder import Rung

CLEAR = 10


@dataclass(frozen=True)
class Slope:
    value: float
    steady: bool  # the same on the last three refinements, so that it is the asymptotic one


def clear(rungs: Sequence[Rung], factor: float = CLEAR) -> list[Rung]:
    """The finest unbroken run of rungs whose error is well above their noise."""
    run: list[Rung] = []
    for rung in reversed(rungs):
        if rung.error > factor * rung.noise:
            run.append(rung)
        elif len(run) > 1:
            break
        else:
            run = []
    return run[::-1]


def slope(rungs: Sequence[Rung]) -> Slope | None:
    sharp = clear(rungs, 4 * CLEAR)[-4:]
    local = [math.log(a.error / b.error) / math.log(a.h / b.h) for a, b in pairwise(sharp)]
    if len(local) == 3 and max(local) - min(local) < 0.1 and sharp[0].h > 3.9 * sharp[-1].h:
        return Slope(sum(local) / 3, True)
    usable = clear(rungs)
    while len(usable) > 3 and usable[1].h > 1.9 * usable[-1].h:
        usable.pop(0)
    if len(usable) < 2:
        return None
    return Slope(linear_regression([math.log(r.h) for r in usable], [math.log(r.error) for r in usable]).slope, False)


def smallest_visible(rungs: Sequence[Rung]) -> float:
    """A further error shows once it matches the finest errors that the fit used, or else stands clear of the noise."""
    return max((r.error for r in clear(rungs)[-2:]), default=min(max(r.error, CLEAR * r.noise) for r in rungs))


def next_cells(cells: int, whole: int, ladders: Sequence[Sequence[Rung]]) -> int:
    """8, 12, 16, 24 … at first and near the round-off; in strides while every error is far above it.

    No stride skips the grids up to `whole`, which are all that code that is not local can be measured on.
    """
    last = [ladder[-2:] for ladder in ladders if len(ladder) > 1 and ladder[-1].error > CLEAR * ladder[-1].noise]
    rooms = []
    for a, b in last:
        if a.error > 0 and a.noise > 0 and b.noise > 0:
            loss = math.log(a.error / a.noise / (b.error / b.noise)) / math.log(a.h / b.h)
            rooms.append(math.log2(b.error / b.noise / CLEAR) / max(loss, 1))
    octaves = int(min(rooms, default=0) / 3) if cells >= 32 else 0
    if octaves and cells < whole:
        return min(2 * cells, whole)
    if octaves:
        return cells << min(octaves, 24)
    return cells * 3 // 2 if cells & (cells - 1) == 0 else cells * 4 // 3
