"""The symbol of a differential equation: its linearisation at a point, acting on a Fourier mode."""

import numpy as np
from flint import arb

from ..arithmetic.arrays import Array
from ..arithmetic.balls import Point
from ..arithmetic.program import System
from .evolution import Evolution


class Symbol:
    """A differential equation linearised at a point, as a system of first order in time.

    The mode exp(λt + iξ·x) solves it where λ is an eigenvalue of the matrix for the wavenumber ξ.
    `point` gives the constants and the variables. A derivative that it does not give is zero.
    """

    def __init__(self, evolution: Evolution, point: Point):
        jets = {
            name: jet
            for rate in evolution.rates.values()
            for name, jet in evolution.space.jets(rate).items()
        }
        # An algebraic variable, such as a pressure, is frozen.
        varied = [name for name, (u, _) in jets.items() if u in evolution.orders]
        system = evolution.model.memo(
            "linearised rates", lambda: System(evolution.rates.values(), varied)
        )
        unknowns = [(u, j) for u, order in evolution.orders.items() for j in range(order)]
        self.size = len(unknowns)
        # Each term has its row, its column, its coefficient and its orders along the axes.
        self._terms = [
            (row - 1, row, 1.0, [0] * len(evolution.axes))
            for row, (_, j) in enumerate(unknowns)
            if j
        ]
        rows = system(dict.fromkeys(jets, arb(0)) | point)[1]
        for u, slopes in zip(evolution.rates, rows):
            for name, slope in slopes.items():
                v, counts = jets[name]
                row = unknowns.index((u, evolution.orders[u] - 1))
                column = unknowns.index((v, counts[evolution.time]))
                orders = [counts[axis] for axis in evolution.axes]
                self._terms.append((row, column, float(slope), orders))

    def exponents(self, wavenumbers: Array) -> Array:
        """The eigenvalues λ for each row of `wavenumbers`; NaN where the symbol is not finite."""
        return _eigenvalues(self._matrices(1j * wavenumbers, moduli=False))

    def rates(self, wavenumbers: Array) -> Array:
        """For each row of `wavenumbers`, a bound on |λ| in which no terms cancel.

        It is the spectral radius of the matrix of the terms' moduli, which does not depend on the
        units of the dependent variables.
        """
        return abs(_eigenvalues(self._matrices(abs(wavenumbers), moduli=True))).max(1)

    def _matrices(self, factors: Array, *, moduli: bool) -> Array:
        """The matrices in which a derivative along each axis is replaced by a factor."""
        matrices = np.zeros((len(factors), self.size, self.size), factors.dtype)
        with np.errstate(all="ignore"):
            for row, column, coefficient, orders in self._terms:
                size = abs(coefficient) if moduli else coefficient
                matrices[:, row, column] += size * (factors**orders).prod(1)
        return matrices


def _eigenvalues(matrices: Array) -> Array:
    is_finite = np.isfinite(matrices).all((1, 2))
    found = np.full(matrices.shape[:2], np.nan, complex)
    found[is_finite] = np.linalg.eigvals(matrices[is_finite])
    return found
