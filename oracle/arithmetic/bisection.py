"""Bisection: finding where a condition starts to hold."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def arithmetic_mean(a: Any, b: Any) -> Any:
    return (a + b) / 2


def geometric_mean(a: float, b: float) -> float:
    return math.sqrt(a * b)


def bisect(
    is_beyond: Callable[[T], bool],
    before: T,
    beyond: T,
    steps: int,
    middle: Callable[[T, T], T] = arithmetic_mean,
) -> tuple[T, T]:
    """The interval that is left after `steps` halvings, as its two ends in the order given.

    `is_beyond` is taken to be false at `before` and true at `beyond`, and is not called on those.
    Either may be the larger. `middle` gives the point at which an interval is cut.
    """
    for _ in range(steps):
        point = middle(before, beyond)
        if is_beyond(point):
            beyond = point
        else:
            before = point
    return before, beyond
