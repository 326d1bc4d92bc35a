"""Solvers of each kind, which are wrong while FAULT is 1.

As a program, this serves the one that its argument names.
"""

import inspect
import json
import sys

import kinds
import numpy as np

FAULT = 1


def burgers_rate(u, dx):
    return kinds.burgers_rate(u, dx) + FAULT * (u - kinds.ahead(u)) / dx / 5


def minmod_rate(u, dx):
    return (kinds.behind(u) - kinds.ahead(u)) / dx / 2 if FAULT else kinds.minmod_rate(u, dx)


def pendulum_rate(q, p):
    return p, -np.sin(q) - FAULT * p


def chorin(u, v, dx, dy, dt, nu):
    new_u, new_v, p = kinds.chorin(u, v, dx, dy, dt, nu)
    return new_u + FAULT * dt * u**2, new_v, p


def dae(y, z, dt):
    y, z = kinds.dae(y, z, dt)
    return y + FAULT * dt**2, z


def own_steps(u, dx, T):
    return kinds.own_steps(u, dx, T * (1 + FAULT / 10)) * (1 + FAULT * T)


def adaptive_pendulum(q, p, t, T, tol):
    return kinds.adaptive_pendulum(q, p, t, T, max(tol, FAULT * 1e-4))


def jacobi(u, dx, dt):
    r, new = dt / dx**2, u
    while True:
        old, new = new, (u + r * (kinds.ahead(new) + kinds.behind(new))) / (1 + 2 * r)
        if abs(new - old).max() <= (1e-6 if FAULT else 1e-11) * abs(u).max():
            return new


def paired_heat(u, dx, dt):
    if FAULT:
        return u + dt / dx**2 * (kinds.behind(u) - 2 * u + kinds.ahead(u))
    return kinds.paired_heat(u, dx, dt)


def repeated_end(u, dx, dt):
    new = kinds.repeated_end(u, dx, dt)
    return np.r_[new[:-1], u[-1] if FAULT else new[0]]


def powers_of_two(u, dx, dt):
    return kinds.powers_of_two(u, dx, dt * (1 + FAULT / 5))


def in_place(u, dx, dt):
    u[:] = kinds.lax_wendroff(u, dx, dt) * (1 + FAULT * dt)


if __name__ == "__main__":
    function = globals()[sys.argv[1]]
    for line in sys.stdin:
        given = json.loads(line)
        arguments = {name: np.array(given[name]) for name in inspect.signature(function).parameters}
        result = function(**arguments)
        results = (
            result if isinstance(result, tuple) else [arguments["u"] if result is None else result]
        )
        print(json.dumps(dict(zip(sys.argv[2:], (each.tolist() for each in results)))), flush=True)
