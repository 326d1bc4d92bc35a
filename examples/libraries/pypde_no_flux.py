"""py-pde's right side for diffusion in a rectangle, with no flux through its walls."""

import os

os.environ["NUMBA_DISABLE_JIT"] = "1"  # py-pde would compile its operator again for every grid

import pde  # noqa: E402


def rate(c, dx, dy):
    grid = pde.CartesianGrid([[0, n * h] for n, h in zip(c.shape, (dx, dy))], c.shape)
    equation = pde.DiffusionPDE(bc={"derivative": 0})
    return equation.evolution_rate(pde.ScalarField(grid, c)).data
