"""One step of a SciPy integrator, with the step size given in place of chosen."""

from scipy import integrate


def step(f, t, y, dt, method):
    # A loose relative tolerance accepts the first step as it is. The absolute one also scales the
    # differences of a numerical Jacobian, so it stays small.
    solver = getattr(integrate, method)(f, t, y, t + 2 * dt, first_step=abs(dt), rtol=1e9)
    solver.step()
    return solver.y
