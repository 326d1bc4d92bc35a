"""One step of Tsitouras's method, with a tolerance that accepts any."""

from extensisq import Ts5


def step(f, t, y, dt):
    solver = Ts5(lambda s, y: f(t + s, y), 0.0, y, dt, first_step=dt, rtol=0.1, atol=1e6)
    solver.step()
    return solver.y
