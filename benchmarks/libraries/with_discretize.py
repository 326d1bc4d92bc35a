"""A forward Euler step for diffusion, from discretize's finite-volume operators."""

import numpy as np
from discretize import TensorMesh


def step(u, dx, dt, D):
    mesh = TensorMesh([np.full(len(u), dx)])
    return u + dt * D * (mesh.face_divergence @ (mesh.cell_gradient @ u))
