"""Solvers for the cases beside this file, which say what is right or wrong with each."""

from numpy import roll


def yee(E, H, dx, dt):
    E = E + dt / dx * (H - roll(H, 1))
    return E, H + dt / dx * (roll(E, -1) - E)


def yee_stale(E, H, dx, dt):
    return E + dt / dx * (H - roll(H, 1)), H + dt / dx * (roll(E, -1) - E)


def leapfrog(u, u_prev, dx, dt):
    return 2 * u - u_prev + (dt / dx) ** 2 * (roll(u, 1) - 2 * u + roll(u, -1))


def square_cells(u, dx):
    from scipy import ndimage

    return ndimage.laplace(u, mode="wrap") / dx**2


def scipy_step(f, t, y, dt, method):
    from scipy.integrate import solve_ivp

    return solve_ivp(f, (t, t + dt), y, method, first_step=abs(t + dt - t), rtol=1e9, atol=1e9).y[
        :, -1
    ]
