"""Small solvers with faults of kinds that real ones have had, each beside its mended twin."""

import numpy as np


def drag_absolute(v, w, dt):
    return v - dt * np.abs(v) * (v - w), w


def drag_relative(v, w, dt):
    return v - dt * np.abs(v - w) * (v - w), w


def _second_difference(u):
    return np.roll(u, -1) - 2 * u + np.roll(u, 1)


def laplacian_over_h(u, dx):
    return _second_difference(u) / dx


def laplacian(u, dx):
    return _second_difference(u) / dx**2


def weights_off(u, dx):
    return (1.0001 * np.roll(u, -1) - 2 * u + np.roll(u, 1)) / dx**2


def _finite_volumes(x, u, dt, swapped):
    distance = np.diff(x)
    width = np.concatenate([distance[:1], (x[2:] - x[:-2]) / 2, distance[-1:]])
    new = u.copy()
    if swapped:
        new[1:-1] += dt * np.diff(np.diff(u) / width[:-1]) / distance[1:]
    else:
        new[1:-1] += dt * np.diff(np.diff(u) / distance) / width[1:-1]
    return new


def widths_swapped(x, u, dt):
    return _finite_volumes(x, u, dt, True)


def widths_right(x, u, dt):
    return _finite_volumes(x, u, dt, False)


def _runge_kutta(t, u, dt, f, advance):
    k1 = f(t, u)
    k2 = f(t + advance / 2, u + dt / 2 * k1)
    k3 = f(t + advance / 2, u + dt / 2 * k2)
    k4 = f(t + advance, u + dt * k3)
    return u + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def stages_at_start(t, u, dt, f):
    return _runge_kutta(t, u, dt, f, 0)


def runge_kutta(t, u, dt, f):
    return _runge_kutta(t, u, dt, f, dt)


def _central(a, axis, step):
    return (np.roll(a, -1, axis) - np.roll(a, 1, axis)) / (2 * step)


def curl_wrong_sign(u, v, dx, dy):
    return _central(v, 0, dx) + _central(u, 1, dy)


def curl(u, v, dx, dy):
    return _central(v, 0, dx) - _central(u, 1, dy)


def _limited(u, dx, dt, c, on):
    right, left = np.roll(u, -1) - u, u - np.roll(u, 1)
    slope = np.where(right * left > 0, np.sign(left) * np.minimum(abs(left), abs(right)), 0) * on
    weight = (1 - abs(c) * dt / dx) / 2
    flux = c * (u + weight * slope if c > 0 else np.roll(u - weight * slope, -1))
    return u - dt / dx * (flux - np.roll(flux, 1))


def limiter_one_way(u, dx, dt, c):
    return _limited(u, dx, dt, c, c > 0)


def limiter(u, dx, dt, c):
    return _limited(u, dx, dt, c, True)


def _jacobi(u, dx, dt, converged):
    ratio, new = dt / dx**2, u
    for _ in range(2000):
        old, new = new, (u + ratio * (np.roll(new, 1) + np.roll(new, -1))) / (1 + 2 * ratio)
        if converged(np.abs(new - old).max()):
            break
    return new


def absolute_tolerance(u, dx, dt):
    return _jacobi(u, dx, dt, lambda change: change < 1e-10)


def relative_tolerance(u, dx, dt):
    return _jacobi(u, dx, dt, lambda change: change <= 1e-10 * np.abs(u).max())


def loose_relative_tolerance(u, dx, dt):
    return _jacobi(u, dx, dt, lambda change: change <= 1e-7 * np.abs(u).max())


def forward_euler(u, dx, dt):
    return u + dt / dx**2 * _second_difference(u)


def spectral(u, dx, dt):
    k = 2 * np.pi * np.fft.rfftfreq(len(u), dx)
    return np.fft.irfft(np.fft.rfft(u) * np.exp(-(k**2) * dt), len(u))


def crank_nicolson_with_walls(u, dx, dt):
    n = len(u)
    second = (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1)) * (dt / dx**2 / 2)
    second[[0, -1]] = 0
    return np.linalg.solve(np.eye(n) - second, u + second @ u)


def heat_3d(u, dx, dy, dz, dt):
    return u + dt * sum(
        (np.roll(u, 1, a) - 2 * u + np.roll(u, -1, a)) / h**2 for a, h in enumerate((dx, dy, dz))
    )


def heat_2d_with_one_spacing(u, dx, dt):
    return u + dt * sum((np.roll(u, 1, a) - 2 * u + np.roll(u, -1, a)) / dx**2 for a in (0, 1))


def heat_2d(u, dx, dy, dt):
    return u + dt * sum(
        (np.roll(u, 1, a) - 2 * u + np.roll(u, -1, a)) / h**2 for a, h in enumerate((dx, dy))
    )


def shallow_water(d, q, g, dx, dt):
    def advance(a, flux):
        return (np.roll(a, 1) + np.roll(a, -1)) / 2 - dt * _central(flux, 0, dx)

    return {"d": advance(d, q), "q": advance(q, q**2 / d + g * d**2 / 2)}


def verlet(p, q, dt):
    half = p - dt / 2 * np.sin(q)
    q = q + dt * half
    return half - dt / 2 * np.sin(q), q


def fourier_derivative(u, dx):
    return np.fft.irfft(2j * np.pi * np.fft.rfftfreq(len(u), dx) * np.fft.rfft(u), len(u))


def pseudospectral_burgers(u, dx, dt):
    def rate(v):
        return -fourier_derivative(v * v / 2, dx)

    return u + dt * rate(u + dt / 2 * rate(u))


def polar_laplacian(r, u, dr, dtheta):
    r, result = r[:, None], np.zeros_like(u)
    flux = (r[1:] + r[:-1]) / 2 * np.diff(u, axis=0) / dr
    result[1:-1, 1:-1] = (np.diff(flux, axis=0) / dr)[:, 1:-1] / r[1:-1]
    result[1:-1, 1:-1] += np.diff(u, 2, axis=1)[1:-1] / (r[1:-1] * dtheta) ** 2
    return result


def backward_euler(u, dx, dt):
    one = np.eye(len(u), dtype=u.dtype)
    return np.linalg.solve(
        one - dt / dx**2 * (np.roll(one, 1, 0) - 2 * one + np.roll(one, -1, 0)), u
    )


def weno(u, dx, sign=1):
    a, b, d, e = (np.roll(u, k) - u for k in (2, 1, -1, -2))
    pairs = ((a - 2 * b, a - 4 * b), (b + d, b - sign * d), (e - 2 * d, e - 4 * d))
    weights = [
        w / (1e-6 + 13 / 12 * p**2 + q**2 / 4) ** 2 for w, (p, q) in zip((0.1, 0.6, 0.3), pairs)
    ]
    face = u + sum(w * q for w, q in zip(weights, (2 * a - 7 * b, 2 * d - b, 5 * d - e))) / (
        6 * sum(weights)
    )
    return (face - np.roll(face, 1)) / dx


def gradient(x, u):
    return np.gradient(u, x, edge_order=2)


def varying_conductivity(x, u, dx, dt):
    flux = (1 + (x + dx / 2) ** 2 / 4) * (np.roll(u, -1) - u) / dx
    return u + dt * (flux - np.roll(flux, 1)) / dx
