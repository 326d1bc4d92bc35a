"""One step of the wave equation as Devito compiles it, with three levels in time.

With space_order=4 `limit` fails, and rightly: Devito rounds those weights to nine digits, so they
do not sum to zero.
"""

from functools import cache

import devito
import numpy as np

devito.configuration["log-level"] = "ERROR"


def field(count):
    grid = devito.Grid(shape=(count,), dtype=np.float64)
    return devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=2)


@cache
def kernel():
    """Compiled once: the size of the grid, its spacing and the time step are arguments."""
    u = field(8)
    return devito.Operator(devito.Eq(u.forward, devito.solve(u.dt2 - u.dx2, u.forward)))


def step(u, u_prev, dx, dt):
    wave = field(len(u))
    wave.data[0], wave.data[1] = u_prev, u
    kernel().apply(u=wave, time_m=1, time_M=1, dt=dt, h_x=dx)
    return np.array(wave.data[2])
