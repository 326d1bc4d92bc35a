"""Right solvers, each with a switch that puts one fault into it. They are in pair_cases.py.

`discover` is told only the equation and the function.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded

from .kinds import ahead, behind, heat_rate, lax_wendroff, mac_tendency, second_difference


def minmod(a, b):
    return np.where(a * b > 0, np.where(abs(a) < abs(b), a, b), 0)


def upwind(fault):
    def step(u, dx, dt, c):
        ratio = c * dt / dx * (1.02 if fault else 1)
        return u - ratio * (u - behind(u) if c > 0 else ahead(u) - u)

    return step


def burgers(fault):
    """Rusanov's flux; or Roe's, with no entropy fix."""

    def step(u, dx, dt):
        right = ahead(u)
        speed = abs(u + right) / 2 if fault else np.maximum(abs(u), abs(right))
        flux = (u**2 + right**2) / 4 - speed / 2 * (right - u)
        return u - dt / dx * (flux - behind(flux))

    return step


def traffic(fault):
    """Godunov's flux for u(1 - u); or Murman's, with no entropy fix."""

    def f(u):
        return u * (1 - u)

    def step(u, dx, dt):
        right = ahead(u)
        flux = np.minimum(f(np.minimum(u, 0.5)), f(np.maximum(right, 0.5)))
        flux = np.where(u + right < 1, f(u), f(right)) if fault else flux
        return u - dt / dx * (flux - behind(flux))

    return step


def burgers_between_walls(fault):
    """Godunov's method with outflow at the ends; or upwinding of the advective form."""

    def step(u, dx, dt):
        v = np.pad(u, 1, "edge")
        if fault:
            return u - dt / dx * u * np.where(u > 0, np.diff(v)[:-1], np.diff(v)[1:])
        flux = np.maximum(np.maximum(v[:-1], 0) ** 2, np.minimum(v[1:], 0) ** 2) / 2
        return u - dt / dx * np.diff(flux)

    return step


def richtmyer(fault):
    """Two-step Lax-Wendroff for Burgers' equation, which oscillates at a shock."""

    def step(u, dx, dt):
        half = (u + ahead(u)) / 2 - dt / dx * (ahead(u) ** 2 - u**2) / 4
        if fault:
            return u - dt / dx * u * (half - behind(half))
        return u - dt / dx * (half**2 - behind(half) ** 2) / 2

    return step


def weno_z(fault):
    """WENO-Z with three Runge-Kutta stages. The fault is a mistyped weight in the last."""

    def rate(u, dx):
        a, b, c, d, e = (np.roll(u, k) for k in (2, 1, 0, -1, -2))
        faces = [2 * a - 7 * b + 11 * c, 5 * c + 2 * d - b, 2 * c + 5 * d - e]
        rough = [
            13 / 12 * (a - 2 * b + c) ** 2 + (a - 4 * b + 3 * c) ** 2 / 4,
            13 / 12 * (b - 2 * c + d) ** 2 + (b - d) ** 2 / 4,
            13 / 12 * (c - 2 * d + e) ** 2 + (3 * c - 4 * d + e) ** 2 / 4,
        ]
        tau = abs(rough[0] - rough[2])
        weights = [w * (1 + (tau / (r + 1e-40)) ** 2) for w, r in zip((0.1, 0.6, 0.3), rough)]
        face = sum(w * f for w, f in zip(weights, faces)) / sum(weights) / 6
        return (behind(face) - face) / dx

    def step(u, dx, dt):
        one = u + dt * rate(u, dx)
        two = (3 * u + one + dt * rate(one, dx)) / 4
        return u / 3 + 2 / 3 * (two + dt * rate(two, dx) * (0.99 if fault else 1))

    return step


def exponential(fault):
    """Exponential time differencing of first order for viscous Burgers, in Fourier space."""

    def step(u, dx, dt, nu=0.1):
        k = 2 * np.pi * np.fft.rfftfreq(len(u), dx)
        z = -nu * k**2 * dt
        phi = np.expm1(z) / np.where(z, z, 1)
        slope = 1j * k * (2 * np.arange(len(k)) != len(u))
        flux = np.fft.rfft(u**2 if fault else u**2 / 2)
        return np.fft.irfft(np.exp(z) * np.fft.rfft(u) - dt * phi * slope * flux, len(u))

    return step


def shallow_water(fault):
    """Minmod slopes, Rusanov's flux and two stages. The fault takes the speed from one side."""

    def euler(q, ratio, g):
        slope = minmod(q - behind(q, 1), ahead(q, 1) - q) / 2
        sides = q + slope, ahead(q - slope, 1)
        fluxes = [np.array([m, m**2 / h + g * h**2 / 2]) for h, m in sides]
        speeds = [abs(m / h) + np.sqrt(g * h) for h, m in sides]
        speed = speeds[0] if fault else np.maximum(*speeds)
        flux = (sum(fluxes) - speed * (sides[1] - sides[0])) / 2
        return q - ratio * (flux - behind(flux, 1))

    def step(h, m, dx, dt, g):
        q = np.array([h, m])
        return tuple((q + euler(euler(q, dt / dx, g), dt / dx, g)) / 2)

    return step


