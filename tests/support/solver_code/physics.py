"""Solvers that are known for what they conserve, dissipate or keep bounded; claim_cases.py
says what.
"""

import numpy as np
from numpy import roll


def second(u, axis=0):
    return roll(u, 1, axis) - 2 * u + roll(u, -1, axis)


def upwind(u, dx, dt):
    return u - dt / dx * (u - roll(u, 1))


def one_face(u, dx, dt, leak=1e-9):
    flux = u.copy()
    inflow = roll(flux, 1)
    inflow[len(u) // 3] *= 1 + leak
    return u - dt / dx * (flux - inflow)


def long_grids_leak(u, dx, dt):
    return one_face(u, dx, dt, leak=1e-9 * (len(u) > 256))


def heat(u, dx, dt):
    return u + dt / dx**2 * second(u)


def heat_with_walls(u, dx, dt):
    return np.r_[u[0], heat(u, dx, dt)[1:-1], u[-1]]


def heat_in_the_plane(u, dx, dy, dt):
    return u + dt * (second(u, 0) / dx**2 + second(u, 1) / dy**2)


def heat_in_space(u, dx, dy, dz, dt):
    return u + dt * (second(u, 0) / dx**2 + second(u, 1) / dy**2 + second(u, 2) / dz**2)


def theta_method(u, dx, dt, theta=0.5):
    rate = (dt / dx**2 * (2 * np.cos(2 * np.pi * np.fft.rfftfreq(len(u))) - 2)).astype(u.dtype)
    return np.fft.irfft(
        np.fft.rfft(u) * (1 + (1 - theta) * rate) / (1 - theta * rate), len(u)
    ).astype(u.dtype)


def backward_euler(u, dx, dt):
    return theta_method(u, dx, dt, 1)


def conducting(u, x, dx, dt):
    east, west = (1 + (x + side * dx / 2) ** 2 / 4 for side in (1, -1))
    return u + dt / dx**2 * (east * (roll(u, -1) - u) - west * (u - roll(u, 1)))


def conducting_unbalanced(u, x, dx, dt):
    return u + dt / dx**2 * (
        (1 + x**2 / 4) * second(u) + x * dx / 4 * (roll(u, -1) - roll(u, 1)) * 1.001
    )


def minmod(a, b):
    return np.maximum(0, np.minimum(a, b)) + np.minimum(0, np.maximum(a, b))


def muscl(u, dx, dt):
    face = u + minmod(u - roll(u, 1), roll(u, -1) - u) / 2
    return u - dt / dx * (face - roll(face, 1))


def superbee(u, dx, dt, steep=2):
    a, b = u - roll(u, 1), roll(u, -1) - u
    one, other = minmod(steep * a, b), minmod(a, 2 * b)
    face = u + (1 - dt / dx) / 2 * np.where(abs(one) > abs(other), one, other)
    return u - dt / dx * (face - roll(face, 1))


def too_steep(u, dx, dt):
    a, b = u - roll(u, 1), roll(u, -1) - u
    face = u + (1 - dt / dx) / 2 * minmod(minmod(2.1 * a, 2 * b), (a + b) / 2)
    return u - dt / dx * (face - roll(face, 1))


def rusanov(u, dx, dt):
    right = roll(u, -1)
    flux = (u**2 + right**2) / 4 - np.maximum(abs(u), abs(right)) / 2 * (right - u)
    return u - dt / dx * (flux - roll(flux, 1))


def shallow_water(d, q, dx, dt):
    def stepped(u, flux):
        return (roll(u, 1) + roll(u, -1)) / 2 - dt / dx / 2 * (roll(flux, -1) - roll(flux, 1))

    return stepped(d, q), stepped(q, q**2 / d + d**2 / 2)


def leapfrog(u, u_prev, dx, dt):
    return 2 * u - u_prev + (dt / dx) ** 2 * second(u)


def yee(E, H, dx, dt):
    E = E + dt / dx * (H - roll(H, 1))
    return E, H + dt / dx * (roll(E, -1) - E)


def sine_gordon(u, v, dx, dt):
    v = v + dt * (second(u) / dx**2 - np.sin(u))
    return u + dt * v, v


def split_step(u, dx, dt):
    wavenumbers = 2 * np.pi * np.fft.fftfreq(len(u), float(dx))
    turned = np.fft.ifft(np.fft.fft(u) * np.exp(-1j * wavenumbers**2 * dt)).astype(u.dtype)
    return turned * np.exp(1j * dt * abs(turned) ** 2)


def spectral_rk4(u, dt):
    """On a period of 2π, which it is not told."""
    z = 1j * np.fft.rfftfreq(len(u), 1 / len(u)) * -dt
    z[-1] *= len(u) % 2
    return np.fft.irfft(np.fft.rfft(u) * (1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24), len(u)).astype(
        u.dtype
    )


def lagrangian(u, x, dt):
    return {"u": u, "x": x + dt * u}


def verlet(q, p, dt):
    p = p - dt / 2 * np.sin(q)
    q = q + dt * p
    return q, p - dt / 2 * np.sin(q)


def bouncing(q, p, dt):
    p = p - dt * abs(q)
    return q + dt * p, p


def runge_kutta(q, p, dt):
    def rate(y):
        return np.array([y[1], -np.sin(y[0])])

    y = np.array([q, p])
    a = rate(y)
    b = rate(y + dt / 2 * a)
    c = rate(y + dt / 2 * b)
    return y + dt / 6 * (a + 2 * b + 2 * c + rate(y + dt * c))


def adams(u, u_prev, dt):
    return u - dt * (1.5 * u - 0.5 * u_prev)


def parasitic(u, u_prev, dt):
    return -4 * u + 5 * u_prev - dt * (4 * u + 2 * u_prev)


def clipped(u, dx, dt):
    return np.maximum(0, u - dt / dx / 2 * (roll(u, -1) - roll(u, 1)))
