"""One explicit Euler step of py-pde's diffusion equation."""

import os

os.environ["NUMBA_DISABLE_JIT"] = "1"  # py-pde would compile its operator again for every grid

import pde  # noqa: E402


def step(u, dx, dt, D):
    grid = pde.CartesianGrid([[0, len(u) * dx]], len(u), periodic=True)
    equation = pde.DiffusionPDE(diffusivity=D)
    result = equation.solve(
        pde.ScalarField(grid, u), t_range=dt, dt=dt, solver="euler", backend="numpy", tracker=None
    )
    return result.data
