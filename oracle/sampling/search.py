"""The search for a counterexample: many quick seeded trials, then Hypothesis shrinks the first that fails."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from random import Random
from typing import Any, Generic, TypeVar

from flint import ctx

from ..arithmetic.balls import precision
from .draws import AS_FOUND, Draws, RandomDraws, ReplayedDraws
from .trials import ROUND_OFF, Failed, Held, Skipped, Trial

S = TypeVar("S")
Logs = tuple[Sequence[float], Sequence[float]]


@dataclass(frozen=True)
class Experiment(Generic[S]):
    """`setup` draws a subject, such as a stencil, and `trial` tests the claim on it."""

    setup: Callable[[Draws], S | Skipped]
    trial: Callable[[S, Draws], Trial]
    reuse: int = 1  # trials on each stencil
    shrinks: int = 300  # trials that shrinking may spend

    def replay(self, logs: Logs, levels: Sequence[int] | None = None) -> Failed | None:
        cut = len(logs[0])
        subject = self.setup(ReplayedDraws(logs[0], levels and levels[:cut]))
        if isinstance(subject, Skipped):
            return None
        outcome = self.trial(subject, ReplayedDraws(logs[1], levels and levels[cut:]))
        return outcome if isinstance(outcome, Failed) else None


@dataclass
class Tally:
    wanted: int
    valid: int = 0
    skipped: Counter[Skipped] = field(default_factory=Counter)
    failure: tuple[str, dict[str, Any]] | None = None
    certified: bool = False

    @property
    def enough(self) -> bool:
        return self.valid >= max(1, self.wanted / 4)

    @property
    def obstacle(self) -> Skipped:
        return self.skipped.most_common(1)[0][0] if self.skipped else Skipped("no trial was run")


def search(experiment: Experiment[Any], trials: int, rng: Random, *, patience: int = 150) -> Tally:
    """Run trials until enough are valid or one fails. Where round-off is the obstacle, try again with more digits."""
    tally = _run(experiment, trials, rng, patience)
    if tally.failure is None and not tally.enough and tally.obstacle == ROUND_OFF:
        with precision(6 * ctx.prec):
            return _run(experiment, trials, rng, patience)
    return tally


def _run(experiment: Experiment[Any], trials: int, rng: Random, patience: int) -> Tally:
    tally, first, second, misses = Tally(trials), RandomDraws(rng), RandomDraws(rng), 0
    run_trial = experiment.trial
    while tally.valid < trials and misses < patience + 100 * tally.valid / experiment.reuse:
        first.log = []
        subject = experiment.setup(first)
        before = tally.valid
        if isinstance(subject, Skipped):
            tally.skipped[subject] += 1
        else:
            for _ in range(min(experiment.reuse, trials - before)):
                second.log = []
                outcome = run_trial(subject, second)
                if isinstance(outcome, Held):
                    tally.valid += 1
                elif isinstance(outcome, Skipped):
                    tally.skipped[outcome] += 1
                elif _settle(experiment, (first.log, second.log), tally):
                    return tally
        misses += tally.valid == before
    return tally


def _settle(experiment: Experiment[Any], logs: Logs, tally: Tally) -> bool:
    """Confirm a failure with twice the digits, since a true zero would shrink with them; then shrink it."""
    with precision(2 * ctx.prec):
        failure = experiment.replay(logs)
    if failure is None:
        tally.skipped[ROUND_OFF] += 1
        return False
    levels = _shrink(experiment, logs) if experiment.shrinks else None
    with precision(2 * ctx.prec):
        failure = (levels and experiment.replay(logs, levels)) or failure
        tally.valid += 1
        tally.failure, tally.certified = failure.describe(), failure.certify()
    return True


def _shrink(experiment: Experiment[Any], logs: Logs) -> Sequence[int] | None:
    """The simplest level for each draw at which the trial still fails.

    Hypothesis picks the levels, and a floor under all of them: at the top floor the trial is the one that was found,
    so Hypothesis meets a failure at once however rare it is.
    """
    import hypothesis
    from hypothesis import strategies as st
    from hypothesis.errors import NoSuchExample

    known: dict[tuple[int, ...], bool] = {}

    def fails(levels: tuple[int, ...]) -> bool:
        if levels not in known:
            affordable = len(known) < experiment.shrinks or min(levels) == AS_FOUND
            known[levels] = affordable and experiment.replay(logs, levels) is not None
        return known[levels]

    count = len(logs[0]) + len(logs[1])
    groups = min(count, 80)  # the draws of a very large stencil share levels
    level = st.integers(0, AS_FOUND)
    strategy = st.tuples(level, *[level] * groups).map(
        lambda k: tuple(max(k[0], k[1 + i % groups]) for i in range(count))
    )
    settings = hypothesis.settings(
        max_examples=100,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        verbosity=hypothesis.Verbosity.quiet,
        backend="hypothesis",
    )

    def find() -> Sequence[int] | None:
        try:
            found = list(hypothesis.find(strategy, fails, settings=settings, random=Random(0)))
        except NoSuchExample:
            return None
        if min(found):  # the floor held every draw up; let each come down on its own
            for i in range(count):
                found[i] = next(k for k in range(found[i] + 1) if fails((*found[:i], k, *found[i + 1 :])))
        return found

    if not count:
        return None
    if hypothesis.currently_in_test_context():  # Hypothesis refuses to nest in one thread
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(find).result()
    return find()
