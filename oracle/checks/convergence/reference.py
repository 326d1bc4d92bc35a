"""The reference solution of a run: the formulas in `exact`, or an independent numerical solution.

The numerical one is SciPy's adaptive integration of the differential equation, with Fourier series
in space.
"""

import math
import warnings
from collections.abc import Callable
from random import Random
from typing import Any, Protocol

import numpy as np
import scipy

from ...arithmetic.arrays import Array, Arrays, along_axis
from ...arithmetic.balls import Point
from ...arithmetic.program import Program
from ...pde.evolution import Evolution, evolution_of
from ...pde.manufactured import FunctionOfPosition, random_smooth_field
from .problem import ConvergenceProblem

# The numbers of Fourier modes along each axis that are tried in turn, by the number of axes.
MODES = ((16, 24, 36, 54, 82, 128), (12, 18, 28, 42), (8, 12, 18))
# The relative tolerances of the integration; the last is about the least that double precision
# allows.
TOLERANCES = (1e-12, 3e-14)
AGREED = 1e-10  # two numerical solutions that agree to this share of the values need no third
USELESS = 1e-3  # if the best two differ by more than this share, there is no reference
# An implicit method is quicker once the fastest rate times the length of the run exceeds this.
STIFF = 5000
EVALUATIONS = 60_000  # the most evaluations of the right side for one numerical solution


class NoReference(Exception):
    """No reference solution could be computed. The text says why."""


class ReferenceSolution(Protocol):
    """A solution against which the error of a run is measured."""

    uncertainty: float  # a bound on its own error, relative to the values

    def at(self, coordinates: Arrays) -> Array:
        """The dependent variables at some points, stacked along a first axis."""


class ExactSolution:
    """The reference solution that `exact` gives as formulas."""

    uncertainty = 0.0

    def __init__(self, function: FunctionOfPosition, constants: Point):
        self.function = function
        self.constants = {name: float(value) for name, value in constants.items()}

    def at(self, coordinates: Arrays) -> Array:
        return self.function.over(coordinates, self.constants)


class SpectralReference:
    """A numerical reference solution from random smooth data, refined until two resolutions agree.

    `lead` is the time before the start, and after the end, at which values are also needed.
    """

    def __init__(self, problem: ConvergenceProblem, constants: Point, rng: Random, lead: float):
        if (evolution := evolution_of(problem.model)) is None:
            raise NoReference("the equation cannot be solved for its time derivatives")
        self.problem = problem
        self.time = str(problem.roles.time)
        start, end = problem.ranges[self.time]
        data = FunctionOfPosition(
            problem.model,
            [[expr] for expr in random_smooth_field(problem.model, rng, periodic=True).values()],
        )
        sizes = MODES[min(len(problem.roles.axes), 3) - 1] if problem.roles.axes else (0, 0)
        solutions = list[_Spectral]()
        self.uncertainty = math.inf
        for count in sizes:
            tolerance = TOLERANCES[bool(solutions) and not problem.roles.axes]
            try:
                solutions.append(
                    _Spectral(
                        problem,
                        evolution,
                        constants,
                        data,
                        count,
                        (start - lead, end + lead),
                        tolerance,
                    )
                )
            except NoReference:
                if self.uncertainty > USELESS and (solutions or count == sizes[-1] or not count):
                    raise
                if solutions:
                    break
            if len(solutions) > 1:
                coarse, fine = (
                    each.at(solutions[-2].grid | {self.time: np.array(end)})
                    for each in solutions[-2:]
                )
                self.uncertainty = float(abs(fine - coarse).max() / abs(fine).max()) + tolerance
            if self.uncertainty < AGREED:
                break
        if not self.uncertainty < USELESS:
            raise NoReference(
                "the solution is not smooth and periodic up to `until`, as after a shock"
            )
        self.at = solutions[-1].at


