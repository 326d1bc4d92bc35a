"""One step of MPDATA on a periodic grid."""

import numpy as np
from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
from PyMPDATA.boundary_conditions import Periodic

OPTIONS = Options(n_iters=2)
STEPPER = Stepper(options=OPTIONS, n_dims=1, n_threads=1)


def step(u, dx, dt, c):
    edges = {"halo": OPTIONS.n_halo, "boundary_conditions": (Periodic(),)}
    courant = VectorField((np.full(len(u) + 1, c * dt / dx),), **edges)
    solver = Solver(STEPPER, ScalarField(u, **edges), courant)
    solver.advance(n_steps=1)
    return solver.advectee.get().copy()
