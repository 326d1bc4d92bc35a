"""py-pde's diffusion between a cold wall at x = 0 and an insulated one at x = 1, over a whole
run.
"""

import os

os.environ["NUMBA_DISABLE_JIT"] = "1"  # py-pde would compile its operator again for every grid

import pde  # noqa: E402


def run(u, dx, dt, steps):
    grid = pde.CartesianGrid([[0, len(u) * dx]], len(u))
    equation = pde.DiffusionPDE(bc={"x-": {"value": 0}, "x+": {"derivative": 0}})
    solver = pde.EulerSolver(equation, backend="numpy", adaptive=False)
    state = pde.ScalarField(grid, u)
    solver.make_stepper(state, dt)(state, 0, steps * dt)
    return state.data
