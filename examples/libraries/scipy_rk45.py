"""One step of SciPy's RK45, with the step size given in place of chosen."""

from scipy.integrate import RK45


def step(t, u, v, dt):
    def oscillator(time, state):
        position, velocity = state
        return [velocity, time * velocity - position**3]

    # Tolerances this loose accept the first step as it is.
    solver = RK45(oscillator, t, [u, v], t + 2 * dt, first_step=abs(dt), rtol=1e30, atol=1e30)
    solver.step()
    return tuple(solver.y)
