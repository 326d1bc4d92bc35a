"""A step, linearised about a constant state: what it does to each Fourier mode.

A mode z^level·exp(i θ·index) solves the linearised step where det Σ A[level](θ) z^level = 0.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from flint import acb, acb_mat, arb

from ...arithmetic.arrays import Array

MARGIN = 4  # times the change that perturbing the coefficients by their noise makes to a root
ZOOMS = 3  # about the fastest mode, each three times as close
LONGEST = 1e-3  # the least θ but 0 that is tried: a wave of 6,000 points


@dataclass(frozen=True)
class Growth:
    """Of the fastest mode in one step. `excess` is what is left of |z| − 1 beyond the doubt."""

    excess: float
    root: complex
    theta: tuple[float, ...]
    doubt: float  # for most modes
    uniform: float = 0.0  # the excess of the mode θ = 0


@dataclass(frozen=True)
class Symbol:
    offsets: Array  # a row for each term
    coefficients: Array  # by term, level, equation and variable: floats, or balls where they are rigorous
    noise: Array  # by level, equation and variable: how far their sum over the terms may be off
    modes: Array | None = None  # the only θ at which it is known, where the step reaches all round its grid

    def matrices(self, thetas: Array) -> Array:
        """For each θ, the matrix that takes the levels one step on."""
        return self._shaken(thetas)[0]

    def roots(self, thetas: Array) -> Array:
        return _eigenvalues(self.matrices(thetas))

    def _shaken(self, thetas: Array) -> Array:
        """The matrices for each sample of the noise."""
        waves = np.exp(1j * thetas @ self.offsets.T)
        blocks = np.tensordot(waves, self.coefficients.astype(float), 1) + self.noise * _shakes(self.noise.shape)
        count, size = blocks.shape[2] - 1, blocks.shape[-1]
        found = np.zeros((*blocks.shape[:2], count * size, count * size), complex) + np.eye(count * size, k=size)
        earlier = np.concatenate([blocks[:, :, level] for level in range(count)], axis=-1)
        found[..., -size:, :] = -np.linalg.solve(blocks[:, :, -1], earlier)
        return found

    def _growths(self, thetas: Array) -> tuple[Array, Array, Array]:
        roots, *shaken = _eigenvalues(self._shaken(thetas))
        fastest = roots[np.arange(len(thetas)), abs(roots).argmax(1)]
        doubt = MARGIN * abs(np.abs(shaken).max(2) - abs(fastest)).max(0)
        doubt += 8 * np.finfo(float).eps * abs(fastest)
        return abs(fastest) - 1 - doubt, fastest, doubt

    def growth(self) -> Growth:
        dimensions = self.offsets.shape[1]
        thetas = wavenumbers(dimensions) if self.modes is None else self.modes
        excess, roots, doubts = self._growths(thetas)
        k = int(excess.argmax())
        best, reach = (excess[k], roots[k], thetas[k]), math.pi / (32 if dimensions == 1 else 4)
        for _ in range(ZOOMS if self.modes is None and dimensions else 0):
            reach = min(reach, float(abs(best[2]).max()) / 2)
            near = best[2] + reach * np.array(list(product((-2 / 3, 0, 2 / 3), repeat=dimensions)))
            gains, found, _ = self._growths(near)
            if gains.max() > best[0] + 1e-6 * abs(best[0]):
                best = (gains.max(), found[gains.argmax()], near[gains.argmax()])
            reach /= 3
        theta = tuple((math.pi - (math.pi - best[2]) % (2 * math.pi)).tolist())
        return Growth(float(best[0]), complex(best[1]), theta, float(np.median(doubts)), float(excess[0]))

    def surely_grows(self, theta: tuple[float, ...]) -> bool:
        """In balls: the trace of a power of the matrix exceeds its size, which needs a root outside the unit circle."""
        if self.coefficients.dtype != object:
            return False
        waves = [acb(0, sum((arb(t) * int(k) for t, k in zip(theta, row)), arb(0))).exp() for row in self.offsets]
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
def _shakes(shape: tuple[int, ...]) -> Array:
    """Factors on the noise, by sample and for any θ. The first is slight: it keeps a matrix from being singular."""
    phases = np.array([np.random.default_rng(sample).uniform(0, 2 * math.pi, shape) for sample in range(4)])
    shakes = np.exp(1j * phases)
    shakes[0] *= 1e-3
    return shakes[:, None]


@cache
def wavenumbers(dimensions: int) -> Array:
    """0 comes first. The coefficients are real, so the last axis needs one sign only."""
    if dimensions == 0:
        return np.zeros((1, 0))
    if dimensions == 1:
        return np.r_[np.linspace(0, math.pi, 33), np.geomspace(LONGEST, 0.07, 8)][:, None]
    half = np.r_[np.linspace(0, math.pi, 5), 0.03, 0.25]
    return np.array(list(product(*[np.r_[half, -half[1:4], -half[5:]]] * (dimensions - 1), half)))
