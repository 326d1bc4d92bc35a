"""Devito's second derivative of order 4, compiled once."""

from functools import cache

import devito
import numpy as np

devito.configuration["log-level"] = "ERROR"


def fields(count):
    grid = devito.Grid(shape=(count,), dtype=np.float64)
    return [devito.Function(name=name, grid=grid, space_order=4) for name in "uv"]


@cache
def kernel():
    u, v = fields(8)
    return devito.Operator(devito.Eq(v, u.dx2))


def second(u, dx):
    given, result = fields(len(u))
    given.data[:] = u
    kernel().apply(u=given, v=result, h_x=dx)
    return np.array(result.data)
