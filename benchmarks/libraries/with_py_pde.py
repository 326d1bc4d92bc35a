"""py-pde's right side of the Cahn-Hilliard equation on a periodic grid."""

import os

os.environ["NUMBA_DISABLE_JIT"] = "1"  # py-pde would compile its operator again for every grid
import pde  # noqa: E402


def rate(c, dx):
    grid = pde.CartesianGrid([(0, dx * len(c))], len(c), periodic=True)
    return pde.CahnHilliardPDE().evolution_rate(pde.ScalarField(grid, c)).data
