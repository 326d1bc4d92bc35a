"""One step of a splitting method of Blanes and Moan, on a pendulum."""

import numpy as np
from pyhamsys.pyhamsys import SymplecticIntegrator


def drift_kick(h, t, y):
    q = y[0] + h * y[1]
    return np.array([q, y[1] - h * np.sin(q)])


def kick_drift(h, t, y):
    p = y[1] - h * np.sin(y[0])
    return np.array([y[0] + h * p, p])


def step(t, y, dt):
    return SymplecticIntegrator("BM4", dt)._integrate_onestep(t, y, drift_kick, kick_drift)[1]
