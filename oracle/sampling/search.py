"""The search for a counterexample: many quick seeded trials, then Hypothesis shrinks the first that
fails.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from random import Random
from typing import Any, Generic, TypeVar

from flint import ctx

from ..arithmetic.balls import precision
from . import shrinking
from .draws import DrawLog, Draws, RandomDraws, ReplayedDraws
from .switches import Switches
from .trials import ROUND_OFF, Diagnosis, Failed, Held, Skipped, Trial

S = TypeVar("S")
Logs = tuple[DrawLog, DrawLog]

# This share of the trials must be valid; with fewer, the draws that work are no fair sample.
ENOUGH = 1 / 4
ON_A_BRANCH = 1 / 8  # this share of the trials is run again on each further branch of the equations
# Nobody takes a defect of this size for round-off, so shrinking may reduce it this far.
PLAIN = 1e-3
# A smaller defect may lose this factor in shrinking, which rounding the draws alone can cost.
LOSS = 100


@dataclass(frozen=True)
class Experiment(Generic[S]):
    """A claim in a form that can be searched: `setup` draws a subject, such as a stencil, and
    `trial` tests it.
    """

    setup: Callable[[Draws], S | Skipped]
    trial: Callable[[S, Draws], Trial]
    reuse: int = 1  # trials on each subject
    shrinks: int = 300  # trials that shrinking may spend
    switches: Switches | None = None  # draws that take `setup` to each side of each switch
    # The setups for further branches of the equations, by name.
    branches: Mapping[str, Callable[[Draws], S | Skipped]] = field(default_factory=dict)

    def replay(self, logs: Logs, levels: Sequence[int] | None = None) -> Failed | None:
        """The failure from logged draws, simplified to these `levels`; None if the trial then does
        not fail.
        """
        cut = len(logs[0].units)
        subject = self.setup(ReplayedDraws(logs[0], levels and levels[:cut]))
        if isinstance(subject, Skipped):
            return None
        outcome = self.trial(subject, ReplayedDraws(logs[1], levels and levels[cut:]))
        return outcome if isinstance(outcome, Failed) else None


@dataclass
class Tally:
    """The count of a search's trials, and its failure if it found one."""

    wanted: int
    valid: int = 0
    # The trials that judged nothing, by reason.
    skipped: Counter[Skipped] = field(default_factory=Counter)
    # The points of valid trials, and the branches, that were not judged.
    unjudged: Counter[str] = field(default_factory=Counter)
    resolutions: list[float] = field(default_factory=list)
    failure: tuple[str, dict[str, Any]] | None = None
    certified: bool = False
    diagnosis: Diagnosis | None = None

    @property
    def enough(self) -> bool:
        """True if enough trials were valid for a pass."""
        return self.valid >= max(1, self.wanted * ENOUGH)

    @property
    def obstacle(self) -> Skipped:
        """The commonest reason why a trial was skipped."""
        return self.skipped.most_common(1)[0][0] if self.skipped else Skipped("no trial was run")

    @property
    def left_out(self) -> Counter[str]:
        """All that was drawn and not judged, by reason."""
        return sum(
            (Counter({why.reason: count}) for why, count in self.skipped.items()), self.unjudged
        )


def search(experiment: Experiment[Any], trials: int, rng: Random, *, patience: int = 150) -> Tally:
    """Run trials until so many are valid or one fails. If round-off is the obstacle, try again with
    more digits.

    The search gives up after about `patience` draws that yield no valid trial.
    """
    tally = _CounterexampleSearch(trials, rng, patience).run(experiment)
    if tally.failure is None and not tally.enough and tally.obstacle == ROUND_OFF:
        with precision(6 * ctx.prec):
            return _CounterexampleSearch(trials, rng, patience).run(experiment)
    return tally


