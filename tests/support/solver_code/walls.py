"""Right solvers that apply their own boundary conditions, and some whose walls are unstable."""

import numpy as np
from scipy.linalg import solve_banded


def _second(u, axis, mode="edge"):
    """Second differences, with a mirror at each wall: "edge" for centres, "reflect" for nodes."""
    widths = [(int(k == axis),) * 2 for k in range(u.ndim)]
    return np.diff(np.pad(u, widths, mode), 2, axis)


def insulated(u, dx, dt):
    return u + dt / dx**2 * _second(u, 0)


def insulated_nodes(u, dx, dt):
    return u + dt / dx**2 * _second(u, 0, "reflect")


def insulated_single(u, dx, dt):
    return insulated(u, dx, dt)


def insulated_mantle(u, dx, dt, kappa):
    return u + kappa * dt / dx**2 * _second(u, 0)


def insulated_plane(u, dx, dy, dt):
    return u + dt * (_second(u, 0, "reflect") / dx**2 + _second(u, 1, "reflect") / dy**2)


def insulated_box(u, dx, dy, dz, dt):
    return u + dt * sum(_second(u, axis) / h**2 for axis, h in enumerate((dx, dy, dz)))


def insulated_rate(u, dx, dy):
    return _second(u, 0) / dx**2 + _second(u, 1) / dy**2


def crank_nicolson(u, dx, dt):
    r = dt / dx**2 / 2
    bands = np.outer([-r, 1 + 2 * r, -r], np.ones(len(u)))
    bands[1, [0, -1]] -= r
    return solve_banded((1, 1), bands, u + r * _second(u, 0))


def uneven_nodes(u, x):
    """Finite volumes about the nodes, with the conductivity 1 + x."""
    gaps = np.diff(x)
    flux = (1 + (x[1:] + x[:-1]) / 2) * np.diff(u) / gaps
    return np.diff(np.pad(flux, 1)) / (np.r_[0, gaps] + np.r_[gaps, 0]) * 2


def held(u, dx, dt):
    return u + dt / dx**2 * np.pad(np.diff(u, 2), 1)


def viscous_burgers(u, dx, dt):
    flux = (u[1:] ** 2 + u[:-1] ** 2) / 4 - np.diff(u) / dx
    return np.pad(u[1:-1] - dt / dx * np.diff(flux), 1)


def inflow(u, dx, dt):
    return u - dt / dx * np.diff(u, prepend=0)


def summation_by_parts(u, dx):
    """Central differences, with the inflow value 0 imposed by a penalty."""
    rate = -np.gradient(u, dx)
    rate[0] -= 2 / dx * u[0]
    return rate


def string(u, u_prev, dx, dt):
    return 2 * u - u_prev + (dt / dx) ** 2 * _second(u, 0, "reflect")


def acoustics(p, v, dx, dt):
    """v lies on the right face of each cell, so its last value is on the wall."""
    v = np.r_[v[:-1] - dt / dx * np.diff(p), 0]
    return p - dt / dx * np.diff(v, prepend=0), v


def _mirrored(h, m, width):
    h, m = np.pad(h, width, "symmetric"), np.pad(m, width, "symmetric")
    m[:width], m[-width:] = -m[:width], -m[-width:]
    return np.array([h, m])


def _rusanov(left, right):
    fluxes = [np.array([m, m**2 / h + h**2 / 2]) for h, m in (left, right)]
    speed = np.maximum(*(abs(m / h) + np.sqrt(h) for h, m in (left, right)))
    return (sum(fluxes) - speed * (right - left)) / 2


def basin(h, m, dx, dt):
    q = _mirrored(h, m, 1)
    return tuple(q[:, 1:-1] - dt / dx * np.diff(_rusanov(q[:, :-1], q[:, 1:])))


def limited_basin(h, m, dx, dt):
    def euler(h, m):
        q = _mirrored(h, m, 2)
        a, b = np.diff(q)[:, :-1], np.diff(q)[:, 1:]
        slope, q = np.where(a * b > 0, np.where(abs(a) < abs(b), a, b), 0) / 2, q[:, 1:-1]
        return q[:, 1:-1] - dt / dx * np.diff(_rusanov((q + slope)[:, :-1], (q - slope)[:, 1:]))

    return tuple((np.array([h, m]) + euler(*euler(h, m))) / 2)


def cold_plane(u, dx, dy, dt):
    """A parabola gives the ghost values at y = 1, which is unstable before the interior is."""
    ghosts = np.c_[u[:, :1], u, u[:, -2:-1] / 3 - 2 * u[:, -1:]]
    return u + dt * (_second(u, 0) / dx**2 + np.diff(ghosts, 2, 1) / dy**2)


def stiff_corner(u, dx, dy, dt):
    change = dt * insulated_rate(u, dx, dy)
    change[0, -1] *= 4
    return u + change


def weak_penalty(u, dx):
    """The penalty has the wrong sign."""
    rate = -np.gradient(u, dx)
    rate[0] += 2 / dx * u[0]
    return rate


def basin_with_a_stiff_wall(h, m, dx, dt):
    """The wall pushes back on the momentum eight times too hard."""
    new_h, new_m = basin(h, m, dx, dt)
    new_m[-1] -= 7 * dt / dx * np.sqrt(h[-1]) * m[-1]
    return new_h, new_m


def burgers_with_a_stiff_wall(u, dx, dt):
    new = viscous_burgers(u, dx, dt)
    new[1] -= 4 * dt / dx**2 * u[1]
    return new


def particle_in_a_box(psi, dx, dt):
    r = 1j * dt / dx**2 / 2
    bands = np.outer([-r, 1 + 2 * r, -r], np.ones(len(psi) - 2))
    inner = psi[1:-1]
    return np.pad(solve_banded((1, 1), bands, inner + r * np.diff(np.pad(inner, 1), 2)), 1)
