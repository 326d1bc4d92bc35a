"""Poisson's equation with given values on the walls, by Ruge-Stüben multigrid run to round-off."""

import numpy as np
import pyamg


def solve(x, y, dx, dy, source, exact):
    a, b, points = 1 / dx**2, 1 / dy**2, np.meshgrid(x, y, indexing="ij")
    u = exact(*points).copy()
    u[1:-1, 1:-1] = 0
    load = (
        a * (u[2:, 1:-1] + u[:-2, 1:-1])
        + b * (u[1:-1, 2:] + u[1:-1, :-2])
        - source(*points)[1:-1, 1:-1]
    )
    matrix = pyamg.gallery.stencil_grid(
        [[0, -a, 0], [-b, 2 * (a + b), -b], [0, -a, 0]], load.shape, format="csr"
    )
    u[1:-1, 1:-1] = (
        pyamg.ruge_stuben_solver(matrix)
        .solve(load.ravel(), tol=1e-16, maxiter=40)
        .reshape(load.shape)
    )
    return u
