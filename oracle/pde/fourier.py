"""Equations for fields on a periodic grid, solved by Newton's method in Fourier space.

Both a derivative and a shift multiply each Fourier mode by a factor. So the same solver serves for
div u = 0, for its difference form, and for Poisson's equation.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..arithmetic.arrays import Array, Arrays, along_axis
from ..arithmetic.program import System

ITERATIONS = 40  # the most steps of Newton's method
EXACT = 2.0**-52  # a residual below this share of its terms cannot be improved on
SOLVED = 1e-13  # one below this share is round-off, once it has stopped falling
# A singular value below this share of the largest is zero, as that of the constant mode in
# Poisson's equation is.
SINGULAR = 1e-11
KRYLOV = 60  # the most GMRES steps for equations whose coefficients vary


class FieldTerm(NamedTuple):
    """What a symbol stands for: a field, with each mode multiplied by `factor` unless that is None."""

    field: str
    factor: Array | None = None


def fourier_factor(
    shape: tuple[int, ...], spacings: Sequence[float], orders: Sequence[int], offsets: Sequence[Any]
) -> Array | None:
    """The factor on each mode for a derivative of these orders, taken so many points further on.

    It is None for the field itself.
    """
    if not any(orders) and not any(offsets):
        return None
    factors = []
    for axis, (count, h, order, offset) in enumerate(zip(shape, spacings, orders, offsets)):
        theta = 2 * math.pi * np.fft.fftfreq(count)
        line = (1j * theta / h) ** order * np.exp(1j * theta * float(offset))
        if count % 2 == 0:  # the sawtooth stands for θ = π and θ = -π alike
            line[count // 2] = line[count // 2].real
        factors.append(along_axis(line, axis, shape))
    return reduce(np.multiply, factors)


def values_of(terms: Mapping[str, FieldTerm], fields: Arrays) -> Arrays:
    """The value of each symbol over the grid, for those whose field is given."""
    spectra = Arrays()
    found = Arrays()
    for name, (field, factor) in terms.items():
        if field in fields and factor is None:
            found[name] = fields[field]
        elif field in fields:
            if field not in spectra:
                spectra[field] = np.fft.fftn(fields[field])
            found[name] = np.fft.ifftn(factor * spectra[field]).real
    return found


class FieldEquations:
    """The formulas of a `system` as equations for fields.

    `terms` says what its symbols for data stand for, and `known` gives the values of the others.
    `sizes` has the typical size of each field, by which changes in different ones are compared.
    """

    def __init__(
        self,
        system: System,
        terms: Mapping[str, FieldTerm],
        known: Mapping[str, Any],
        sizes: Mapping[str, float],
    ):
        self.system = system
        self.terms = {name: terms[name] for name in system.flat.inputs if name in terms}
        self.known = known
        self.sizes = sizes

    def _linearised(self, fields: Arrays) -> tuple[Array, list[Arrays]]:
        """The residuals, stacked, and for each its derivatives by the symbols."""
        shape = next(iter(fields.values())).shape
        flat = iter(self.system.flat.in_floats({**self.known, **values_of(self.terms, fields)}))
        residuals = np.array([np.broadcast_to(next(flat), shape) for _ in self.system.pattern])
        return residuals, [dict(zip(row, flat)) for row in self.system.pattern]

    def _misfit(self, fields: Arrays, residuals: Array, slopes: list[Arrays]) -> float:
        """The largest residual as a share of its equation's terms; NaN if one is not real."""
        largest = {
            name: abs(fields[field]).max() * (1 if factor is None else abs(factor).max())
            for name, (field, factor) in self.terms.items()
        }
        shares = [
            abs(residual).max()
            / (sum(abs(slope).max() * largest[name] for name, slope in row.items()) or math.ulp(0))
            for residual, row in zip(residuals, slopes)
        ]
        return float(np.max(shares))

    def hold(self, fields: Arrays) -> bool:
        """True if the fields satisfy the equations to round-off."""
        with np.errstate(all="ignore"):
            return self._misfit(fields, *self._linearised(fields)) < SOLVED

    def solved(self, fields: Arrays, unknowns: Sequence[str]) -> tuple[Arrays, bool]:
        """The fields with the least change of the `unknowns` that satisfies the equations, and
        whether it does. If it does not, they are the best that were found.
        """
        best, least, stalls, last = fields, math.inf, 0, math.inf
        for _ in range(ITERATIONS):
            with np.errstate(all="ignore"):
                residuals, slopes = self._linearised(fields)
                misfit = self._misfit(fields, residuals, slopes)
            if not math.isfinite(misfit):
                break
            # Far from a solution the terms fall with the residual, and only the latter shows progress.
            size = float(abs(residuals).max())
            is_closer = misfit < least / 2 or (least >= SOLVED and size < last / 2)
            stalls, last = 0 if is_closer else stalls + 1, size
            if misfit < least:
                best, least = fields, misfit
            if least <= EXACT or stalls >= (1 if least < SOLVED else 4):
                break
            change = self._inverse(slopes, unknowns, residuals.shape[1:])(residuals)
            fields = fields | {u: np.asarray(fields[u] - change[u]) for u in unknowns}
        return best, least < SOLVED

    def tangent(self, fields: Arrays, change: Arrays, unknowns: Sequence[str]) -> Arrays:
        """A change of the fields, with its `unknowns` corrected so that it keeps the equations to
        first order.
        """
        residuals, slopes = self._linearised(fields)
        values = values_of(self.terms, change)
        effects = [
            zero * 0 + sum(s * values[n] for n, s in row.items())
            for zero, row in zip(residuals, slopes)
        ]
        across = self._inverse(slopes, unknowns, residuals.shape[1:])(np.array(effects))
        return change | {u: np.asarray(change[u] - across[u]) for u in unknowns}

    def inverse_at(self, fields: Arrays, unknowns: Sequence[str]) -> Callable[[Array], Arrays]:
        """The solver of the equations linearised about these fields.

        It takes stacked right sides, and returns the least change of the `unknowns`.
        """
        residuals, slopes = self._linearised(fields)
        return self._inverse(slopes, unknowns, residuals.shape[1:])

    def _inverse(
        self, slopes: list[Arrays], unknowns: Sequence[str], shape: tuple[int, ...]
    ) -> Callable[[Array], Arrays]:
        """That solver, for these derivatives.

        Equations that couple no points are solved point by point. Others are solved mode by mode
        with their mean coefficients, and if those vary that serves as GMRES's preconditioner.
        """
        slopes = [
            {n: s for n, s in row.items() if self.terms[n].field in unknowns} for row in slopes
        ]
        is_pointwise = all(self.terms[name].factor is None for row in slopes for name in row)
        matrices = np.zeros(
            (*shape, len(slopes), len(unknowns)), float if is_pointwise else complex
        )
        for k, row in enumerate(slopes):
            for name, slope in row.items():
                field, factor = self.terms[name]
                entry = (
                    slope if is_pointwise else np.mean(slope) * (1 if factor is None else factor)
                )
                matrices[..., k, unknowns.index(field)] += entry * self.sizes[field]
        norms = abs(matrices).max((*range(len(shape)), -1))
        norms[norms == 0] = 1
        inverses = _pseudo_inverses(matrices / norms[:, None]) / norms
        axes = range(1, len(shape) + 1)

        def directly(right: Array) -> Arrays:
            right = right if is_pointwise else np.fft.fftn(right, axes=axes)
            change = np.einsum("...ij,j...->i...", inverses, right)
            change = change if is_pointwise else np.fft.ifftn(change, axes=axes).real
            return {u: part * self.sizes[u] for u, part in zip(unknowns, change)}

        is_constant = all(np.ptp(s) <= SINGULAR * abs(s).max() for r in slopes for s in r.values())
        if is_pointwise or is_constant:
            return directly
        weights = norms.reshape(-1, *(1 for _ in shape))

        def applied(flat: Array) -> Array:
            values = values_of(self.terms, directly(flat.reshape(-1, *shape) * weights))
            rows = [sum((s * values[n] for n, s in row.items()), np.zeros(shape)) for row in slopes]
            return (np.array(rows) / weights).ravel()

        def iteratively(right: Array) -> Arrays:
            linalg = scipy.sparse.linalg
            operator = linalg.LinearOperator((right.size, right.size), applied, dtype=float)
            scaled = (right / weights).ravel()
            found = linalg.gmres(operator, scaled, rtol=SOLVED, restart=KRYLOV, maxiter=1)[0]
            return directly(found.reshape(right.shape) * weights)

        return iteratively


def _pseudo_inverses(matrices: Array) -> Array:
    """The pseudo-inverse of each of many matrices, whose largest entry of all is about 1."""
    left, values, right = np.linalg.svd(np.nan_to_num(matrices), full_matrices=False)
    reciprocals = np.where(values > SINGULAR, 1 / np.maximum(values, SINGULAR), 0)
    return np.einsum("...ki,...k,...jk->...ij", right.conj(), reciprocals, left.conj())


def interpolated(spectrum: Array, angles: Sequence[Array]) -> Array:
    """A trigonometric polynomial on the tensor product of some lines of angles.

    `spectrum` is its FFT on a grid whose first point is at the angle 0.
    """
    total = spectrum / spectrum.size
    for line, count in zip(angles, spectrum.shape):
        waves = np.exp(1j * np.outer(np.fft.fftfreq(count, 1 / count), line))
        total = np.tensordot(total, waves, (0, 0))
    return np.real(total)
