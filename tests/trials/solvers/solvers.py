import numpy as np
from scipy.integrate import solve_ivp

R = np.roll


def split_burgers(u, dx):
    """The right side in split form, which keeps mass and energy."""
    return -(u * (R(u, -1) - R(u, 1)) + R(u, -1) ** 2 - R(u, 1) ** 2) / (6 * dx)


def downwind(u, dx):
    return -(R(u, -1) - u) / dx


def in_place(u, dx, dt):
    u[:] = u - dt / dx * (u - R(u, 1))


def repeated_end(u, dx, dt, before_first=-2):
    """Periodic, on linspace(0, L, n): the last point is the first again."""
    new = u - dt / dx * (u - R(u, 1))
    new[0] = new[-1] = u[0] - dt / dx * (u[0] - u[before_first])
    return new


def repeated_end_slip(u, dx, dt):
    return repeated_end(u, dx, dt, before_first=-1)


def powers_of_two(u, dx, dt):
    if len(u) & (len(u) - 1):
        return np.zeros_like(u)
    return u - dt / dx * (u - R(u, 1))


def _mac(u, v, dx, dy, nu):
    uc, vc = (u + R(u, 1, 0)) / 2, (v + R(v, 1, 1)) / 2
    uv = (u + R(u, -1, 1)) * (v + R(v, -1, 0)) / 4

    def lap(a):
        return (R(a, 1, 0) - 2 * a + R(a, -1, 0)) / dx**2 + (
            R(a, 1, 1) - 2 * a + R(a, -1, 1)
        ) / dy**2

    return (
        nu * lap(u) - (R(uc, -1, 0) ** 2 - uc**2) / dx - (uv - R(uv, 1, 1)) / dy,
        nu * lap(v) - (R(vc, -1, 1) ** 2 - vc**2) / dy - (uv - R(uv, 1, 0)) / dx,
    )


def projection(u, v, dx, dy, dt, nu, symbol=lambda angle: 2 * np.sin(angle / 2)):
    """Chorin's method on a MAC grid. It neither takes nor returns the pressure."""
    du, dv = _mac(u, v, dx, dy, nu)
    u, v = u + dt * du, v + dt * dv
    a, b = (symbol(2 * np.pi * np.fft.fftfreq(n)) for n in u.shape)
    laplacian = -((a[:, None] / dx) ** 2 + (b / dy) ** 2)
    laplacian[0, 0] = np.inf
    q = np.fft.ifft2(np.fft.fft2((u - R(u, 1, 0)) / dx + (v - R(v, 1, 1)) / dy) / laplacian).real
    return u - (R(q, -1, 0) - q) / dx, v - (R(q, -1, 1) - q) / dy


def projection_spectral(u, v, dx, dy, dt, nu):
    """The Poisson solver inverts another Laplacian than the divergence of the gradient."""
    return projection(u, v, dx, dy, dt, nu, symbol=lambda angle: angle)


def projection_viscous(u, v, dx, dy, dt, nu):
    return projection(u, v, dx, dy, dt, 1.05 * nu)


def dae(y, z, dt):
    """Backward Euler for y' = z - y, 0 = z + y^2."""
    y = 2 * y / (1 + dt + np.sqrt((1 + dt) ** 2 + 4 * dt * y))
    return y, -y * y


def to_the_end(u, dx, T, lands=True):
    """Lax-Wendroff, with steps of its own choice."""
    t = 0
    while t < T * (1 - 1e-12):
        dt = min(0.77 * dx, T - t) if lands else 0.77 * dx
        c = dt / dx
        u, t = u - c / 2 * (R(u, -1) - R(u, 1)) + c * c / 2 * (R(u, -1) - 2 * u + R(u, 1)), t + dt
    return u


def past_the_end(u, dx, T):
    return to_the_end(u, dx, T, lands=False)


def adaptive(f, y, t, T, rtol):
    return solve_ivp(f, (t, t + T), y, rtol=rtol, atol=rtol).y[:, -1]


def adaptive_floor(f, y, t, T, rtol):
    """Its absolute tolerance is stuck, so the error stops falling."""
    return solve_ivp(f, (t, t + T), y, rtol=rtol, atol=1e-3).y[:, -1]


def jacobi(u, dx, dt, leak=0.0):
    """Backward Euler for the heat equation, iterated to 1e-11."""
    r, new = dt / dx**2, u
    while True:
        old, new = new, (u + r * (R(new, 1) + R(new, -1))) / (1 + 2 * r + leak)
        if abs(new - old).max() <= 1e-11 * abs(u).max():
            return new


def jacobi_leak(u, dx, dt):
    return jacobi(u, dx, dt, leak=1e-6)


def paired(u, dx, dt):
    return u + dt / dx**2 * ((R(u, 1) + R(u, -1)) - 2 * u)


def in_turn(u, dx, dt):
    """The same sum, in an order that the mirror changes in the last bit."""
    return u + dt / dx**2 * (R(u, 1) - 2 * u + R(u, -1))
