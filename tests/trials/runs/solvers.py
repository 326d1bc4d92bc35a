from functools import partial

import numpy as np

R = np.roll


def insulated(u, dx, dt):
    return u + dt / dx**2 * np.diff(np.r_[u[0], u, u[-1]], 2)


def insulated_leak(u, dx, dt):
    """The right wall is mirrored about the last point, as for nodes, on a grid of centres."""
    return u + dt / dx**2 * np.diff(np.r_[u[0], u, u[-2]], 2)


def cold_walls(u, dx, dt):
    """A parabola through the wall gives the ghost value. That lowers the limit of dt/dx^2 from 0.5 to 0.433."""
    return u + dt / dx**2 * np.diff(np.r_[u[1] / 3 - 2 * u[0], u, u[-2] / 3 - 2 * u[-1]], 2)


def _burgers(u, dx, dt, speed):
    right = R(u, -1)
    flux = (u**2 + right**2) / 4 - speed(u, right) / 2 * (right - u)
    return u - dt / dx * (flux - R(flux, 1))


def rusanov(u, dx, dt):
    return _burgers(u, dx, dt, lambda a, b: np.maximum(abs(a), abs(b)))


def roe(u, dx, dt):
    """With no entropy fix, it keeps an expansion shock for ever."""
    return _burgers(u, dx, dt, lambda a, b: abs(a + b) / 2)


def advective(u, dx, dt):
    """Not in conservation form, so its shocks have the wrong speed."""
    return u - dt / dx * u * np.where(u > 0, u - R(u, 1), R(u, -1) - u)


def _euler(v, dx, dt):
    return v + dt / dx**2 * (R(v, 1) - 2 * v + R(v, -1))


def three_stages(u, dx, dt):
    euler = partial(_euler, dx=dx, dt=dt)
    return u / 3 + 2 / 3 * euler((3 * u + euler(euler(u))) / 4)


def three_stages_slip(u, dx, dt):
    """Consistent, but of order 1 in time; with dt ~ dx^2 the error in space hides that."""
    euler = partial(_euler, dx=dx, dt=dt)
    return u / 3 + 2 / 3 * euler((euler(u) + u) / 2)


def elements(n, source, exact, share=0.5):
    """Linear elements for -u'' = f, on an uneven mesh of its own."""
    x = np.linspace(0, 1, n + 1)
    x[1:-1] += np.random.default_rng(n).uniform(-0.3, 0.3, n - 1) / n
    h = np.diff(x)
    matrix = np.diag(np.r_[1 / h, 0] + np.r_[0, 1 / h]) - np.diag(1 / h, 1) - np.diag(1 / h, -1)
    f = source((x[1:] + x[:-1]) / 2) * h
    load = np.r_[share * f, 0] + np.r_[0, (1 - share) * f]
    matrix[[0, -1]], load[[0, -1]] = np.eye(n + 1)[[0, -1]], exact(x[[0, -1]])
    return {"x": x, "u": np.linalg.solve(matrix, load)}


def elements_lopsided(n, source, exact):
    return elements(n, source, exact, share=1.0)
