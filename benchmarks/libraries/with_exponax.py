"""One step of exponax's fourth-order exponential method for Burgers' equation."""

import exponax
import jax


@jax.jit
def step(u, dx, dt, nu):
    return exponax.stepper.Burgers(1, dx * len(u), len(u), dt, diffusivity=nu, order=4)(u[None])[0]
