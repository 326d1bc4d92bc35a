"""Poisson's equation with given values on the walls, by bilinear finite elements."""

import skfem
from skfem.models.poisson import laplace


def solve(x, y, source, exact):
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(x, y), skfem.ElementQuad1())
    load = skfem.LinearForm(lambda v, w: -source(*w.x) * v).assemble(basis)
    system = skfem.condense(
        laplace.assemble(basis), load, x=exact(*basis.doflocs), D=basis.get_dofs()
    )
    return skfem.solve(*system).reshape(len(x), len(y))
