"""The number type that a user's code computes in."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import mpmath
import numpy as np
from flint import arb

from ..arithmetic.balls import from_mpmath, to_mpmath

Array = Any  # a NumPy array, of floats or of objects
Arrays = dict[str, Array]


def spread(line: Array, axis: int, shape: tuple[int, ...]) -> Array:
    """A line of values along one axis, at every point of a grid."""
    return np.broadcast_to(line.reshape([-1 if i == axis else 1 for i in range(len(shape))]), shape)


def elementwise(function: Any, *arrays: Any) -> Array:
    """An object array of a function's values, whatever the number of dimensions."""
    spread = np.broadcast_arrays(
        *(np.asarray(a) if isinstance(a, np.ndarray | np.generic) else np.array(a, dtype=object) for a in arrays)
    )
    result = np.empty(spread[0].shape, dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = function(*(array[index] for array in spread))
    return result


def ball(value: Any) -> arb:
    return value if isinstance(value, arb) else from_mpmath(value) if hasattr(value, "_mpf_") else arb(float(value))


class Numbers:
    """float32, float64, or mpmath numbers of some digits."""

    def __init__(self, precision: str, digits: int):
        self.name = precision
        self.digits = digits if precision == "arbitrary" else None
        self.dtype: Any = {"single": np.float32, "double": np.float64, "arbitrary": object}[precision]
        self.bits = {"single": 24, "double": 53}.get(precision) or mpmath.libmp.dps_to_prec(digits)
        self.epsilon = arb(2) ** (1 - self.bits)

    def working(self) -> AbstractContextManager[Any]:
        """mpmath at the code's precision, for as long as its numbers are made or unpickled."""
        return mpmath.workprec(self.bits) if self.digits else nullcontext()

    def array(self, values: Any) -> Array:
        """Balls or floats, rounded to this type."""
        if self.digits:
            return elementwise(lambda v: +to_mpmath(ball(v), mpmath.mp), values)
        with np.errstate(over="ignore"):
            return np.array(values, dtype=np.float64).astype(self.dtype)

    def wide(self, values: Any) -> Array:
        """The same in the type in which smooth data are computed: never float32."""
        return self.array(values) if self.digits else np.array(values, dtype=np.float64)

    def sin(self, array: Array) -> Array:
        return elementwise(mpmath.sin, array) if self.digits else np.sin(array)

    def argument(self, values: Any) -> Any:
        """What the code is handed: an array, or a plain number."""
        array = self.array(values)
        return array if array.ndim else float(array) if self.name == "double" else array[()]

    def nudged(self, value: Any, ulps: Array) -> Any:
        """A value with its last digits changed by whole units."""
        if self.digits:
            moved = elementwise(lambda v, k: v + v * mpmath.ldexp(int(k), 1 - self.bits), value, ulps)
        else:
            value = np.asarray(value, dtype=self.dtype)
            moved = np.asarray(value + np.spacing(value) * ulps, dtype=self.dtype)
        return moved if moved.ndim else float(moved) if self.name == "double" else moved[()]
