"""The invariant explicit scheme for u_t = u_xx in NumPy. The mesh moves with the solution."""

import numpy as np


def step(x, u, dt):
    hp, hm = x[2:] - x[1:-1], x[1:-1] - x[:-2]
    right, left = np.log(u[2:] / u[1:-1]), np.log(u[:-2] / u[1:-1])
    shift = 2 * dt / (hp + hm) * (hp / hm * left - hm / hp * right)
    squeeze = 1 - 4 * dt / (hp + hm) * (right / hp + left / hm)
    new_x, new_u = x.copy(), u.copy()
    new_x[1:-1] += shift
    new_u[1:-1] *= np.exp(-(shift**2) / (4 * dt)) / np.sqrt(squeeze)
    return {"x": new_x, "u": new_u}
