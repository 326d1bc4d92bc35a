"""Rusanov's scheme for the Euler equations of an ideal gas, between reflecting walls."""

import numpy as np

GAMMA = 1.4


def step(rho, m, E, dx, dt):
    q = np.pad([rho, m, E], [(0, 0), (1, 1)], "edge")
    q[1, [0, -1]] *= -1
    u = q[1] / q[0]
    p = (GAMMA - 1) * (q[2] - q[1] * u / 2)
    flux = np.array([q[1], q[1] * u + p, (q[2] + p) * u])
    speed = abs(u) + np.sqrt(GAMMA * p / q[0])
    faces = (flux[:, 1:] + flux[:, :-1] - np.maximum(speed[1:], speed[:-1]) * np.diff(q)) / 2
    return tuple(q[:, 1:-1] - dt / dx * np.diff(faces))
