"""The lengths and times that a differential equation sets.

Grids and time steps are chosen as multiples of these, so that no verdict depends on the units.
"""

import math
from dataclasses import dataclass
from random import Random

import numpy as np
from flint import arb

from ..arithmetic.arrays import Array
from ..arithmetic.balls import Point
from ..cases.model import Model
from .constraints import dynamics_of
from .symbol import Symbol

STATES = 9  # the time scale of a domain is the median over so many states in it
# An equation is examined on waves from the length of the domain down to so many halvings of it.
OCTAVES = 120
_HALVINGS = np.arange(OCTAVES + 1)


def width(model: Model, name: str) -> float:
    """The length of a variable's range."""
    low, high = model.domain[name]
    return high - low


def time_scale(model: Model, constants: Point, cells: float = 1, *, sources: bool = True) -> float:
    """The time in which the equation changes data that vary over the length of the domain, or
    over one of so many `cells`.

    For u_t + a·u_x = 0 on a length L it is L/|a|. If the equation sets none, it is the length of
    the time's domain. Without `sources`, terms with no derivative count only if there are no others.
    """
    fallback = width(model, model.time)
    if (evolution := dynamics_of(model)) is None:
        return fallback
    space = model.space
    lengths = [width(model, x) for x in space.independent]
    wavenumbers = np.outer((cells, 0), [1 / lengths[axis] for axis in evolution.axes])
    jets = {name: jet for e in evolution.rates.values() for name, jet in space.jets(e).items()}
    rng = Random(0)
    rates = []
    for _ in range(STATES):
        point = {name: arb(rng.uniform(*model.domain[name])) for name in space.variables}
        for name, (u, orders) in sorted(jets.items()):
            if any(orders):
                size = width(model, u) / math.prod(np.power(lengths, orders))
                point[name] = arb(size * rng.uniform(-1, 1))
        whole, at_rest = Symbol(evolution, constants | point).rates(wavenumbers)
        rates.append(whole if sources or not whole > at_rest else whole - at_rest)
    usable = [rate for rate in rates if rate > 0]
    return 1 / float(np.median(usable)) if usable else fallback


@dataclass(frozen=True)
class AxisScale:
    """How fast an equation changes waves along one axis.

    `log_rates` has log₂ of the rate for the waves of length `length`·2^-k, for k = 0, 1, 2 and so
    on. For short waves the rate rises as their length to the minus `power`, which is 0 if nothing
    acts along the axis.
    """

    length: float
    log_rates: Array
    power: float

    @property
    def crossover(self) -> float:
        """The length below which the terms of highest order outweigh the rest."""
        if not self.power:
            return self.length
        leading = self.log_rates[-1] - self.power * _HALVINGS[::-1]
        return self.length / 2 ** int((self.log_rates <= leading + 1).argmax())

    def time_at(self, spacing: float) -> float:
        """The time in which a wave as long as this spacing changes."""
        return 2 ** -float(np.interp(math.log2(self.length / spacing), _HALVINGS, self.log_rates))

    def spacing_at(self, time: float) -> float:
        """The inverse of `time_at`."""
        return self.length / 2 ** float(np.interp(-math.log2(time), self.log_rates, _HALVINGS))


@dataclass(frozen=True)
class LocalScales:
    """The scales of an equation about one constant state.

    `slow_rate` is the size of its source terms, or the rate at which its long waves grow if that is
    more. A stable scheme may let disturbances grow about so fast. `time` is the shortest time that
    the equation sets: that of the waves at the crossover, or for an ODE that of its Jacobian.
    """

    axes: dict[str, AxisScale]
    slow_rate: float
    time: float

    @property
    def power(self) -> float:
        """The highest power of any axis."""
        return max((axis.power for axis in self.axes.values()), default=1)

    def time_on(self, spacing: Point) -> float:
        """The time in which the shortest waves of a grid change: dx/|a| for advection."""
        times = (axis.time_at(float(spacing[x])) for x, axis in self.axes.items() if axis.power)
        return min(times, default=self.time)


def local_scales(model: Model, point: Point, power: float) -> LocalScales:
    """The scales about the constant state in `point`.

    Where no wave moves about that state, the time scale of the whole domain stands in, and falls
    as the spacing to this `power`.
    """
    lengths = {x: width(model, x) for x in model.space.independent if x != model.time}
    evolution = dynamics_of(model)
    axes = {x: AxisScale(length, np.zeros(0), 0) for x, length in lengths.items()}
    slow_rate = 0.0
    if evolution:
        symbol = Symbol(evolution, point)
        slow_rate = float(np.nan_to_num(symbol.rates(np.zeros((1, len(axes))))[0]))
        for (x, length), direction in zip(lengths.items(), np.eye(len(axes))):
            axes[x] = _axis_scale(symbol, direction, length)
            slow_rate = max(slow_rate, _growth_of_long_waves(symbol, direction, axes[x]))
    times = [axis.time_at(axis.crossover) for axis in axes.values() if axis.power]
    if times:
        return LocalScales(axes, slow_rate, min(times))
    time = min(time_scale(model, point), 1 / slow_rate if slow_rate else math.inf)
    log_rates = power * _HALVINGS - math.log2(time)
    axes = {x: AxisScale(length, log_rates, power) for x, length in lengths.items()}
    return LocalScales(axes, slow_rate, time)


def _axis_scale(symbol: Symbol, direction: Array, length: float) -> AxisScale:
    """The scale along the axis that `direction` points along."""
    rates = symbol.rates(np.outer(2.0**_HALVINGS / length, direction))
    known = np.flatnonzero(np.isfinite(rates) & (rates > 0))
    if len(known) < 2:
        return AxisScale(length, np.zeros(0), 0)
    logs = np.log2(rates[known])
    power = round(12 * (logs[-1] - logs[-2])) / 12
    # Where the symbol overflows, its power law is continued.
    beyond = power * np.maximum(_HALVINGS - known[-1], 0)
    return AxisScale(length, np.interp(_HALVINGS, known, logs) + beyond, power)


def _growth_of_long_waves(symbol: Symbol, direction: Array, axis: AxisScale) -> float:
    """The largest growth rate of the waves along an axis, down to half its crossover length."""
    octaves = np.arange(0, math.log2(axis.length / axis.crossover) + 1.5, 0.5)
    exponents = symbol.exponents(np.outer(2.0**octaves / axis.length, direction))
    return float(np.nan_to_num(exponents.real).max(initial=0))
