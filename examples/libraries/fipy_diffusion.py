"""One implicit step of FiPy's diffusion equation, with FiPy's default linear solver."""

import fipy


def step(u, dx, dt, D):
    variable = fipy.CellVariable(mesh=fipy.PeriodicGrid1D(dx=dx, nx=len(u)), value=u)
    (fipy.TransientTerm() == fipy.DiffusionTerm(coeff=D)).solve(var=variable, dt=dt)
    return variable.value
