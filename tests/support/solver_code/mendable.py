"""Solvers with one fault each, which `FAULT = 0` mends."""

import numpy as np

FAULT = 1


def left(u):
    return np.roll(u, 1, -1)


def right(u):
    return np.roll(u, -1, -1)


def heat(u, dx, dt, nu):
    """Its last face leaks, and leans."""
    flux = (right(u) - u) * nu * dt / dx**2
    new = u + flux - left(flux)
    new[-1] += FAULT * flux[-1] * (1 + u[0]) / 2
    return new


def advection(u, dx, dt):
    """Downwind."""
    return u - dt / dx * (right(u) - u if FAULT else u - left(u))


def limited(u, dx, dt):
    a, b = u - left(u), right(u) - u
    slope = np.where(a * b > 0, np.sign(a) * np.minimum(abs(a), abs(b)), 0)
    flux = u + slope * (1 - dt / dx) / 2 + FAULT * (right(u) - u)
    return u - dt / dx * (flux - left(flux))


def implicit(u, dx, dt):
    symbol = 4 * np.sin(np.pi * np.fft.fftfreq(len(u))) ** 2 * dt / dx**2
    return np.fft.ifft(np.fft.fft(u) / (1 + (1 + FAULT / 10) * symbol)).real


def wave(u, u_prev, dx, dt):
    return (
        2 * u
        - u_prev
        + (dt / dx) ** 2 * (right(u) - 2 * u + left(u))
        - FAULT * dt**2 * (u - u_prev)
    )


def schrodinger(u, dx, dt):
    turn = np.exp(-1j * dt * (2 * np.pi * np.fft.fftfreq(len(u), dx)) ** 2)
    return np.fft.ifft(turn * np.fft.fft(u)) + FAULT * dt**2 * u.real


def midpoint(f, t, y, dt):
    new = y
    for _ in range(200):
        new = y + dt * f(t + dt / 2, (1 - FAULT) * new / 2 + (1 + FAULT) * y / 2)
    return new


def walls(u, x, t, dx, dt, exact):
    new = u + dt / dx**2 * (right(u) - 2 * u + left(u))
    new[[0, -1]] = exact(x[[0, -1]] + FAULT * dx, t + dt)
    return new


def poisson(x, dx, source, exact):
    matrix = (np.eye(len(x), k=1) + np.eye(len(x), k=-1) - 2 * np.eye(len(x))) / dx**2
    matrix[[0, -1]] = np.eye(len(x))[[0, -1]]
    return np.linalg.solve(matrix, np.r_[exact(x[0] + FAULT * dx), source(x[1:-1]), exact(x[-1])])


def slope(u, dx):
    return (right(u) - u) / dx if FAULT else (right(u) - left(u)) / (2 * dx)


def root(u, dt):
    return u - dt * u + 0 * np.sqrt(FAULT * (1.5 - u))
