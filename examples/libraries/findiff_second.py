"""findiff's second derivative on an uneven grid, at its default accuracy of 2."""

from findiff import Diff


def second_derivative(x, u):
    return (Diff(0, x) ** 2)(u)
