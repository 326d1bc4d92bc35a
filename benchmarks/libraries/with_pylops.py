"""A forward Euler step for diffusion, from PyLops's second derivative."""

import pylops


def step(u, dx, dt, D):
    return u + dt * D * (pylops.SecondDerivative(len(u), sampling=dx, edge=True) @ u)