class _CounterexampleSearch:
    """One search. `first` supplies the draws of the subjects, and `second` those of the trials."""

    def __init__(self, trials: int, rng: Random, patience: int):
        self.tally = Tally(trials)
        self.patience = patience
        self.first = RandomDraws(rng)
        self.second = RandomDraws(rng)

    def run(self, experiment: Experiment[Any]) -> Tally:
        """Try random subjects, then each further branch, and then each side of each switch."""
        tally = self.tally
        self._at_random(experiment, tally.wanted)
        for name, setup in experiment.branches.items():
            before = tally.valid
            self._at_random(
                replace(experiment, setup=setup), max(1, round(tally.wanted * ON_A_BRANCH))
            )
            if tally.valid == before and not tally.failure:
                tally.unjudged[f"no point was found where {name}"] += 1
        if experiment.switches and tally.enough and not tally.failure:
            tally.unjudged.update(why.reason for why in experiment.switches.unmet)
            for log in experiment.switches.logs:
                if not tally.failure:
                    self._on(
                        experiment, experiment.setup(ReplayedDraws(log)), log, experiment.reuse
                    )
        return tally

    def _at_random(self, experiment: Experiment[Any], trials: int) -> None:
        """Run so many valid trials on random subjects."""
        tally, first = self.tally, self.first
        start, misses = tally.valid, 0
        while not tally.failure and (done := tally.valid - start) < trials:
            if misses >= self.patience + 100 * done / experiment.reuse:
                return
            first.log = []
            self._on(
                experiment,
                experiment.setup(first),
                DrawLog(first.log),
                min(experiment.reuse, trials - done),
            )
            misses += tally.valid == start + done

    def _on(self, experiment: Experiment[Any], subject: Any, log: DrawLog, count: int) -> None:
        """Run `count` trials on one subject, which was drawn by `log`."""
        tally, second = self.tally, self.second
        if isinstance(subject, Skipped):
            tally.skipped[subject] += 1
            return
        for _ in range(count):
            second.log = []
            outcome = experiment.trial(subject, second)
            if isinstance(outcome, Held):
                tally.valid += 1
                if outcome.resolution is not None:
                    tally.resolutions.append(outcome.resolution)
                if outcome.unjudged:
                    tally.unjudged.update(outcome.unjudged)
            elif isinstance(outcome, Skipped):
                tally.skipped[outcome] += 1
            elif self._settle(experiment, (log, DrawLog(second.log))):
                return

    def _settle(self, experiment: Experiment[Any], logs: Logs) -> bool:
        """Confirm a failure with twice the digits, then shrink and record it. Returns whether it
        was confirmed.

        A residual that is truly zero would shrink with the added digits.
        """
        with precision(2 * ctx.prec):
            failure = experiment.replay(logs)
        if failure is None:
            self.tally.skipped[ROUND_OFF] += 1
            return False
        levels = None
        if experiment.shrinks:
            logs, size = self._plainest(experiment, logs, failure.size)

            def still_fails(levels: Sequence[int]) -> bool:
                found = experiment.replay(logs, levels)
                return found is not None and found.size >= min(PLAIN, size / LOSS)

            levels = shrinking.shrink(
                len(logs[0].units) + len(logs[1].units), still_fails, experiment.shrinks
            )
        with precision(2 * ctx.prec):
            failure = experiment.replay(logs, levels) or failure
            self.tally.valid += 1
            self.tally.failure = failure.describe()
            self.tally.certified = failure.certify()
            self.tally.diagnosis = failure.diagnose()
        return True

    def _plainest(self, experiment: Experiment[Any], logs: Logs, size: float) -> tuple[Logs, float]:
        """The logs and size of the largest defect in a few more trials, since a faint one may be
        the edge of a plain one.
        """
        for other, found in islice(
            self._further(experiment), 0 if size >= PLAIN else min(experiment.shrinks, 30)
        ):
            if isinstance(found, Failed) and found.size > LOSS * size:
                logs, size = other, found.size
            if size >= PLAIN:
                break
        return logs, size

    def _further(self, experiment: Experiment[Any]) -> Iterator[tuple[Logs, Trial]]:
        """An endless supply of new trials, each with its logs."""
        while True:
            self.first.log, self.second.log = [], []
            subject = experiment.setup(self.first)
            found = (
                subject if isinstance(subject, Skipped) else experiment.trial(subject, self.second)
            )
            yield (DrawLog(self.first.log), DrawLog(self.second.log)), found
