"""Solvers as people bring them, with no case file; and some with a fault."""

import numpy as np


def left(u, axis=0):
    return np.roll(u, 1, axis)


def right(u, axis=0):
    return np.roll(u, -1, axis)


def godunov(u, dx, dt):
    flux = np.maximum(np.maximum(u, 0) ** 2, np.minimum(right(u), 0) ** 2) / 2
    return u - dt / dx * (flux - left(flux))


def lopsided(u, dx, dt):
    """One wave speed is too large, which costs neither the order nor the mass."""
    speed = np.maximum(abs(u), 1.2 * abs(right(u)))
    flux = (u**2 + right(u) ** 2) / 4 - speed * (right(u) - u) / 2
    return u - dt / dx * (flux - left(flux))


def leaky(u, dx, dt):
    return u - dt / dx * (np.maximum(u, 0) * (u - left(u)) + np.minimum(u, 0) * (right(u) - u))


def positive_only(u, dx, dt):
    return u - dt / dx * (u**2 - left(u) ** 2) / 2


def heat(u, dx, dt, nu):
    return u + nu * dt / dx**2 * (right(u) - 2 * u + left(u))


def heat_between_walls(u, h, k):
    new = u.copy()
    new[2:-2] += k / h**2 * (16 * (u[3:-1] + u[1:-3]) - u[4:] - u[:-4] - 30 * u[2:-2]) / 12
    return new


def heat_in_single(u, dx, dt):
    return heat(u.astype(np.float32), np.float32(dx), np.float32(dt), 1)


def heat_with_ghosts(u, dx, dt):
    u = u.copy()
    u[1:-1] += dt / dx**2 * np.diff(u, 2)
    u[0], u[-1] = u[-2], u[1]
    return u


def heat_on_a_circle(u, dt):
    return heat(u, 2 * np.pi / len(u), dt, 1)


def implicit_heat(u, dx, dt):
    return np.fft.irfft(
        np.fft.rfft(u) / (1 + 4 * dt / dx**2 * np.sin(np.pi * np.fft.rfftfreq(len(u))) ** 2), len(u)
    )


def heat_2d(u, dx, dy, dt, nu):
    return u + nu * dt * sum(
        (right(u, a) - 2 * u + left(u, a)) / h**2 for a, h in enumerate((dx, dy))
    )


def centred(u, dx, dt):
    return u - dt / dx * (right(u) - left(u)) / 2


def minmod(u, dx, dt, c):
    a, b = u - left(u), right(u) - u
    slope = np.where(a * b > 0, np.sign(a) * np.minimum(abs(a), abs(b)), 0)
    flux = (
        c * (u + slope * (1 - c * dt / dx) / 2)
        if c > 0
        else c * right(u - slope * (1 + c * dt / dx) / 2)
    )
    return u - dt / dx * (flux - left(flux))


def wave(u, u_prev, dx, dt, c):
    return 2 * u - u_prev + (c * dt / dx) ** 2 * (right(u) - 2 * u + left(u))


def leapfrog(u, u_prev, dx, dt):
    return u_prev - dt / dx * (right(u) - left(u))


def _rusanov(q, flux, speed, ratio):
    faces = (flux + right(flux, 1) - np.maximum(speed, right(speed)) * (right(q, 1) - q)) / 2
    return q - ratio * (faces - left(faces, 1))


def shallow_water(h, m, dx, dt, g):
    return _rusanov(
        np.array([h, m]),
        np.array([m, m**2 / h + g * h**2 / 2]),
        abs(m / h) + np.sqrt(g * h),
        dt / dx,
    )


def gas(q, dx, dt, gamma):
    rho, m, energy = q
    p = (gamma - 1) * (energy - m**2 / rho / 2)
    flux = np.array([m, m**2 / rho + p, (energy + p) * m / rho])
    return _rusanov(q, flux, abs(m / rho) + np.sqrt(gamma * p / rho), dt / dx)


def split_step(u, dx, dt):
    half = np.exp(-0.5j * dt * (2 * np.pi * np.fft.fftfreq(len(u), dx)) ** 2)
    u = np.fft.ifft(half * np.fft.fft(u))
    return np.fft.ifft(half * np.fft.fft(u * np.exp(1j * dt * abs(u) ** 2)))


def rk4(f, t, y, h):
    a = f(t, y)
    b = f(t + h / 2, y + h / 2 * a)
    c = f(t + h / 2, y + h / 2 * b)
    return y + h / 6 * (a + 2 * b + 2 * c + f(t + h, y + h * c))


def strict(u, dx, dt, c):
    if abs(c) * dt > dx:
        raise ValueError("the step is too long")
    return u - c * dt / dx * (u - left(u))


def varying(u, x, dx, dt):
    flux = (2 + np.sin(x)) * u
    return u - dt / dx * (flux - left(flux))