class _Spectral:
    """One Fourier collocation solution with `count` modes along each axis, over the time `span`.

    An equation of higher order in time is integrated as a system of first order.
    """

    def __init__(
        self,
        problem: ConvergenceProblem,
        evolution: Evolution,
        constants: Point,
        data: FunctionOfPosition,
        count: int,
        span: tuple[float, float],
        tolerance: float,
    ):
        self.problem = problem
        self.evolution = evolution
        self.axes = problem.roles.axes
        self.time = str(problem.roles.time)
        self.shape = (count,) * len(self.axes)
        self.unknowns = [
            (u, j)
            for j in range(max(evolution.orders.values()))
            for u, k in evolution.orders.items()
            if j < k
        ]
        self.grid = {
            x: along_axis(np.linspace(*problem.ranges[x], count, endpoint=False), a, self.shape)
            for a, x in enumerate(self.axes)
        }
        waves = np.fft.fftfreq(count or 1, 1 / (count or 1)) * 2 * math.pi
        self.waves = [waves / np.ptp(problem.ranges[x]) for x in self.axes]
        self.program = Program(evolution.rates.values())
        self.left = EVALUATIONS
        self.known = {name: float(value) for name, value in constants.items()} | self.grid
        self.jets = {
            name: (
                self.unknowns.index((u, counts[evolution.time])),
                self._factor([counts[a] for a in evolution.axes]),
            )
            for rate in evolution.rates.values()
            for name, (u, counts) in evolution.space.jets(rate).items()
        }
        first = data.over(self.grid | {self.time: np.array(span[0])}, constants)
        rates = [(first[problem.roles.dependent.index(u)] - 1) / 3 for u, j in self.unknowns if j]
        self.dense = self._solved(np.array([*first, *rates]).ravel(), span, tolerance)

    def _factor(self, counts: list[int]) -> Array | None:
        """The factor by which a derivative of these orders multiplies each Fourier mode; None for
        no derivative.
        """
        if not any(counts):
            return None
        return math.prod(
            along_axis((1j * waves) ** k, axis, self.shape)
            for axis, (waves, k) in enumerate(zip(self.waves, counts))
        )

    def _rate(self, t: float, flat: Array) -> Array:
        """The right side of the system of ODEs."""
        self.left -= 1
        if self.left < 0:
            raise NoReference("computing one would take too long")
        values = flat.reshape(-1, *self.shape)
        spectra = np.fft.fftn(values, axes=range(1, values.ndim)) if self.axes else values
        point = {
            name: values[k] if factor is None else np.fft.ifftn(factor * spectra[k]).real
            for name, (k, factor) in self.jets.items()
        }
        found = dict(
            zip(self.evolution.rates, self.program.in_floats(self.known | point | {self.time: t}))
        )
        rates = np.empty_like(values)
        for k, (u, j) in enumerate(self.unknowns):
            rates[k] = (
                found[u]
                if j + 1 == self.evolution.orders[u]
                else values[self.unknowns.index((u, j + 1))]
            )
        return rates.ravel()

    def _solved(
        self, first: Array, span: tuple[float, float], tolerance: float
    ) -> Callable[[float], Array]:
        """Integrate from the values `first`, and return the solution as a function of time."""
        scale = float(abs(first).max())
        change = np.random.default_rng(0).normal(size=first.shape)
        base = self._rate(span[0], first)
        for _ in range(8):  # towards the fastest mode
            change = (
                self._rate(span[0], first + 1e-7 * scale * change / (abs(change).max() or 1)) - base
            ) / (1e-7 * scale)
        is_stiff = abs(change).max() * (span[1] - span[0]) > STIFF and len(first) <= 600
        if not np.isfinite(change).all():
            raise NoReference("the equation is not real on smooth data in the middle of [domain]")
        options: dict[str, Any] = (
            {"method": "Radau", "rtol": 30 * tolerance}
            if is_stiff
            else {"method": "DOP853", "rtol": tolerance}
        )
        with warnings.catch_warnings(action="ignore"):
            try:
                found = scipy.integrate.solve_ivp(
                    self._rate,
                    span,
                    first,
                    atol=options["rtol"] * scale / 10,
                    dense_output=True,
                    **options,
                )
            except ValueError:  # a Jacobian that is not finite
                found = None
        if found is None or not found.success:
            raise NoReference("the solution does not last up to `until`")
        return found.sol

    def at(self, coordinates: Arrays) -> Array:
        """The trigonometric interpolant at some points, which all have one time."""
        time, *others = np.broadcast_arrays(
            coordinates[self.time], *(coordinates[x] for x in self.axes)
        )
        values = self.dense(float(time.flat[0])).reshape(-1, *self.shape)[
            : len(self.problem.roles.dependent)
        ]
        if not self.axes:
            return values.reshape(-1, *time.shape)
        found = np.fft.fftn(values, axes=range(1, values.ndim)) / math.prod(self.shape)
        bases = (
            np.exp(1j * np.outer(waves, line.ravel() - self.problem.ranges[x][0]))
            for x, waves, line in reversed([*zip(self.axes, self.waves, others)])
        )
        found = found @ next(bases)
        for basis in bases:
            found = np.einsum("...kp,kp->...p", found, basis)
        return found.real.reshape(-1, *time.shape)
