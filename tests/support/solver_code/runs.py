"""Solvers with walls, starts and sources; run_cases.py says what is right or wrong with
each.
"""

import time

import numpy as np
from numpy import roll


def cells(u, dx, dt, left=-1, right=-1):
    return u + dt / dx**2 * np.diff(np.concatenate([left * u[:1], u, right * u[-1:]]), 2)


def forced(u, x, t, dx, dt, source, exact):
    new = u + dt * (np.pad(np.diff(u, 2), 1) / dx**2 + source(x, t))
    new[[0, -1]] = exact(x[[0, -1]], t + dt)
    return new


def insulated(u, dx, dt, second_order=True):
    new = u + dt / dx**2 * np.diff(np.r_[u[1], u, u[-2]], 2)
    new[-1] = new[-1] if second_order else new[-2]
    return new


def interior(u, dx, dt):
    return u + dt / dx**2 * np.diff(np.r_[np.nan, u, np.nan], 2)


def crank_nicolson(u, x, t, dx, dt, source, exact, centre=0.5):
    n = len(u)
    second = (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1)) * dt / dx**2 / 2
    matrix, right = np.eye(n) - second, u + second @ u + dt * source(x, t + centre * dt)
    matrix[[0, -1]], right[[0, -1]] = np.eye(n)[[0, -1]], exact(x[[0, -1]], t + dt)
    return np.linalg.solve(matrix, right)


def rough_heat(u, x, t, dt, exact):
    new = u + dt * np.pad(2 * np.diff(np.diff(u) / np.diff(x)) / (x[2:] - x[:-2]), 1)
    new[[0, -1]] = exact(x[[0, -1]], t + dt)
    return new


def plate(u, dx, dy, dt, corner=0.0, wall=-1):
    padded = np.pad(u, 1)
    padded[0], padded[-1], padded[:, 0], padded[:, -1] = (
        -padded[1],
        -padded[-2],
        -padded[:, 1],
        wall * padded[:, -2],
    )
    new = u + dt * (np.diff(padded, 2, 0)[:, 1:-1] / dx**2 + np.diff(padded, 2, 1)[1:-1] / dy**2)
    new[0, 0] += corner * dt / dx
    return new


def box(u, dx, dy, dz, dt):
    return u + dt * sum(
        (roll(u, 1, a) - 2 * u + roll(u, -1, a)) / h**2 for a, h in enumerate((dx, dy, dz))
    )


def upwind(u, dx, dt, speed=1.0):
    return u - speed * dt / dx * (u - roll(u, 1))


def lax_friedrichs(u, dx, dt, speed=1.0):
    return (roll(u, 1) + roll(u, -1)) / 2 - speed * dt / dx / 2 * (roll(u, -1) - roll(u, 1))


def lax_wendroff(u, dx, dt, speed=1.0):
    c = speed * dt / dx
    return u - c / 2 * (roll(u, -1) - roll(u, 1)) + c**2 / 2 * (roll(u, -1) - 2 * u + roll(u, 1))


def burgers(u, dx, dt, nu):
    def rate(v):
        return nu * (roll(v, 1) - 2 * v + roll(v, -1)) / dx**2 - (
            roll(v, -1) ** 2 - roll(v, 1) ** 2
        ) / (4 * dx)

    return u + dt * rate(u + dt / 2 * rate(u))


def leapfrog(u, u_prev, dx, dt):
    return 2 * u - u_prev + (dt / dx) ** 2 * (roll(u, 1) - 2 * u + roll(u, -1))


def yee(E, H, dx, dt):
    E = E + dt / dx * (H - roll(H, 1))
    return E, H + dt / dx * (roll(E, -1) - E)


def strang(u, dx, dt):
    u = u * np.exp(0.5j * dt * abs(u) ** 2)
    u = np.fft.ifft(
        np.fft.fft(u) * np.exp(-1j * (2 * np.pi * np.fft.fftfreq(len(u), dx)) ** 2 * dt)
    )
    return u * np.exp(0.5j * dt * abs(u) ** 2)


def looping(u, dx, dt, steps, started=True):
    """Leapfrog for advection, from one level."""
    old, u = u, lax_wendroff(u, dx, dt) if started else u
    for _ in range(steps - 1):
        old, u = u, old - dt / dx * (roll(u, -1) - roll(u, 1))
    return u


def runge_kutta(f, t, y, dt):
    a = f(t, y)
    b = f(t + dt / 2, y + dt / 2 * a)
    c = f(t + dt / 2, y + dt / 2 * b)
    return y + dt / 6 * (a + 2 * b + 2 * c + f(t + dt, y + dt * c))


def euler(f, t, y, dt):
    return y + dt * f(t, y)


def slow(u, dx, dt):
    time.sleep(0.01)
    return cells(u, dx, dt)


def poisson(x, source, exact, shift=0.0):
    gaps, n = np.diff(x), len(x)
    matrix, right, inner = np.eye(n, dtype=x.dtype), exact(x), np.arange(1, n - 1)
    west, east = 2 / gaps[:-1] / (gaps[:-1] + gaps[1:]), 2 / gaps[1:] / (gaps[:-1] + gaps[1:])
    matrix[inner, inner - 1], matrix[inner, inner], matrix[inner, inner + 1] = (
        west,
        -west - east,
        east,
    )
    right[inner] = source(x[inner] + shift * gaps[1:])
    return np.linalg.solve(matrix, right)


def poisson_in_the_plane(x, y, dx, dy, source, exact):
    from scipy.fft import dstn, idstn

    X, Y = np.meshgrid(x, y, indexing="ij")
    u = exact(X, Y)
    u[1:-1, 1:-1] = 0
    right = (
        source(X, Y)[1:-1, 1:-1]
        - np.diff(u, 2, 0)[:, 1:-1] / dx**2
        - np.diff(u, 2, 1)[1:-1] / dy**2
    )
    a, b = ((2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) - 2) for n in right.shape)
    u[1:-1, 1:-1] = idstn(dstn(right, 1) / (a[:, None] / dx**2 + b / dy**2), 1)
    return u


if __name__ == "__main__":
    import json
    import sys

    for line in sys.stdin:
        given = {name: np.array(value) for name, value in json.loads(line).items()}
        if "dt" in given:
            walls = np.r_[given["exact_x_low"], given["exact_x_high"]]
            padded = np.r_[2 * walls[0] - given["u"][0], given["u"], 2 * walls[1] - given["u"][-1]]
            answer = given["u"] + given["dt"] * (
                np.diff(padded, 2) / given["dx"] ** 2 + given["source"]
            )
        else:
            answer = poisson(
                given["x"], lambda x, g=given: g["source"][1:-1], lambda x, g=given: g["exact"]
            )
        print(json.dumps({"u": answer.tolist()}), flush=True)
