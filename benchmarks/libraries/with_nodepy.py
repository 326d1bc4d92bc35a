"""One step of a strong-stability-preserving Runge-Kutta method of ten stages."""

from nodepy import rk

METHOD = rk.loadRKM("SSP104").__num__()


def step(f, t, y, dt):
    return METHOD.__step__(f, t, y, dt)
