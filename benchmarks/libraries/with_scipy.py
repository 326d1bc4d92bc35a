"""SciPy's adaptive integrators over a span of time."""

from scipy.integrate import solve_ivp


def solve(f, y, t, T, tol, method):
    return solve_ivp(f, (t, t + T), y, method, rtol=tol, atol=tol).y[:, -1]
