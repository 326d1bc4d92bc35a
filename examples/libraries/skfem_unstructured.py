"""scikit-fem's Lagrange elements for -Δu = f, on a Delaunay mesh of scattered points."""

import numpy as np
import skfem
from scipy.spatial import Delaunay
from skfem.models import laplace

ELEMENTS = {1: skfem.ElementTriP1, 2: skfem.ElementTriP2}


def mesh(n):
    points = np.mgrid[: n + 1, : n + 1].reshape(2, -1).astype(float)
    is_inside = (points > 0) & (points < n)
    points += is_inside * np.random.default_rng(n).uniform(-0.3, 0.3, points.shape)
    return skfem.MeshTri(points / n, Delaunay(points.T).simplices.T.copy())


def solve(n, source, exact, degree):
    """The solution at the quadrature points, whose weights make the L2 norm an integral."""
    basis = skfem.Basis(mesh(n), ELEMENTS[degree](), intorder=2 * degree + 2)
    load = skfem.LinearForm(lambda v, w: source(*w.x) * v).assemble(basis)
    system = laplace.assemble(basis), load
    u = skfem.solve(*skfem.condense(*system, x=exact(*basis.doflocs), D=basis.get_dofs()))
    x, y = np.asarray(basis.global_coordinates())
    return {"x": x, "y": y, "u": np.asarray(basis.interpolate(u)), "weights": basis.dx}
