"""The coefficients of textbook methods in time and in space, and their stability limits.

The limits come from the characteristic roots in plain NumPy. Nothing here uses the oracle.
"""

from fractions import Fraction as F
from functools import cache

import numpy as np

HALF = F(1, 2)
# Runge-Kutta methods, as the rows of the matrix A followed by the weights b.
RUNGE_KUTTA = {
    "forward Euler": [[0], [1]],
    "Heun": [[0, 0], [1, 0], [HALF, HALF]],
    "SSP3": [[0, 0, 0], [1, 0, 0], [F(1, 4), F(1, 4), 0], [F(1, 6), F(1, 6), F(2, 3)]],
    "RK4": [
        [0, 0, 0, 0],
        [HALF, 0, 0, 0],
        [0, HALF, 0, 0],
        [0, 0, 1, 0],
        [F(1, 6), F(1, 3), F(1, 3), F(1, 6)],
    ],
    "implicit midpoint": [[HALF], [1]],
    "two-stage DIRK": [[F(1, 4), 0], [HALF, F(1, 4)], [HALF, HALF]],
}
# Linear multistep methods Σ α·u = dt·Σ β·f, as α and β from the oldest level to the newest.
MULTISTEP = {
    "backward Euler": ([-1, 1], [0, 1]),
    "Crank-Nicolson": ([-1, 1], [HALF, HALF]),
    "theta 0.3": ([-1, 1], [F(7, 10), F(3, 10)]),
    "leapfrog": ([-1, 0, 1], [0, 2, 0]),
    "Adams-Bashforth 2": ([0, -1, 1], [-HALF, F(3, 2), 0]),
    "Adams-Bashforth 3": ([0, 0, -1, 1], [F(5, 12), F(-4, 3), F(23, 12), 0]),
    "Adams-Moulton 3": ([0, -1, 1], [F(-1, 12), F(2, 3), F(5, 12)]),
    "Milne-Simpson": ([-1, 0, 1], [F(1, 3), F(4, 3), F(1, 3)]),
    "BDF2": ([F(1, 3), F(-4, 3), 1], [0, 0, F(2, 3)]),
}
ORDERS = {
    "forward Euler": 1,
    "Heun": 2,
    "SSP3": 3,
    "RK4": 4,
    "implicit midpoint": 2,
    "two-stage DIRK": 2,
    "backward Euler": 1,
    "Crank-Nicolson": 2,
    "theta 0.3": 1,
    "leapfrog": 2,
    "Adams-Bashforth 2": 2,
    "Adams-Bashforth 3": 3,
    "Adams-Moulton 3": 3,
    "Milne-Simpson": 4,
    "BDF2": 2,
}


def _odd(*weights):
    return {sign * k: -sign * w for k, w in enumerate(weights, 1) for sign in (1, -1)}


def _even(centre, *weights):
    return {0: centre} | {sign * k: w for k, w in enumerate(weights, 1) for sign in (1, -1)}


PLAIN = {0: 1}
# Differences for -u_x or u_xx: the derivative's order p, the order of accuracy, and the weights by
# offset on the right side and on the left, which is not PLAIN for a compact difference.
STENCILS = {
    "central 2": (1, 2, _odd(HALF), PLAIN),
    "central 4": (1, 4, _odd(F(2, 3), F(-1, 12)), PLAIN),
    "central 6": (1, 6, _odd(F(3, 4), F(-3, 20), F(1, 60)), PLAIN),
    "upwind 1": (1, 1, {0: -1, -1: 1}, PLAIN),
    "upwind 2": (1, 2, {0: F(-3, 2), -1: 2, -2: -HALF}, PLAIN),
    "upwind 3": (1, 3, {1: F(-1, 3), 0: -HALF, -1: 1, -2: F(-1, 6)}, PLAIN),
    "compact 4": (1, 4, _odd(HALF), _even(F(2, 3), F(1, 6))),
    "diffusion 2": (2, 2, _even(-2, 1), PLAIN),
    "diffusion 4": (2, 4, _even(F(-5, 2), F(4, 3), F(-1, 12)), PLAIN),
    "compact diffusion 4": (2, 4, _even(-2, 1), _even(F(5, 6), F(1, 12))),
}


def symbol(stencil, theta):
    """The factor by which a difference on a unit grid multiplies the mode θ."""
    right, left = (
        sum(float(w) * np.exp(1j * k * theta) for k, w in side.items())
        for side in STENCILS[stencil][2:]
    )
    return right / left


def growth(method, z):
    """The largest modulus of a characteristic root, for an array of z = λ·dt."""
    if method in RUNGE_KUTTA:
        *a, b = np.array(RUNGE_KUTTA[method], float)
        stages = np.linalg.inv(np.eye(len(b)) - z[:, None, None] * np.array(a)).sum(2)
        return abs(1 + z * (stages @ b))
    alpha, beta = np.array(MULTISTEP[method], float)
    polynomial = alpha - z[:, None] * beta
    companion = np.zeros((len(z), len(alpha) - 1, len(alpha) - 1), complex)
    companion += np.eye(len(alpha) - 1, k=1)
    companion[:, -1] = -polynomial[:, :-1] / polynomial[:, -1:]
    return abs(np.linalg.eigvals(companion)).max(1)


@cache
def limit(method, stencil, several_axes):
    """The largest stable dt·Σ a/dxᵖ; 0 if there is none above 0.1, and infinity if 1000 is stable.

    On several axes the symbols of all the mixtures of two modes are included.
    """
    z = symbol(stencil, np.linspace(0, np.pi, 721))
    if several_axes:
        ends = symbol(stencil, np.linspace(-np.pi, np.pi, 49))
        z = np.r_[z, ((ends[:, None] + ends) / 2).ravel()]

    def is_stable(number):
        return growth(method, number * z).max() < 1 + 1e-13

    stable = 0.1
    if not is_stable(stable):
        return 0.0
    while is_stable(1.5 * stable):
        stable *= 1.5
        if stable > 1000:
            return np.inf
    unstable = 1.5 * stable
    for _ in range(14):
        middle = (stable + unstable) / 2
        stable, unstable = (middle, unstable) if is_stable(middle) else (stable, middle)
    return stable
