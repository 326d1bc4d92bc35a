"""The amplification matrix of a step: what the linearised step does to each Fourier mode.

A mode z^level·exp(i θ·index) solves the linearised step where det Σ A[level](θ) z^level = 0. The
roots z are the eigenvalues of the amplification matrix.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from flint import acb, acb_mat, arb

from ...arithmetic.arrays import Array

# A root's uncertainty is this many times its change when the coefficients are perturbed by their
# noise.
MARGIN = 4
ZOOMS = 3  # the scan is refined this often about the fastest mode, each time three times as finely
LONGEST = 1e-3  # the smallest θ other than 0 that is tried, which is a wave of 6,000 points


@dataclass(frozen=True)
class FastestMode:
    """The fastest growing mode of a step: its wavenumber `theta`, and its amplification factor
    `root`.

    `excess` is |root| − 1 less the uncertainty, so the mode surely grows if it is positive.
    """

    excess: float
    root: complex
    theta: tuple[float, ...]
    uncertainty: float  # the median uncertainty of |root| over the modes
    uniform: float = 0.0  # the excess of the mode θ = 0


@dataclass(frozen=True)
class AmplificationMatrix:
    """A step linearised about a constant state, as coefficients on a stencil."""

    offsets: Array  # the offset in space of each term, as rows
    # Indexed by term, level, equation and variable: floats, or balls where they are rigorous.
    coefficients: Array
    # A bound on the error of their sum over the terms, by level, equation and variable.
    noise: Array
    # The only θ at which it is known, if the step couples every point of the grid.
    modes: Array | None = None

    def matrices(self, thetas: Array) -> Array:
        """The amplification matrix for each θ. For several levels it is a block companion
        matrix.
        """
        return self._perturbed(thetas)[0]

    def roots(self, thetas: Array) -> Array:
        """The amplification factors for each θ."""
        return _eigenvalues(self.matrices(thetas))

    def _perturbed(self, thetas: Array) -> Array:
        """The amplification matrices for each of a few random perturbations of the coefficients by
        their noise.
        """
        waves = np.exp(1j * thetas @ self.offsets.T)
        blocks = np.tensordot(
            waves, self.coefficients.astype(float), 1
        ) + self.noise * _perturbations(self.noise.shape)
        count = blocks.shape[2] - 1
        size = blocks.shape[-1]
        found = np.zeros((*blocks.shape[:2], count * size, count * size), complex) + np.eye(
            count * size, k=size
        )
        earlier = np.concatenate([blocks[:, :, level] for level in range(count)], axis=-1)
        found[..., -size:, :] = -np.linalg.solve(blocks[:, :, -1], earlier)
        return found

    def _growths(self, thetas: Array) -> tuple[Array, Array, Array]:
        """For each θ: the excess of the fastest root, that root, and its uncertainty."""
        roots, *perturbed = _eigenvalues(self._perturbed(thetas))
        fastest = roots[np.arange(len(thetas)), abs(roots).argmax(1)]
        uncertainty = MARGIN * abs(np.abs(perturbed).max(2) - abs(fastest)).max(0)
        uncertainty += 8 * np.finfo(float).eps * abs(fastest)
        return abs(fastest) - 1 - uncertainty, fastest, uncertainty

    def growth(self) -> FastestMode:
        """The fastest mode, from a scan over θ that is then refined about its best point."""
        dimensions = self.offsets.shape[1]
        thetas = wavenumbers(dimensions) if self.modes is None else self.modes
        excess, roots, uncertainties = self._growths(thetas)
        k = int(excess.argmax())
        best = (excess[k], roots[k], thetas[k])
        reach = math.pi / (32 if dimensions == 1 else 4)
        for _ in range(ZOOMS if self.modes is None and dimensions else 0):
            reach = min(reach, float(abs(best[2]).max()) / 2)
            near = best[2] + reach * np.array(list(product((-2 / 3, 0, 2 / 3), repeat=dimensions)))
            gains, found, _ = self._growths(near)
            if gains.max() > best[0] + 1e-6 * abs(best[0]):
                best = (gains.max(), found[gains.argmax()], near[gains.argmax()])
            reach /= 3
        theta = tuple((math.pi - (math.pi - best[2]) % (2 * math.pi)).tolist())
        return FastestMode(
            float(best[0]),
            complex(best[1]),
            theta,
            float(np.median(uncertainties)),
            float(excess[0]),
        )

    def surely_grows(self, theta: tuple[float, ...]) -> bool:
        """True if ball arithmetic proves that the mode θ has a root outside the unit circle.

        It has one if the trace of some power of the matrix exceeds the matrix's dimension.
        """
        if self.coefficients.dtype != object:
            return False
        waves = [
            acb(0, sum((arb(t) * int(k) for t, k in zip(theta, row)), arb(0))).exp()
            for row in self.offsets
        ]
        *earlier, newest = np.tensordot(np.array(waves, object), self.coefficients, 1)
        size = len(newest)
        try:
            last = (-acb_mat(newest.tolist()).solve(acb_mat(np.hstack(earlier).tolist()))).tolist()
        except ZeroDivisionError:
            return False
        matrix = acb_mat(np.eye(len(earlier) * size, k=size, dtype=int)[:-size].tolist() + last)
        for _ in range(64):
            if abs(matrix.trace()) > matrix.nrows():
                return True
            matrix *= matrix
        return False


def _eigenvalues(matrices: Array) -> Array:
    return matrices[..., 0] if matrices.shape[-1] == 1 else np.linalg.eigvals(matrices)


@cache
def _perturbations(shape: tuple[int, ...]) -> Array:
    """Random unit factors on the noise, for four samples.

    The first sample is scaled down. It stands for the unperturbed matrix, and only keeps that from
    being singular.
    """
    phases = np.array(
        [np.random.default_rng(sample).uniform(0, 2 * math.pi, shape) for sample in range(4)]
    )
    factors = np.exp(1j * phases)
    factors[0] *= 1e-3
    return factors[:, None]


@cache
def wavenumbers(dimensions: int) -> Array:
    """The values of θ that are scanned, with 0 first.

    The coefficients are real, so the last axis needs one sign only.
    """
    if dimensions == 0:
        return np.zeros((1, 0))
    if dimensions == 1:
        return np.r_[np.linspace(0, math.pi, 33), np.geomspace(LONGEST, 0.07, 8)][:, None]
    half = np.r_[np.linspace(0, math.pi, 5), 0.03, 0.25]
    return np.array(list(product(*[np.r_[half, -half[1:4], -half[5:]]] * (dimensions - 1), half)))
