"""A convergence study: runs on finer and finer grids, until their errors settle the order or time
is up.
"""

import math
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from ...arithmetic.arrays import Array
from ...arithmetic.order_fit import CLEAR, FEWEST_GRIDS, ClaimStatus, ErrorAt, OrderFit, fit_order
from ...solvers.faults import Hung, Refusal
from ...solvers.retries import refusal_reason
from .global_error import BlowUp, RunErrors, Runner
from .grid_sequence import Grid, multiples

# The fewest cells along an axis before any verdict, by the number of axes, and for an ODE steps; on
# coarser grids the error at a wall hides behind that of the interior.
LEAST = (16, 64, 32, 16)
MOST = (2**14, 2**11, 256, 64)  # the most cells, in the same way
# An interval for the order that is this narrow needs no finer grid. On rough grids, whose errors
# scatter, twice this will do.
CLOSE = 0.15
# The most work, in points times steps, that is spent on narrowing an interval which already decides
# the claim.
AMPLE = 2e7
OVERHEAD = 2000  # the fixed cost of a step, in points
# The seconds allowed for all the runs; code gets 1.5 times its `timeout` if that is more.
PATIENCE = 30
# So many grids in a row must blow up, the last no coarser than LEAST, before that counts as a
# failure.
BLOW_UPS = 3
# A pass needs an error below this share of the solution's change, or a coefficient could be 1% off
# unseen.
FAINT = 0.02
STAGNANT = 0.02  # a part of the error that does not fall counts once it is this share of the whole
ALIKE = 0.15  # successive estimates of that part must agree to this share
# The round-off in an error is measured if the error is below this many times an a priori bound on
# it.
MEASURED = 30


class _OutOfTime(Exception):
    """The run would not end within the time that is left."""

    pass


