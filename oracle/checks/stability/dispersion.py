"""A step's growth and phase against the wavenumber, beside those of the differential equation."""

import math
from typing import Any

import numpy as np
from flint import arb

from ...arithmetic.arrays import Array
from ...arithmetic.program import System
from ...pde.evolution import evolution_of
from ..structure.samples import Samples
from .scan import GrowthEstimate

POINTS = 33  # the number of wavenumbers on a curve


def amplification(samples: Samples, estimate: GrowthEstimate) -> dict[str, Any]:
    """The curves of growth and phase error, along the direction of the fastest mode or else the
    first axis.

    The phase error is that of the equation's fastest wave, in radians a step. It is negative where
    the wave lags.
    """
    assert estimate.symbol is not None
    theta = np.array(estimate.growth.theta)
    direction = (
        theta / theta[abs(theta).argmax()]
        if estimate.rate and theta.any()
        else np.eye(len(theta))[0]
    )
    lengths = np.linspace(0, math.pi, POINTS)
    if (modes := estimate.symbol.modes) is not None:
        lengths = np.unique([m.max() for m in modes if np.allclose(m, m.max() * direction)])
    thetas = lengths[:, None] * direction
    roots = estimate.symbol.roots(thetas)
    curves = {"wavenumber": lengths, "growth": abs(roots).max(1)}
    if (exponents := _exponents(samples, estimate, thetas)) is not None:
        curves["exact_growth"] = np.exp(np.minimum(exponents.real.max(1), 50))
        if not any(map(samples.mesh.moves, samples.model.lattice.values())):
            curves["phase_error"] = _phase_errors(roots, exponents)
    found = {
        name: [float(f"{value:.6g}") for value in np.round(curve, 9)]
        for name, curve in curves.items()
    }
    return found | {"direction": np.round(direction, 3).tolist()}


def _exponents(samples: Samples, estimate: GrowthEstimate, thetas: Array) -> Array | None:
    """The complex growth rates of the linearised differential equation for each θ, times dt; or
    None.
    """
    if (evolution := evolution_of(samples.model)) is None:
        return None
    sample = estimate.sample
    space = samples.model.space
    rates = evolution.rates
    jets = {name: jet for rate in rates.values() for name, jet in space.jets(rate).items()}
    point = sample.constants | sample.start | dict.fromkeys(jets, arb(0))
    point |= {u: arb(sample.data[-1, k].flat[0]) for k, u in enumerate(space.dependent)}
    unknowns = [(u, j) for u, order in evolution.orders.items() for j in range(order)]
    waves = 1j * thetas / [float(sample.spacing[x]) for x in samples.roles.axes]
    matrices = np.zeros((len(thetas), len(unknowns), len(unknowns)), complex)
    for u, j in (unknown for unknown in unknowns if unknown[1]):
        matrices[:, unknowns.index((u, j - 1)), unknowns.index((u, j))] = 1
    for u, slopes in zip(rates, System(rates.values(), list(jets))(point)[1]):
        for name, slope in slopes.items():
            v, counts = jets[name]
            factor = float(slope) * (waves ** [counts[axis] for axis in evolution.axes]).prod(1)
            matrices[
                :,
                unknowns.index((u, evolution.orders[u] - 1)),
                unknowns.index((v, counts[evolution.time])),
            ] += factor
    return np.linalg.eigvals(matrices) * estimate.dt if np.isfinite(matrices).all() else None


def _phase_errors(roots: Array, exponents: Array) -> Array:
    """The difference in phase between the step's principal root and the exact wave, for each θ.

    The principal root is followed from 1 at θ = 0, by taking the root nearest to its extrapolation
    each time.
    """
    errors, logs = [], [0j]
    sense = 1 if exponents[-1].imag.max() >= -exponents[-1].imag.min() else -1
    for k, (found, exact) in enumerate(zip(roots, exponents)):
        exact = exact[(sense * exact.imag + 1e-9 * exact.real).argmax()]
        heading = 2 * logs[-1] - logs[-2] if k > 1 else exact
        root = found[abs(found - np.exp(min(heading.real, 50) + 1j * heading.imag)).argmin()]
        turn = (
            np.angle(root * np.exp(-1j * heading.imag)) + heading.imag
            if abs(root) > 1e-9
            else heading.imag
        )
        logs.append(math.log(max(abs(root), 1e-3)) + 1j * turn)
        errors.append(sense * (turn - exact.imag))
    return np.array(errors)
