"""Correct solvers of each kind that the oracle takes. Their cases are in kind_cases.py.

The mutants of benchmarks/code_mutants.py change the arithmetic of every function here but those in
CONTROL, where a slip may leave the solver correct. Error control makes up for a slip in a stage, at
the cost of more steps.
"""

import numpy as np

CONTROL = ("substeps", "stages", "controlled", "iterated")


def ahead(u, axis=0):
    return np.roll(u, -1, axis)


def behind(u, axis=0):
    return np.roll(u, 1, axis)


def second_difference(u, h, axis=0):
    return ((ahead(u, axis) + behind(u, axis)) - 2 * u) / h**2


def burgers_rate(u, dx):
    return -(u * (ahead(u) - behind(u)) + ahead(u) ** 2 - behind(u) ** 2) / (6 * dx)


def minmod_rate(u, dx):
    left, right = u - behind(u), ahead(u) - u
    face = u + np.where(left * right > 0, np.where(abs(left) < abs(right), left, right), 0) / 2
    return (behind(face) - face) / dx


def heat_rate(u, dx, dy):
    return second_difference(u, dx) + second_difference(u, dy, 1)


def pendulum_rate(q, p):
    return p, -np.sin(q)


def mac_tendency(u, v, dx, dy, nu):
    uu, vv = ((u + behind(u)) / 2) ** 2, ((v + behind(v, 1)) / 2) ** 2
    uv = (u + ahead(u, 1)) * (v + ahead(v)) / 4
    return (
        nu * heat_rate(u, dx, dy) - (ahead(uu) - uu) / dx - (uv - behind(uv, 1)) / dy,
        nu * heat_rate(v, dx, dy) - (ahead(vv, 1) - vv) / dy - (uv - behind(uv)) / dx,
    )


def potential(u, v, dx, dy):
    """The field whose gradient has the divergence of (u, v)."""
    a, b = (2 * np.sin(np.pi * np.fft.fftfreq(n)) for n in u.shape)
    laplacian = -((a[:, None] / dx) ** 2 + (b / dy) ** 2)
    laplacian[0, 0] = np.inf
    divergence = (u - behind(u)) / dx + (v - behind(v, 1)) / dy
    return np.fft.ifft2(np.fft.fft2(divergence) / laplacian).real


def chorin(u, v, dx, dy, dt, nu):
    du, dv = mac_tendency(u, v, dx, dy, nu)
    u, v = u + dt * du, v + dt * dv
    q = potential(u, v, dx, dy)
    return u - (ahead(q) - q) / dx, v - (ahead(q, 1) - q) / dy, q / dt


def projected_rate(u, v, dx, dy):
    du, dv = mac_tendency(u, v, dx, dy, 0)
    q = potential(du, dv, dx, dy)
    return du - (ahead(q) - q) / dx, dv - (ahead(q, 1) - q) / dy


def spectral_flow(y, dt, nu, spacings):
    """Heun's method for the velocities, stacked in y, in any number of dimensions."""
    axes = range(1, y.ndim)
    lines = (np.fft.fftfreq(n) * (2 * np.arange(n) != n) for n in y.shape[1:])
    k = 2j * np.pi * np.array(np.meshgrid(*(f / h for f, h in zip(lines, spacings)), indexing="ij"))
    square = (k * k).sum(0)

    def rate(w):
        spectrum = np.fft.fftn(w, axes=axes)
        fluxes = np.fft.fftn(w[:, None] * w, axes=range(2, y.ndim + 1))
        f = nu * square * spectrum - (k * fluxes).sum(1)
        return np.fft.ifftn(f - k * (k * f).sum(0) / np.where(square, square, 1), axes=axes).real

    return y + dt / 2 * (rate(y) + rate(y + dt * rate(y)))


def spectral_plane(u, v, dx, dy, dt, nu):
    return tuple(spectral_flow(np.array([u, v]), dt, nu, (dx, dy)))


def spectral_space(u, v, w, dx, dy, dz, dt, nu):
    return tuple(spectral_flow(np.array([u, v, w]), dt, nu, (dx, dy, dz)))


def vorticity(w, dx, dy, dt):
    def stream(w):
        a, b = (2 * np.sin(np.pi * np.fft.fftfreq(n)) for n in w.shape)
        square = (a[:, None] / dx) ** 2 + (b / dy) ** 2
        return np.fft.ifft2(np.fft.fft2(w) / np.where(square, square, np.inf)).real

    psi = stream(w)
    u, v = (ahead(psi, 1) - behind(psi, 1)) / (2 * dy), (behind(psi) - ahead(psi)) / (2 * dx)
    w = w - dt * (
        (ahead(u * w) - behind(u * w)) / (2 * dx) + (ahead(v * w, 1) - behind(v * w, 1)) / (2 * dy)
    )
    return w, stream(w)


