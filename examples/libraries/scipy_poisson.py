"""The five-point Laplacian on a rectangle, solved by SciPy's sparse LU."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def solve(x, y, dx, dy, source, exact):
    points = np.meshgrid(x, y, indexing="ij")
    along_x, along_y = (
        sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (len(s), len(s))) for s in (x, y)
    )
    laplacian = sparse.kronsum(along_y / dy**2, along_x / dx**2, "csr")
    inside = np.pad(np.ones((len(x) - 2, len(y) - 2), bool), 1).ravel()
    u = np.where(inside, 0, exact(*points).ravel())
    u[inside] = spsolve(
        laplacian[inside][:, inside], (source(*points).ravel() - laplacian @ u)[inside]
    )
    return u.reshape(len(x), len(y))
