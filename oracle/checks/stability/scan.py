"""How fast the modes of a step grow about a constant state, as the grid is refined and the time
step varied.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from ...arithmetic.arrays import along_axis
from ...arithmetic.balls import significant
from ...arithmetic.bisection import bisect, geometric_mean
from ...grids.admissible import allowed_steps, longest_step
from ...grids.meshes import is_periodic_in
from ...grids.state import Stopped
from ...grids.stepper import disturbance
from ...sampling.constants import in_range
from ...sampling.draws import Draws
from ...sampling.trials import Skipped
from ...solvers.faults import NotFinite, Refusal
from ...solvers.retries import refusal_reason
from ..structure.samples import NO_DATA, Sample, Samples
from .amplification import AmplificationMatrix, FastestMode
from .linearisation import STEPS, amplification_matrices, growth_in_a_run

# The spacings of the three grids, the finest last, in halvings of the domain; code must be able to
# compute with them in its own precision.
OCTAVES = {
    "formulas": (12, 16, 20),
    "double": (8, 11, 14),
    "arbitrary": (8, 11, 14),
    "single": (5, 7, 9),
}
# The points along each axis of a grid on which a step is differenced or run, by the number of axes.
POINTS = (256, 24, 12)
# The points of the three grids for code that is not told its spacing, by the number of axes.
SPANNING = ((64, 256, 1024), (16, 32, 64), (8, 16, 32))
# Where `when` sets no limit, the longest step that is tried is this many times dx^p.
ANY_RATIO = 4096
# The longest step stays inside `when` by this share, since at the edge a double root turns rounding
# into growth.
INSIDE = 1e-6
# The time steps that are tried, as fractions of the longest.
STEP_FRACTIONS = (1, 0.7, 0.4, 1 / 8, 1 / 64, 1 / 512, 1 / 4096, 2.0**-16, 2.0**-20)
# An amplification matrix with more uncertainty than this could not tell a limit from a step 1%
# beyond it.
COARSE = 5e-3
MAX_UNCERTAINTY = 0.1  # with more uncertainty than this in the growth of a step, nothing was judged
# Where there is no linearisation, a disturbance is run at only so many of the longest steps.
RUNS = 2
FUTILE = 4  # after so many runs in which round-off hid the growth, no more are made
DOUBLE_ROOT = 0.006  # the growth in a step that a run measures at a double root on the unit circle
# The onset of growth is a true limit if a step half as long again has this many times the least
# growth that counts.
SHARP = 50
# On a coarser grid the limit must lie within this factor of where its power of dx puts it; the
# second factor is for variable coefficients.
NEAR = (1.15, 1.4)
HIDDEN = "steps at which round-off hides any growth"
NO_MATRIX = "shorter steps that have no linearisation about a constant state"


@dataclass(frozen=True)
class GrowthEstimate:
    """The growth of one step about one constant state."""

    sample: Sample
    growth: FastestMode
    # The amplification matrix; None where a disturbance was run instead.
    symbol: AmplificationMatrix | None
    dt: float
    rate: float  # the excess growth per unit of time, which stays bounded for a stable scheme


@dataclass(frozen=True)
class StepLimit:
    """A stability limit: growth starts where dt/dx^power reaches `value`.

    If `value` is None, there is growth at every ratio, and it only fades as the ratio tends to 0.
    """

    power: float
    value: float | None


class StabilityScan:
    """Measures the growth of a step about constant states, on three grids and at many time steps.

    The grids are numbered from the coarsest, so that -1 is the finest. `notes` counts the steps
    that could not be judged.
    """

    run_steps = STEPS  # the steps for which a disturbance is run, where there is no linearisation
    # The bisections by which such runs locate a limit; they cannot tell closer steps apart.
    run_halvings = 8

    def __init__(self, samples: Samples):
        self.samples = samples
        self.model = samples.model
        self.axes = samples.roles.axes
        self.time = samples.time
        self.takes_no_grid = bool(self.axes) and samples.stepper.takes_no_grid
        self.octaves = OCTAVES[samples.stepper.number_type]
        given = [*self.model.scheme.values(), *self.model.equations.values()]
        self.is_autonomous = is_periodic_in(self.model, given, self.time, arb(1) / 7)
        self.notes = Counter[str]()

    def draw(self, draws: Draws) -> Sample | Skipped:
        """A random constant state, which half the time lies at a corner of the ranges.

        Its spacings are only ratios, until `on_grid` gives them a size.
        """
        samples, model = self.samples, self.model
        ranges = (
            samples.admissible.ranges
            | samples.states.constants.ranges
            | {x: model.domain[x] for x in samples.varying}
        )
        ranges |= {} if self.is_autonomous else {self.time: model.domain[self.time]}
        point = samples.states.recipe(draws).constants
        point |= {
            name: in_range(draws, *ends) for name, ends in ranges.items() if name not in point
        }
        if draws.deal(2):
            corner = draws.deal(2 ** min(len(ranges), 12))
            inset = 3 * disturbance(samples.stepper)
            for k, (name, (low, high)) in enumerate(ranges.items()):
                share = inset if name in samples.roles.dependent else 0
                point[name] = arb(
                    low + (high - low) * (1 - share if corner >> k % 12 & 1 else share)
                )
        values = np.array([float(point.pop(u)) for u in samples.roles.dependent])
        start = {x: point.pop(x, arb(model.domain[x][0])) for x in self.axes}
        low, high = model.domain[self.time]
        start[self.time] = point.pop(
            self.time, arb(0 if samples.stepper.is_rigorous or low <= 0 <= high else low)
        )
        aspects = {
            x: arb((1, 2, 0.5, 8, 0.125)[draws.choice(5) if k else 0])
            for k, x in enumerate(self.axes)
        }
        data = along_axis(values, 1, (samples.stepper.depth, len(values), *(1 for _ in self.axes)))
        point |= dict.fromkeys(model.space.steps, arb(2) ** -self.octaves[-1])
        sample = Sample(data, start, aspects | {self.time: arb(1)}, {}, point)
        inside = samples.admissible.holding(data, samples.state(sample), 0)
        return NO_DATA if inside is None else replace(sample, data=inside)

    def on_grid(self, sample: Sample, grid: int) -> Sample:
        """The constant state on one of the three grids.

        The spacings are powers of two, so that code which computes them from the coordinates gets
        them exactly.
        """
        samples = self.samples
        count = min(len(self.axes), 3)
        size = (
            SPANNING[count - 1][grid]
            if self.takes_no_grid
            else min(POINTS[count - 1], 2 ** self.octaves[grid])
        ) + 2 * samples.states.halo
        shape = samples.accepted((size,) * len(self.axes))
        spacing = {self.time: self._unit(self.time, grid)}
        start = dict(sample.start)
        for x, n in zip(self.axes, shape):
            low, high = self.model.domain[x]
            if self.takes_no_grid:
                spacing[x] = samples.length(x) / n
                start[x] = arb(low)
            else:
                spacing[x] = h = self._unit(self.axes[0], grid) * sample.spacing[x]
                first = (
                    min(float(start[x] - n // 2 * h), high - n * float(h))
                    if x in samples.varying
                    else low
                )
                start[x] = math.ceil(max(first, low) / float(h)) * h
        data = np.broadcast_to(sample.data, (*sample.data.shape[:2], *shape))
        return replace(
            sample,
            data=data,
            start=start,
            spacing=samples.mesh.tied(spacing, sample.constants | start),
        )

    def _unit(self, x: str, grid: int) -> arb:
        """The spacing of a variable on one of the three grids."""
        return arb(2) ** (math.floor(math.log2(np.ptp(self.model.domain[x]))) - self.octaves[grid])

    def dx(self, sample: Sample) -> float:
        """The spacing along the first axis; for an ODE, the time step."""
        return float(sample.spacing[self.axes[0] if self.axes else self.time])

    def steps(self, sample: Sample) -> list[float]:
        """The time steps to try, all inside `when`, from the longest down."""
        allows = allowed_steps(self.model, self.samples.state(sample))
        if not self.axes or self.samples.mesh.is_tied(self.time):
            return list(filter(allows, [float(sample.spacing[self.time])]))
        top = math.sqrt(self.dx(sample))  # so that dt shrinks with dx, however slowly
        if allows(top):
            top = min(top, ANY_RATIO * self.dx(sample) ** self.samples.states.time_power)
        elif longest := longest_step(allows, top, 160):
            top = longest * (1 - INSIDE)
        return [dt for fraction in STEP_FRACTIONS if allows(dt := top * fraction)]

    def power(self, sample: Sample) -> float:
        """The power of dx with which the longest step inside `when` shrinks; or else the power in
        [limit].
        """
        coarse, fine = (self.on_grid(sample, grid) for grid in (0, -1))
        (one, *_), (other, *_) = ([*self.steps(there), 0] for there in (coarse, fine))
        if not (self.axes and one and other) or allowed_steps(self.model, self.samples.state(fine))(
            2 * other
        ):
            return self.samples.states.time_power
        return round(12 * math.log(one / other) / math.log(self.dx(coarse) / self.dx(fine))) / 12

    def read(self, sample: Sample, dt: float, *, may_run: bool = True) -> GrowthEstimate | None:
        """The growth at one time step. It is None, with a note, if the step could not be judged.

        Without `may_run`, a step that has no linearisation is not judged.
        """
        samples = self.samples
        if not samples.mesh.is_tied(self.time):
            sample = replace(sample, spacing=sample.spacing | {self.time: significant(dt, 12)})
        try:
            symbol, growth = self._linearised(sample)
            if growth is None:
                if not may_run or self.notes[HIDDEN] >= FUTILE:
                    self.notes[HIDDEN if may_run else NO_MATRIX] += 1
                    return None
                growth = growth_in_a_run(samples, sample, self.run_steps)
        except (Stopped, Refusal, NotFinite) as stop:
            self.notes[
                refusal_reason(stop)
                if isinstance(stop, Refusal)
                else f"about a constant state, {stop}"
            ] += 1
            return None
        if growth.uncertainty > max(MAX_UNCERTAINTY, growth.excess):
            self.notes[HIDDEN] += 1
            return None
        # Freezing coefficients that vary is itself an error of O(dx).
        allowed = max(dt, self.dx(sample)) if samples.varying else dt
        return GrowthEstimate(sample, growth, symbol, dt, max(0.0, growth.excess) / allowed)

    def _linearised(
        self, sample: Sample
    ) -> tuple[AmplificationMatrix, FastestMode] | tuple[None, None]:
        """The first amplification matrix that is accurate enough, with its fastest mode; None twice
        if there is none.
        """
        for symbol in amplification_matrices(self.samples, sample):
            with suppress(np.linalg.LinAlgError):
                if (growth := symbol.growth()).uncertainty < max(COARSE, growth.excess):
                    return symbol, growth
        return None, None

    def fastest(self, sample: Sample, grid: int, step_count: int) -> GrowthEstimate | None:
        """The largest growth rate on one grid, among its `step_count` longest time steps."""
        there = self.on_grid(sample, grid)
        estimates = (
            self.read(there, dt, may_run=k < RUNS)
            for k, dt in enumerate(self.steps(there)[:step_count])
        )
        return max(filter(None, estimates), key=lambda estimate: estimate.rate, default=None)

    def is_unbounded(self, sample: Sample, finest: GrowthEstimate, step_count: int) -> bool:
        """True if the growth rate rises at least as dx^(-1/4) on both refinements, which breaks von
        Neumann's condition.

        The rate of the differential equation's own modes levels off instead. Growth that shows in a
        run of a disturbance is far beyond those, and counts at once.
        """
        if finest.symbol is None or not finest.rate:
            return finest.rate > 0
        finer = finest
        for grid in (1, 0):
            if (coarser := self.fastest(sample, grid, step_count)) is None:
                return True
            if finer.rate < coarser.rate * (self.dx(coarser.sample) / self.dx(finer.sample)) ** (
                1 / 4
            ):
                return False
            finer = coarser
        return True

    def limit(self, sample: Sample, dt: float) -> StepLimit | None:
        """The stability limit below the step `dt`, at which there is growth; None if the growth
        never stops.
        """
        # Where the coefficients vary, the coarsest grid is too long to lie about the same place.
        fine = self.on_grid(sample, -1)
        coarse = self.on_grid(sample, 1 if self.samples.varying else 0)
        if (
            not self.axes
            or self.samples.mesh.is_tied(self.time)
            or (start := self.start(fine, dt)) is None
        ):
            return None
        refinement = self.dx(coarse) / self.dx(fine)
        is_sharp = self._excess(fine, 1.5 * start) > SHARP or self.lacks_matrix(fine, start)
        powers = (1, 2, 3, 4, 1.5, 4 / 3, 5, 6, 0.5) if is_sharp else ()
        for power in powers:
            there = start * refinement**power
            near = NEAR[bool(self.samples.varying)]
            if self._excess(coarse, there / near) <= 1 < self._excess(coarse, there * near):
                return StepLimit(power, start / self.dx(fine) ** power)
        return StepLimit(self.power(sample), None)

    def _excess(self, sample: Sample, dt: float) -> float:
        """The growth at a step, in units of the least that counts as unstable.

        Growth of O(dt) is allowed, and so is that of constant data.
        """
        if (estimate := self.read(sample, dt)) is None:
            return math.inf
        growth = estimate.growth
        if estimate.symbol is None:
            return (abs(growth.root) - 1) / (DOUBLE_ROOT * STEPS / self.run_steps)
        return growth.excess / (1e-7 + dt + 2 * min(max(growth.uniform, 0), 1e4 * dt))

    def lacks_matrix(self, sample: Sample, dt: float) -> bool:
        """True if the step has no linearisation, so that its growth must be measured by running a
        disturbance.
        """
        with suppress(Stopped, Refusal, NotFinite):
            return self._linearised(self.samples.with_step(sample, dt, 12))[0] is None
        return False

    def grows(self, sample: Sample, dt: float) -> bool:
        """True if some Fourier mode grows at this time step, or if growth cannot be measured there.

        It cannot be measured where the solver rejects the step.
        """
        return self._excess(sample, dt) > 1

    def start(self, sample: Sample, dt: float) -> float | None:
        """The longest time step below `dt` at which no mode grows and the code answers; None if
        there is none.
        """
        steps = (dt * 2.0 ** -(k * k / 4) for k in range(1, 16))
        above = dt
        for below in steps:
            if not self.grows(sample, below):
                times = max(0, math.ceil(math.log2(math.log2(above / below))))
                times += self.run_halvings if self.lacks_matrix(sample, below) else 16
                return bisect(
                    lambda step: self.grows(sample, step), below, above, times, geometric_mean
                )[0]
            above = below
        return None
