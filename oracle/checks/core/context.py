"""What every check is given, and what it returns."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from copy import copy
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any, TypeVar

from sympy import Expr

from ...cases.model import Model
from ...formulas.calculus import has_kinks
from ...proofs.assumptions import Assumptions
from ...proofs.signs import negative_somewhere
from ...sampling.reality import unreal_share
from ...sampling.search import Experiment, Tally, search
from ...sampling.trials import Cause, Diagnosis
from ...solvers.process import Processes

T = TypeVar("T")
TRIALS = 200
MUCH = 1 / 4  # of the domain. The box around a transformed domain has corners where formulas fail, but less than this
Proof = Callable[[], Assumptions | None]


@dataclass(frozen=True)
class Settings:
    trials: int | None = None
    seed: int = 0
    digits: int = 50
    explain: bool = True  # shrink, prove and derive; off where only the verdict is used
    witnesses: bool = False  # a failure of code comes with what shows it without the oracle
    processes: Processes | None = None  # keeps code running for later runs; whoever gives it closes it
    charted: bool = False  # the case is an image, which stands for the original inside its domain only


@dataclass(frozen=True)
class Outcome:
    verdict: str
    message: str
    trials: int = 0
    evidence: str = "sampled"
    counterexample: dict[str, Any] | None = None
    order: float | str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)  # trials, points and branches not judged, by reason
    diagnosis: Diagnosis | None = None
    headline: str = ""  # the finding in a few words; by default the message's first sentence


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
        self.progress: Callable[[float, str], None] = lambda done, label: None  # within a long check
        self.verdicts: dict[str, str] = {}  # of checks that were run elsewhere, and need not be run again
        self._kept: dict[Any, Any] = {}

    def keep(self, key: Any, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def outcome(self, check: str) -> Outcome:
        return self.keep(("outcome", check), lambda: self.checks[check](self))

    def verdict(self, check: str) -> str:
        return self.verdicts.get(check) or self.outcome(check).verdict

    def quietly(self) -> "Context":
        """The same run, for a search whose failure is not going to be shown."""
        other = copy(self)
        other.settings = replace(self.settings, explain=False)
        return other

    def rng(self, purpose: str) -> Random:
        """Each check has a stream of its own, so its result does not depend on which others run, or where."""
        return Random(f"{self.settings.seed} {purpose}")

    def trials(self, exprs: Iterable[Expr] = (), *, cost: int = 1) -> int:
        """How many trials to run: more for piecewise formulas, whose branches must all be met, and fewer if dear."""
        wanted = self.settings.trials or TRIALS * (4 if has_kinks(exprs) else 1)
        return wanted if cost == 1 else max(min(wanted, 4), wanted // cost)

    def search(self, purpose: str, experiment: Experiment[Any], trials: int, *, patience: int = 150) -> Tally:
        if not self.settings.explain:
            experiment = replace(experiment, shrinks=0)
        return search(experiment, trials, self.rng(purpose), patience=patience)

    def holding(self) -> list[str]:
        """The symmetries that the scheme keeps."""
        model = self.model
        names = [name for name in [*model.generators, *model.discrete] if f"invariance:{name}" in self.checks]
        return [
            n for n in names if f"invariance:{n}" not in model.expected and self.verdict(f"invariance:{n}") == "pass"
        ]

    def conclude(self, tally: Tally, holds: str, proof: Proof = lambda: None, *, real: Iterable[Expr] = ()) -> Outcome:
        """The outcome of a search. Nothing passes on too few valid trials, or on a small part of its domain: the
        formulas in `real` must be so on most of it.
        """
        outcome = Outcome("pass", holds, tally.valid, skipped=tally.left_out, headline=holds)
        if tally.failure:
            message, counterexample = tally.failure
            evidence = "certified" if tally.certified else "sampled"
            is_local = tally.diagnosis is not None and tally.diagnosis.cause is Cause.ONLY_LOCAL
            return Outcome(
                "fail",
                message,
                tally.valid,
                evidence,
                counterexample,
                details={"holds_locally": True} if is_local else {},
                skipped=tally.left_out,
                diagnosis=tally.diagnosis,
            )
        if not tally.enough:
            message = f"{tally.valid} of {tally.wanted} trials were valid: {tally.obstacle}"
            return replace(outcome, verdict="inconclusive", message=message)
        exprs = tuple(real)
        if (share := self.model.memo(("unreal", exprs), lambda: unreal_share(self.model, exprs))) > MUCH:
            message = f"the formulas are not real on about {share:.0%} of the domain; mend them, or narrow [domain]"
            return replace(outcome, verdict="inconclusive", message=message)
        return self._with_proof(outcome, proof() if self.settings.explain else None)

    def _with_proof(self, outcome: Outcome, assumed: Assumptions | None) -> Outcome:
        """A proof counts only if its assumptions leave the whole domain in."""
        model = self.model
        if assumed is None or any(negative_somewhere(e, model.domain, model.space.steps) for e in assumed.positive):
            return outcome
        return replace(outcome, evidence="proved", details={"assumptions": assumed.text()})


def claimed_generators(model: Model) -> list[str]:
    """The generators, less those whose invariance is an expected failure, and those with no meaning on the grid."""
    return [
        name for name in model.generators if f"invariance:{name}" not in model.expected and not model.misplaced(name)
    ]


def listing(words: Iterable[str]) -> str:
    *first, last = list(words) or ["nothing"]
    return f"{', '.join(first)} and {last}" if first else last
