"""One step of a desolver integrator, with its implicit equations solved to round-off."""

import desolver
import numpy as np


def step(f, t, y, dt, method):
    integrator = getattr(desolver.integrators, method)(
        y.shape, dtype=y.dtype, rtol=1e-14, atol=1e-14
    )
    _, (taken, change) = integrator(
        desolver.DiffRHS(lambda t, y: f(t, y)), np.float64(t), y, {}, np.float64(dt)
    )
    if taken != dt:
        raise ValueError("it took a shorter step")
    return y + change
