"""A grid between walls, which lie at the ends of the domain: its points, weights and names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic.arrays import Array
from ..cases.model import Model


class Wall(NamedTuple):
    """One wall: the number of its axis, and 0 for the low end or -1 for the high one."""

    axis: int
    side: int

    def face(self, array: Array, dimensions: int) -> Array:
        """A view of the values beside this wall, in an array whose last axes are the grid's."""
        return np.moveaxis(array, self.axis - dimensions, -1)[..., self.side]


def all_walls(dimensions: int) -> list[Wall]:
    return [Wall(axis, side) for axis in range(dimensions) for side in (0, -1)]


def wall_names(model: Model, axes: Sequence[str], walls: Sequence[Wall]) -> list[str]:
    """Each wall as in "x = 0"."""
    return [f"{axes[axis]} = {model.domain[axes[axis]][side]:.4g}" for axis, side in walls]


class WalledAxes(NamedTuple):
    """How points lie between walls: at the `centres` of cells, or else on their nodes.

    Lengths are in mean spacings. `gaps` has the width of each cell, and on nodes one entry to
    spare.
    """

    centres: bool

    def cells(self, points: int) -> int:
        return points if self.centres else points - 1

    def nodes(self, gaps: Array) -> Array:
        """The ends of the cells from the low wall, as short decimals."""
        cells = self.cells(len(gaps))
        ends = np.r_[0, np.cumsum(gaps[:cells])]
        return np.round(ends * cells / (ends[-1] or 1), 2)

    def points(self, gaps: Array) -> Array:
        nodes = self.nodes(gaps)
        return (nodes[1:] + nodes[:-1]) / 2 if self.centres else nodes

    def weights(self, gaps: Array, indices: Array) -> Array:
        """The weights in a sum of values at these indices, which are fractions between points.

        Each is the length, between the walls, of a cell about the value. That gives the midpoint
        rule on centres, and the trapezoidal rule on nodes.
        """
        nodes = self.nodes(gaps)
        places = indices + self.centres / 2
        low, high = (np.interp(places + half, range(len(nodes)), nodes) for half in (-0.5, 0.5))
        return high - low