class ConvergenceStudy:
    """Runs a problem on a sequence of grids, and fits an order to the errors.

    `runs` and `curve` hold the runs since the last blow-up, with errors relative to the solution's
    size.
    """

    def __init__(self, runner: Runner, progress: Callable[[float, str], None]):
        self.runner = runner
        self.sequence = runner.sequence
        self.problem = runner.problem
        self.progress = progress
        self.runs = list[RunErrors]()
        self.curve = list[ErrorAt]()
        self.blow_ups = list[BlowUp]()
        self.earlier = list[RunErrors]()  # the runs before the last blow-up
        self.notes = Counter[str]()
        self.late = ""  # why the next grid was not run
        self.dimensions = min(len(self.problem.roles.axes), 3)
        self.epsilon = runner.epsilon
        self.patience = max(PATIENCE, 1.5 * runner.timeout)
        uneven = set(self.problem.roles.axes or self.problem.ranges).difference(
            self.sequence.mesh.even
        )
        self.is_rough = self.sequence.kind == "rough" and bool(uneven)
        self.wavenumber, self.signal, self.change = self._survey()

    def _survey(self) -> tuple[float, float, float]:
        """Three scales of the reference solution: its wavenumber, its variation at the end, and its
        change in the run.

        This also sets the runner's `sizes`, by which errors are divided.
        """
        problem = self.problem
        runner = self.runner
        count = (129, 129, 33, 17)[self.dimensions]
        lines = {x: np.linspace(*problem.ranges[x], count) for x in problem.roles.axes}
        mesh = dict(zip(lines, np.meshgrid(*lines.values(), indexing="ij")))
        time = problem.roles.time
        moments = (
            [{time: np.array(t)} for t in np.linspace(*problem.ranges[time], 5 if lines else count)]
            if time
            else [{}]
        )
        values = np.array([runner.reference.at(mesh | moment) for moment in moments]).swapaxes(0, 1)
        sizes = abs(values).reshape(len(values), -1).max(1)
        runner.sizes = np.where(sizes > 1e-6 * sizes.max(), sizes, sizes.max() or 1)
        values = values / runner.sizes.reshape(-1, *(1,) * (values.ndim - 1))
        found = []
        for axis, x in enumerate(lines or [str(time)], 2 if lines else 1):
            slope, bend = (float(abs(np.diff(values, k, axis)).mean()) for k in (1, 2))
            found.append(max(bend / (slope or 1) * (count - 1), 1) / np.ptp(problem.ranges[x]))
        variation = np.ptp(
            values[:, -1].reshape(len(values), -1) if lines else values, axis=1
        ).max()
        return (
            float(max(found)),
            float(variation),
            float(np.ptp(values, axis=1).max() if time else variation),
        )

    def refine(self) -> None:
        """Run on finer and finer grids until the verdict is settled, or no further grid can be
        afforded.
        """
        started = time.monotonic()
        spent = 0.0
        refusals = list[Refusal]()
        for grid in map(self.sequence.grid, multiples()):
            if grid.cells > MOST[self.dimensions] * (1 if self.dimensions else self.sequence.steps):
                break
            if self.problem.roles.time and grid.steps < self.runner.depth + (self.runner.depth > 1):
                continue
            if self._is_decided() and spent + _work(grid) > AMPLE:
                break
            try:
                self._add(grid, started)
            except (_OutOfTime, Hung) as stop:
                self.late = f"a run on {self.size(grid)} would take too long" + (
                    f" (the code {stop})" if isinstance(stop, Hung) else ""
                )
                if isinstance(stop, Hung) and not self.runs:
                    raise
                break
            except Refusal as refusal:
                refusals.append(refusal)
                self.notes[refusal_reason(refusal, "another grid")] += 1
                continue
            spent += _work(grid)
            if self._is_settled():
                break
        if refusals and not (self.runs or self.blow_ups):
            raise refusals[0]

    def size(self, grid: Grid) -> str:
        """A grid's size in the words of a message."""
        if grid.shape:
            return f"{' by '.join(map(str, grid.shape))} points"
        return f"{grid.steps} steps"

    def _add(self, grid: Grid, started: float) -> None:
        """Run on one grid, and record the error with its round-off, or the blow-up."""
        begun = time.monotonic()
        label = f"convergence on {self.size(grid)}"

        def tick(done: float) -> None:
            now = time.monotonic()
            end = begun + (now - begun) / done if now - begun > 1 and done else now
            if end - started > self.patience and done < 1:
                raise _OutOfTime
            self.progress(done, label)

        tick(0)
        if isinstance(found := self.runner.run(grid, tick), BlowUp):
            self.blow_ups = [*(self.blow_ups if not self.runs else []), found]
            self.earlier = self.runs or self.earlier
            self.runs = []
            self.curve = []
            return
        worst = self.epsilon * (4 + (grid.steps or grid.cells**2))
        noise = worst / 4
        if found.largest < MEASURED * worst and isinstance(
            other := self.runner.run(grid, tick, nudge=2 * self.epsilon), RunErrors
        ):
            noise = min(
                worst,
                3 * float(abs(other.final - found.final).max())
                + self.epsilon * (2 + math.sqrt(grid.steps)),
            )
        h = float(grid.spacing[next(iter(grid.spacing))])
        self.runs.append(found)
        self.curve.append(ErrorAt(h, found.largest, noise + 2 * self.runner.reference.uncertainty))

    def fit(self, drop: int = 0) -> OrderFit | None:
        """The order in powers of h, fitted without the last `drop` grids; None if there are too
        few.
        """
        found = fit_order(self.curve[: len(self.curve) - drop], self.wavenumber)
        return found and OrderFit(
            found.estimate * self.sequence.unit, found.uncertainty * self.sequence.unit
        )

    @property
    def is_fine(self) -> bool:
        """True if the finest grid is fine enough for a verdict."""
        last = self.runs[-1:] or self.blow_ups[-1:]
        return bool(last) and last[0].grid.cells >= LEAST[self.dimensions]

    @property
    def has_blown_up(self) -> bool:
        """True if the runs blow up on several grids in a row, up to a fine one."""
        return not self.runs and len(self.blow_ups) >= BLOW_UPS and self.is_fine

    @property
    def is_lost(self) -> bool:
        """True if round-off hides the error on the finest grids."""
        return len(self.curve) >= FEWEST_GRIDS and not any(
            error_at.is_clear for error_at in self.curve[-2:]
        )

    def status(self) -> ClaimStatus:
        """Whether the errors support the claim. It is refuted only if it is both with and without
        the finest grid.
        """
        now, before = (
            found.status(self.problem.table.order) if found else ClaimStatus.OPEN
            for found in (self.fit(), self.fit(1))
        )
        if not self.is_fine or (now is ClaimStatus.REFUTED and before is not now):
            return ClaimStatus.OPEN
        return now

    def _is_decided(self) -> bool:
        """True if the claim is refuted, or supported with no sign of an error that does not
        fall.
        """
        return self.status() is ClaimStatus.REFUTED or (
            self.status() is ClaimStatus.SUPPORTED and not self.extrapolated_error(2)
        )

    def _is_settled(self) -> bool:
        """True if a finer grid would change neither the verdict nor the order that is reported."""
        if self.has_blown_up:  # a stiff ODE needs many steps, which are cheap
            return bool(self.dimensions) or self.blow_ups[-1].grid.cells >= MOST[0] // 4
        if self.is_lost and self.is_fine:
            return True
        found = self.fit()
        before = self.fit(1)
        if not (found and before and self._is_decided()):
            return False
        if self.status() is ClaimStatus.SUPPORTED and self.curve[-1].error > FAINT * self.change:
            return False
        is_whole = abs(found.estimate - round(found.estimate)) < CLOSE * (1 + self.is_rough)
        is_steady = abs(found.estimate - before.estimate) < CLOSE / 10
        return found.uncertainty < CLOSE * max(1, found.estimate) * (1 + self.is_rough) and (
            is_whole or is_steady
        )

    def extrapolated_error(self, times: int) -> float:
        """The error extrapolated to h = 0, if the last `times` estimates of it agree and it
        matters; else 0.

        A large error of the claimed order can hide a small one that never falls, as numerical
        diffusion hides a wrong speed. So the error is projected on a few shapes, and each component
        is extrapolated by Aitken's method.
        """
        by_multiple = {
            run.grid.multiple: _parts(run)
            for run, error_at in zip(self.runs, self.curve)
            if error_at.is_clear
        }
        triples = [
            [by_multiple.get(k // 4 * j) for j in (1, 2, 4)] for k in by_multiple if k % 4 == 0
        ][-times:]
        if (
            len(triples) < times
            or self.is_rough
            or any(part is None for triple in triples for part in triple)
        ):
            return 0.0
        a, b, c = np.array(triples).swapaxes(0, 1)
        with np.errstate(all="ignore"):
            limits = np.where(
                abs(c - b) < abs(b - a) / 1.5, c - (c - b) ** 2 / (c - 2 * b + a), np.nan
            )
        agreed = (abs(limits - limits[-1]) < ALIKE * abs(limits[-1])).all(0)
        largest = float(abs(limits[-1][agreed]).max(initial=0))
        if largest > max(STAGNANT * self.curve[-1].error, CLEAR * self.curve[-1].noise):
            return largest
        return 0.0


def _work(grid: Grid) -> float:
    """The cost of a run, in points times steps."""
    return (math.prod(grid.shape) + OVERHEAD) * (grid.steps or grid.cells)


def _parts(run: RunErrors) -> Array:
    """The components of each variable's error along a constant, along the solution, and along its
    slopes.
    """
    found = []
    for errors, true in zip(run.final, run.true):
        slopes = [np.gradient(true, axis=axis) for axis in range(true.ndim)]
        for shape in (np.ones(true.shape), true - true.mean(), *slopes):
            found.append((errors * shape).mean() / (np.sqrt((shape**2).mean()) or 1))
    return np.array(found)
