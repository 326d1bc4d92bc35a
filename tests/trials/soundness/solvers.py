import numpy as np
from scipy.integrate import solve_ivp

R = np.roll


def upwind(u, dx, dt, a):
    return u - a * dt / dx * (u - np.roll(u, 1))


def _mc(q):
    a, b = q - R(q, 1, -1), R(q, -1, -1) - q
    return np.where(
        a * b > 0, np.sign(a) * np.minimum(abs(a + b) / 2, 2 * np.minimum(abs(a), abs(b))), 0
    )


def euler_rhs(rho, m, E, dx):
    """MUSCL on the primitive variables with the MC limiter, and Rusanov's flux."""
    q = np.array([rho, m / rho, 0.4 * (E - m * m / rho / 2)])
    s = _mc(q)

    def side(r, u, p):
        e = p / 0.4 + r * u * u / 2
        return (
            np.array([r, r * u, e]),
            np.array([r * u, r * u * u + p, (e + p) * u]),
            abs(u) + np.sqrt(1.4 * p / r),
        )

    (ul, fl, al), (ur, fr, ar) = side(*(q + s / 2)), side(*R(q - s / 2, -1, -1))
    flux = (fl + fr - np.maximum(al, ar) * (ur - ul)) / 2
    return tuple((R(flux, 1, -1) - flux) / dx)


def spectral_burgers(u, dx, dt, nu=0.1):
    """Fourier, with the 2/3 rule and exponential RK2, in single precision."""
    n = len(u)
    k = 2 * np.pi * np.fft.rfftfreq(n, dx)
    keep, z = np.arange(len(k)) <= 2 / 3 * (n // 2) - 1, -nu * k**2 * dt
    circle = z[:, None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    one, two = (
        (np.expm1(circle) / circle).mean(1).real,
        ((np.expm1(circle) - circle) / circle**2).mean(1).real,
    )

    def rate(v):
        return -0.5j * k * keep * np.fft.rfft(np.fft.irfft(v * keep, n) ** 2)

    v = np.fft.rfft(u)
    a = np.exp(z) * v + dt * one * rate(v)
    return np.fft.irfft(a + dt * two * (rate(a) - rate(v)), n).astype(np.float32)


def euler_span(y, t, dt):
    """Forward Euler behind the usual interface, which takes the times and not the step."""
    times = np.array([t, t + dt])
    return y + (times[1] - times[0]) * y


def adaptive(x, y, t, dt):
    return tuple(
        solve_ivp(
            lambda t, s: [s[1], 5 * (1 - s[0] ** 2) * s[1] - s[0]],
            (t, t + dt),
            [x, y],
            method="BDF",
            rtol=1e-6,
            atol=1e-9,
        ).y[:, -1]
    )


def heat_mixed_walls(u, dx, dt):
    """Backward Euler, with a fixed value on the left and no flux on the right."""
    n, r = len(u), dt / dx**2
    matrix = (1 + 2 * r) * np.eye(n) - r * (np.eye(n, k=1) + np.eye(n, k=-1))
    matrix[0], matrix[-1, -1] = np.eye(n)[0], 1 + r
    return np.linalg.solve(matrix, u)


def _printed(a):
    return np.array([float(f"{value:.10g}") for value in a])


def euler_printed(rho, m, E, dx, dt):
    """First-order Rusanov, read back from a text file with ten digits, as Fortran's g16.10 writes them."""
    U, p = np.array([rho, m, E]), 0.4 * (E - m * m / rho / 2)
    F, a = np.array([m, m * m / rho + p, (E + p) * m / rho]), abs(m / rho) + np.sqrt(1.4 * p / rho)
    flux = (F + R(F, -1, 1) - np.maximum(a, R(a, -1)) * (R(U, -1, 1) - U)) / 2
    flux += (
        1e-9 * (R(U, -1, 1) - U) * np.sin(1e15 * (U + R(U, -1, 1)))
    )  # jitter at jumps, as of an iterated Riemann solver; still a flux
    return tuple(map(_printed, U - dt / dx * (flux - R(flux, 1, 1))))


def rusanov(u, dx, dt):
    right = R(u, -1)
    flux = (u**2 + right**2) / 4 - np.maximum(abs(u), abs(right)) / 2 * (right - u)
    return u - dt / dx * (flux - R(flux, 1))


def burgers_3d(u, dx, dt):
    """The advection term is 1% too large."""
    diffusion = sum(R(u, 1, axis) - 2 * u + R(u, -1, axis) for axis in range(3))
    return u + dt / dx**2 * diffusion - 1.01 * dt * u * (R(u, -1, 0) - R(u, 1, 0)) / (2 * dx)


def substeps(u, dt):
    """Euler's method for u' = -u, in steps of at most 0.03."""
    return u * np.prod(1 - np.diff(np.r_[np.arange(0, dt, 0.03), dt]))


def traffic(u, dx, dt):
    right, flux = R(u, -1), u * (1 - u)
    face = (flux + R(flux, -1) - np.maximum(abs(1 - 2 * u), abs(1 - 2 * right)) * (right - u)) / 2
    return u - dt / dx * (face - R(face, 1))
