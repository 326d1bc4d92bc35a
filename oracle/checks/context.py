"""What every check is given, and what it returns."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from random import Random
from typing import Any, TypeVar

from sympy import Expr

from ..cases.model import Model
from ..formulas.calculus import has_kinks
from ..sampling.search import Experiment, Tally, search

T = TypeVar("T")
TRIALS = 200


@dataclass(frozen=True)
class Settings:
    trials: int | None = None
    seed: int = 0
    digits: int = 50
    explain: bool = True  # shrink, prove and derive; off where only the verdict is used


@dataclass(frozen=True)
class Outcome:
    verdict: str
    message: str
    trials: int = 0
    evidence: str = "sampled"
    counterexample: dict[str, Any] | None = None
    order: float | str | None = None
    details: dict[str, Any] = field(default_factory=dict)


class Context:
    """One run of checks on one case. Outcomes are kept, since some checks build on others."""

    def __init__(
        self, model: Model, settings: Settings, plan: Callable[[Model], dict[str, Callable[["Context"], Outcome]]]
    ):
        self.model = model
        self.settings = settings
        self.digits = settings.digits
        self.plan = plan
        self.checks = plan(model)
        self.resources = ExitStack()
        self._kept: dict[Any, Any] = {}

    def keep(self, key: Any, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def outcome(self, check: str) -> Outcome:
        return self.keep(("outcome", check), lambda: self.checks[check](self))

    def rng(self, purpose: str) -> Random:
        """Each check has a stream of its own, so its result does not depend on which others run, or where."""
        return Random(f"{self.settings.seed} {purpose}")

    def trials(self, exprs: Iterable[Expr] = (), *, cost: int = 1) -> int:
        """How many trials to run: more for piecewise formulas, whose branches must all be met, and fewer if dear."""
        wanted = self.settings.trials or TRIALS * (4 if has_kinks(exprs) else 1)
        return wanted if cost == 1 else max(min(wanted, 4), wanted // cost)

    def search(self, purpose: str, experiment: Experiment[Any], trials: int, *, patience: int = 150) -> Tally:
        if not self.settings.explain:
            experiment = Experiment(experiment.setup, experiment.trial, experiment.reuse, shrinks=0)
        return search(experiment, trials, self.rng(purpose), patience=patience)

    def holding(self) -> list[str]:
        """The symmetries that the scheme keeps."""
        model = self.model
        names = [name for name in [*model.generators, *model.discrete] if f"invariance:{name}" in self.checks]
        return [
            n
            for n in names
            if f"invariance:{n}" not in model.expected and self.outcome(f"invariance:{n}").verdict == "pass"
        ]

    def conclude(self, tally: Tally, holds: str, proof: Callable[[], bool] = lambda: False) -> Outcome:
        """The outcome of a search. Nothing passes on too few valid trials."""
        if tally.failure:
            message, counterexample = tally.failure
            return Outcome("fail", message, tally.valid, "certified" if tally.certified else "sampled", counterexample)
        if not tally.enough:
            return Outcome(
                "inconclusive", f"{tally.valid} of {tally.wanted} trials were valid: {tally.obstacle}", tally.valid
            )
        return Outcome("pass", holds, tally.valid, "proved" if self.settings.explain and proof() else "sampled")


def claimed_generators(model: Model) -> list[str]:
    """The generators, less those whose invariance is an expected failure."""
    return [name for name in model.generators if f"invariance:{name}" not in model.expected]


def listing(words: Iterable[str]) -> str:
    *first, last = list(words) or ["nothing"]
    return f"{', '.join(first)} and {last}" if first else last