def plane(fault):
    def step(u, dx, dy, dt):
        return u + dt * heat_rate(u, dx, dx if fault else dy)

    return step


def right_side(fault):
    def rate(u, dx):
        return (u - ahead(u)) / dx if fault else (behind(u) - u) / dx

    return rate


def ode_right_side(fault):
    def rate(q, p):
        return p, -q if fault else -np.sin(q)

    return rate


def repeated_end(fault):
    """On linspace(0, L, n). The fault takes the repeated point for the first one's neighbour."""

    def step(u, dx, dt):
        new = u - dt / dx * (u - behind(u))
        new[0] = new[-1] = u[0] - dt / dx * (u[0] - u[-1 if fault else -2])
        return new

    return step


def ghost_points(fault):
    """Periodic, with a ghost point at each end that is filled before the step."""

    def step(u, dx, dt):
        u[0], u[-1] = u[-2], u[1]
        u[1:-1] += dt / dx**2 * (u[2:] - 2 * u[1:-1] + u[:-2]) * (dx if fault else 1)
        return u

    return step


def in_place(fault):
    """The fault reads values that the loop has overwritten already."""

    def step(u, dx, dt):
        old = u if fault else u.copy()
        for j in range(len(u)):
            u[j] -= dt / dx * (old[j] - old[j - 1])

    return step


def insulated(fault):
    """Cell centres. The fault mirrors one wall as if they were nodes."""

    def step(u, dx, dt):
        return u + dt / dx**2 * np.diff(np.r_[u[0], u, u[-2 if fault else -1]], 2)

    return step


def insulated_implicit(fault):
    """Backward Euler on nodes. The fault lets a thousandth of the wall's value out."""

    def step(u, dx, dt):
        r = dt / dx**2
        bands = np.outer([-r, 1 + 2 * r, -r], np.ones(len(u)))
        bands[0, 1] = bands[2, -2] = -2 * r
        bands[1, 0] += r / 1000 * fault
        return solve_banded((1, 1), bands, u)

    return step


def copied_walls(fault):
    """No flux, by copying the neighbour to the wall. The fault is not in divergence form."""

    def step(u, dx, dt):
        mean = (u[1:] + u[:-1]) / 2
        change = np.diff(mean * np.diff(u))
        if fault:
            change = u[1:-1] * np.diff(u, 2) + ((u[2:] - u[:-2]) / 2) ** 2
        return np.pad(u[1:-1] + dt / dx**2 * change, 1, "edge")

    return step


def cold_walls(fault):
    """Both walls at 0. The fault is a sign, which makes one of them a source."""

    def step(u, dx, dt):
        return u + dt / dx**2 * np.diff(np.r_[-u[0], u, 3 * u[-1] if fault else -u[-1]], 2)

    return step


def basin(fault):
    """Shallow water between solid walls. The fault reflects only most of the momentum."""

    def step(h, m, dx, dt):
        h, m = np.pad(h, 1, "edge"), np.r_[-m[0], m, -m[-1] * (0.95 if fault else 1)]
        q, flux = np.array([h, m]), np.array([m, m**2 / h + h**2 / 2])
        speed = abs(m / h) + np.sqrt(h)
        faces = flux[:, 1:] + flux[:, :-1] - np.maximum(speed[1:], speed[:-1]) * np.diff(q)
        return tuple(q[:, 1:-1] - dt / dx * np.diff(faces) / 2)

    return step


def yee(fault):
    """The fault updates both fields from old values, which is unstable."""

    def step(e, b, dx, dt):
        new = e - dt / dx * (b - behind(b))
        return new, b - dt / dx * np.diff(np.r_[e, e[:1]] if fault else np.r_[new, new[:1]])

    return step


def projection(fault):
    """Chorin's method on a MAC grid. The fault inverts another Laplacian than its own."""

    def step(u, v, dx, dy, dt, nu=0.1):
        du, dv = mac_tendency(u, v, dx, dy, nu)
        u, v = u + dt * du, v + dt * dv
        a, b = (2 * np.pi * np.fft.fftfreq(n) for n in u.shape)
        a, b = (a, b) if fault else (2 * np.sin(a / 2), 2 * np.sin(b / 2))
        laplacian = -((a[:, None] / dx) ** 2 + (b / dy) ** 2)
        laplacian[0, 0] = np.inf
        divergence = (u - behind(u)) / dx + (v - behind(v, 1)) / dy
        q = np.fft.ifft2(np.fft.fft2(divergence) / laplacian).real
        return u - (ahead(q) - q) / dx, v - (ahead(q, 1) - q) / dy

    return step


def algebraic(fault):
    """Backward Euler for y' = z - y, 0 = z + y^2. The fault takes z from the old y."""

    def step(y, z, dt):
        new = 2 * y / (1 + dt + np.sqrt((1 + dt) ** 2 + 4 * dt * y))
        return new, -((y if fault else new) ** 2)

    return step