def constrained_transport(a, b, dx, dy, dt):
    """The field (a, b), carried by the velocity (1, 2)."""
    electric = (a + ahead(a, 1)) - (b + ahead(b)) / 2
    return a - dt * (electric - behind(electric, 1)) / dy, b + dt * (
        electric - behind(electric)
    ) / dx


def dae(y, z, dt):
    """The trapezoidal rule for y' = z - y, 0 = z + y^2."""
    known = y + dt / 2 * (z - y)
    y = 2 * known / (1 + dt / 2 + np.sqrt((1 + dt / 2) ** 2 + 2 * dt * known))
    return y, -y * y


def rattle(a, b, p, q, dt):
    """A pendulum of length 1 at (a, b), with the momentum (p, q)."""
    x, y = a + dt * p, b + dt * (q - dt / 2)
    along = x * a + y * b
    excess = x * x + y * y - 1
    pull = excess / (along + np.sqrt(along**2 - excess))
    p, q = p - pull * a / dt, q - dt - pull * b / dt
    a, b = x - pull * a, y - pull * b
    across = a * p + b * q
    return a, b, p - across * a, q - across * b


def lax_wendroff(u, dx, dt):
    return u - dt / dx / 2 * (ahead(u) - behind(u)) + dt**2 / 2 * second_difference(u, dx)


def substeps(span, longest):
    count = int(np.ceil(span / longest))
    return [span / count] * count


def own_steps(u, dx, T):
    for dt in substeps(T, 0.77 * dx):
        u = lax_wendroff(u, dx, dt)
    return u


def stages(f, t, y, dt):
    first = f(t, y)
    second = f(t + dt / 2, y + dt / 2 * first)
    return first, second, f(t + 3 * dt / 4, y + 3 * dt / 4 * second)


def bogacki_shampine(f, t, y, dt):
    """A step of third order, and its stages."""
    first, second, third = stages(f, t, y, dt)
    return y + dt * (2 * first + 3 * second + 4 * third) / 9, (first, second, third)


def controlled(f, t, y, span, tol):
    end, dt = t + span, span / 4
    for _ in range(5000):
        dt = min(dt, end - t)
        new, slopes = bogacki_shampine(f, t, y, dt)
        estimate = dt * (np.tensordot([-5 / 72, 1 / 12, 1 / 9], slopes, 1) - f(t + dt, new) / 8)
        error = np.max(abs(estimate) / (tol * (1 + abs(y))))
        if error <= 1:
            if dt == end - t:
                return new
            t, y = t + dt, new
        dt *= min(3, max(0.2, 0.8 / (error + 1e-9) ** (1 / 3)))
    raise RuntimeError("too many steps")


def adaptive_pendulum(q, p, t, T, tol):
    def forced(t, y):
        return np.array([y[1], np.cos(t) / 5 - np.sin(y[0])])

    return tuple(controlled(forced, t, np.array([q, p]), T, tol))


def adaptive_lines(u, dx, T, tol):
    return controlled(lambda t, v: (behind(v) - ahead(v)) / (2 * dx), 0, u, T, tol)


def iterated(sweep, u):
    for _ in range(10_000):
        if abs((new := sweep(u)) - u).max() <= 1e-11 * abs(u).max():
            return new
        u = new
    raise RuntimeError("no convergence")


def jacobi(u, dx, dt):
    r = dt / dx**2
    return iterated(lambda v: (u + r * (ahead(v) + behind(v))) / (1 + 2 * r), u)


def paired_heat(u, dx, dt):
    return u + dt * second_difference(u, dx)


def repeated_end(u, dx, dt):
    new = lax_wendroff(u[:-1], dx, dt)
    return np.r_[new, new[:1]]


def powers_of_two(u, dx, dt):
    assert len(u) in (16, 32, 64, 128)
    return lax_wendroff(u, dx, dt)


def in_place(u, dx, dt):
    u[:] = lax_wendroff(u, dx, dt)


def yee(e, b, dx, dt):
    e = e - dt / dx * (b - behind(b))
    return e, b - dt / dx * (ahead(e) - e)


def leapfrog(u, u_prev, dx, dt):
    return 2 * u - u_prev + dt**2 * second_difference(u, dx)


def adams_bashforth(u, u_prev, dx, dt):
    return u + dt * (3 * burgers_rate(u, dx) - burgers_rate(u_prev, dx)) / 2
