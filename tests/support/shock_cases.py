"""Schemes for solutions with jumps, right and wrong, and Riemann problems with random states."""

from random import Random

import numpy as np

import oracle


def _conservative(flux):
    def step(u, dx, dt):
        faces = flux(u, np.roll(u, -1))
        return u - dt / dx * (faces - np.roll(faces, 1))

    return step


def _viscous(speed, factor=1.0):
    return _conservative(lambda a, b: factor * (a**2 + b**2) / 4 - speed(a, b) / 2 * (b - a))


def _godunov(a, b):
    return np.maximum(np.maximum(a, 0) ** 2, np.minimum(b, 0) ** 2) / 2


def _fastest(a, b):
    return np.maximum(abs(a), abs(b))


def muscl(u, dx, dt):
    def euler(u):
        a, b = u - np.roll(u, 1), np.roll(u, -1) - u
        slope = np.where(a * b > 0, np.where(abs(a) < abs(b), a, b), 0) / 2
        faces = _godunov(u + slope, np.roll(u - slope, -1))
        return u - dt / dx * (faces - np.roll(faces, 1))

    return (u + euler(euler(u))) / 2


def advective(u, dx, dt):
    return u - dt / dx * u * np.where(u > 0, u - np.roll(u, 1), np.roll(u, -1) - u)


RIGHT = {"godunov": _conservative(_godunov), "rusanov": _viscous(_fastest), "muscl": muscl}
# Each with the study that must fail.
WRONG = {
    "advective": (advective, "shock"),
    "flux 5% off": (_viscous(_fastest, 1.05), "shock"),
    "no entropy fix": (_viscous(lambda a, b: abs(a + b) / 2), "fan"),
}


def riemann_problems(solver, seed=0):
    """Burgers' equation with a shock of random states and place, and a transonic fan."""
    rng = Random(seed)
    left, right, place = (
        round(rng.uniform(*ends), 3) for ends in ((0.7, 1), (0, 0.3), (-0.3, 0.3))
    )
    shock = f"{right} + ({left} - {right})*(1 - sign(x - ({place}) - t*({left} + {right})/2))/2"
    study = {"norm": "L1", "until": 0.5, "points": "centres", "edges": "given"}
    return oracle.Case(
        independent=["x", "t"],
        dependent=["u"],
        when=["dt*abs(u)/dx <= 0.5"],
        domain={"x": [-1, 1], "t": [1e-6, 1], "u": [-1, 1]},
        equation={"burgers": "u_t + u*u_x = 0"},
        runs={
            "shock": study | {"order": 0.75, "exact": {"u": shock}},
            "fan": study | {"order": 0.5, "exact": {"u": f"max(-{left}, min({left}, x/t))"}},
        },
        implementation={"call": solver, "time": "t", "halo": 4 if solver is muscl else 1},
    )