def tied_step(fault):
    """It takes dt = 0.4 dx^2/nu. The fault is a lopsided stencil, which adds a drift."""

    def step(u, dx, nu):
        dt = 0.4 * dx**2 / nu
        return u + nu * dt * second_difference(u, dx) + fault * dt * (ahead(u) - u) / dx / 10

    return step


def own_steps(fault):
    """The fault runs past the end of the span."""

    def run(u, dx, T):
        left = T
        while left > 1e-12 * T:
            dt = 0.77 * dx if fault else min(0.77 * dx, left)
            u, left = lax_wendroff(u, dx, dt), left - dt
        return u

    return run


def adaptive(fault):
    """The fault is an absolute tolerance that is stuck."""

    def run(f, y, t, T, rtol):
        return solve_ivp(f, (t, t + T), y, rtol=rtol, atol=1e-3 if fault else rtol).y[:, -1]

    return run


def iteration(fault):
    """Backward Euler by Gauss-Seidel sweeps in red and black. The fault is a leak."""

    def step(u, dx, dt):
        r, new = dt / dx**2, u.copy()
        if r > 2:
            raise ValueError("the step is too long for the iteration")
        while True:
            old = new.copy()
            for colour in (slice(0, None, 2), slice(1, None, 2)):
                swept = (u + r * (ahead(new) + behind(new))) / (1 + 2 * r + 1e-3 * r * fault)
                new[colour] = swept[colour]
            if abs(new - old).max() <= 1e-10 * abs(u).max():
                return new

    return step


def some_sizes(fault):
    def step(u, dx, dt):
        assert len(u) in (16, 32, 64, 128), "compiled for these sizes only"
        new = lax_wendroff(u, dx, dt)
        new[0] = u[0] if fault else new[0]
        return new

    return step


def leapfrog(fault):
    def step(u, u_prev, dx, dt, c):
        return 2 * u - u_prev + (c if fault else c**2) * dt**2 * second_difference(u, dx)

    return step


def split_step(fault):
    def step(u, dx, dt):
        half = np.exp(-0.5j * dt * (2 * np.pi * np.fft.fftfreq(len(u), dx)) ** 2)
        u = np.fft.ifft(half * np.fft.fft(u))
        return np.fft.ifft(half * np.fft.fft(u * np.exp(1j * dt * abs(u) ** (1 if fault else 2))))

    return step


def single(fault):
    def step(u, dx, dt):
        new = u + dt * second_difference(u, dx)
        return (np.maximum(new, -0.5) if fault else new).astype(np.float32)

    return step


def runge_kutta(fault):
    """Heun's method for any right side. The fault never advances the time."""

    def step(f, t, y, h):
        slope = f(0 if fault else t, y)
        return y + h / 2 * (slope + f(0 if fault else t + h, y + h * slope))

    return step


def forced(fault):
    """Forward Euler with a source. The fault forgets to multiply it by dt."""

    def step(u, x, t, dx, dt, source):
        return u + dt * second_difference(u, dx) + (dx if fault else dt) * source(x, t)

    return step


def given_walls(fault):
    """The walls take the exact values. The fault takes those of the neighbouring point."""

    def step(u, x, t, dx, dt, source, exact):
        new = u + dt * (second_difference(u, dx) + source(x, t))
        new[[0, -1]] = exact(x[[1, -1] if fault else [0, -1]], t + dt)
        return new

    return step


def poisson(fault):
    """For -u'' = source. The fault is the sign of the source."""

    def solve(x, dx, source, exact):
        bands = np.outer([-1.0, 2, -1], np.ones(len(x)))
        bands[1, [0, -1]], bands[0, 1], bands[2, -2] = 1, 0, 0
        load = dx**2 * source(x) * (-1 if fault else 1)
        load[[0, -1]] = exact(x[[0, -1]])
        return solve_banded((1, 1), bands, load)

    return solve


def homogeneous_poisson(fault):
    """The same with 0 on the walls. The fault is a missing power of dx."""

    def solve(x, dx, source):
        bands = np.outer([-1.0, 2, -1], np.ones(len(x) - 2))
        return np.pad(solve_banded((1, 1), bands, dx ** (2 - fault) * source(x[1:-1])), 1)

    return solve


def elements(fault):
    """Linear elements on a mesh of their own. The fault gives a cell's load to one end."""

    def solve(n, source, exact):
        x = np.linspace(0, 1, n + 1)
        x[1:-1] += np.random.default_rng(n).uniform(-0.3, 0.3, n - 1) / n
        h, share = np.diff(x), 1 if fault else 0.5
        matrix = np.diag(np.r_[1 / h, 0] + np.r_[0, 1 / h]) - np.diag(1 / h, 1) - np.diag(1 / h, -1)
        cells = source((x[1:] + x[:-1]) / 2) * h
        load = np.r_[share * cells, 0] + np.r_[0, (1 - share) * cells]
        matrix[[0, -1]], load[[0, -1]] = np.eye(n + 1)[[0, -1]], exact(x[[0, -1]])
        return {"x": x, "u": np.linalg.solve(matrix, load)}

    return solve
