"""The part of a step that is linear in dt, by which a right side is judged.

A right side f is run as the step u + dt·f(u). To find what that does to a function of u, to first
order in dt, the function is evaluated after a tiny share of the step and extrapolated.
"""

from typing import Any

import numpy as np

from ..arithmetic.arrays import Arrays

# That share in balls, where what is left of the second order lies below the round-off of f; and in
# floats, where it must leave some digits.
TINY = 2.0**-56
SMALL = 2.0**-20


def part_way(before: Any, after: Any, share: float) -> Any:
    """The values after a share of the change from `before` to `after`; a share above 1
    extrapolates.
    """
    return np.asarray(before + (after - before) * share)


def level_part_way(before: Arrays, after: Arrays, share: float) -> Arrays:
    """The same for every array of a level."""
    return {name: part_way(before[name], array, share) for name, array in after.items()}
