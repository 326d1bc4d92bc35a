"""One implicit step of climlab's advection-diffusion solver, with no flux through the walls."""

import numpy as np
from climlab.dynamics import adv_diff_numerics as numerics


def step(u, x, dx, dt, D):
    faces = np.append(x - dx / 2, x[-1] + dx / 2)
    matrix = numerics.advdiff_tridiag(x, faces, np.full(len(faces), D), np.zeros(len(faces)))
    return numerics.implicit_step_forward(u, matrix, np.zeros(len(u)), dt)
