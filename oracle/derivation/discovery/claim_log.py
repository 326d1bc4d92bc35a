"""The case as it grows: each proposed claim is judged once, and kept with its verdict."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from ...cases.case import Case, model_of
from ...checks.core.context import Settings, listing
from ...checks.core.results import Result
from ...checks.plan import plan
from ...checks.suite import results_of
from ...sampling.trials import Cause
from .claims import Claim, Loss, unused, with_claims
from .findings import Discovery, Lost
from .regime import judged

_SYMMETRIES = ("symmetries", "discrete")  # the tables that share their names
_WORDS = {"limit": "consistency, at the order claimed", "stability": "von Neumann's", "group": "products of symmetries"}


class Ledger:
    """`announce` is told what is being done. Nothing new is tried after the `deadline`."""

    def __init__(self, case: Case, settings: Settings, deadline: float, announce: Callable[[str], None]):
        self.case, self.expected = case.replace(expect=None), model_of(case).expected
        self.settings, self.deadline, self.announce = settings, deadline, announce
        self.notes, self.measures, self.untried = list[str](), list[str](), list[str]()
        self.claims: dict[str, Claim] = {}  # by check, as are the results
        self.results: dict[str, Result] = {}

    @property
    def in_time(self) -> bool:
        return time.monotonic() < self.deadline

    def fails(self, check: str) -> bool:
        return self.results[check].verdict == "fail" if check in self.results else check in self.expected

    def would_hold(self, claim: Claim) -> bool:
        return judged(with_claims(self.case, [claim]), claim.check, self.settings).verdict == "pass"

    def enter(self, proposed: Iterable[Claim]) -> list[Claim]:
        """Adds each that can be judged to the case. Returns those, under the names that they got."""
        claims = list[Claim]()
        for claim in proposed:
            tables = _SYMMETRIES if claim.table in _SYMMETRIES else [claim.table]
            taken = [*(name for table in tables for name in getattr(self.case, table)), *(c.name for c in claims)]
            claims.append(replace(claim, name=unused(claim.name, taken)))
        claims.sort(key=lambda claim: claim.loss is not Loss.SUSPICIOUS)
        ids = (check for claim in claims for check in _checks(claim) if self.in_time)
        results = self._judged(with_claims(self.case, claims), ids)
        claims = [claim for claim in claims if self._is_decided(claim, results)]
        self.case = with_claims(self.case, claims)
        self.claims |= {claim.check: claim for claim in claims}
        self.results |= {check: results[check] for claim in claims for check in _checks(claim)}
        return claims

    def strike(self, claim: Claim) -> None:
        rest = {name: entry for name, entry in getattr(self.case, claim.table).items() if name != claim.name}
        self.case = self.case.replace(**{claim.table: rest or None})
        self.results = {check: result for check, result in self.results.items() if check not in _checks(claim)}
        del self.claims[claim.check]

    def _judged(self, case: Case, ids: Iterable[str]) -> dict[str, Result]:
        def announced() -> Iterator[str]:
            for check in ids:
                self.announce(check)
                yield check

        return {r.check: r for r in results_of(case, announced(), self.settings, known=self.results.values())}

    def _is_decided(self, claim: Claim, results: dict[str, Result]) -> bool:
        if any(check not in results for check in _checks(claim)):
            self.untried.append(claim.name)
            return False
        *premises, result = (results[check] for check in _checks(claim))
        doubts = [r for r in premises if r.verdict != "pass"] + [result] * (result.verdict not in ("pass", "fail"))
        for doubt in doubts[:1]:
            why = doubt._finding.statement
            self.notes.append(f"{claim.name} ({claim.words}) is left out, since it could not be judged: {why}")
        return not doubts

    def closed(self) -> Discovery:
        """Runs the checks that are left: the case's own claims, and those that build on others."""
        case = self.case.replace(expect={"fail": list(filter(self.fails, plan(model_of(self.case))))})
        results = self.results | self._judged(case, [c for c in plan(model_of(case)) if c not in self.results])
        losses = {check: self._lost(case, result) for check, result in results.items() if result.verdict == "fail"}
        losses = dict(sorted(losses.items(), key=lambda item: list(Loss).index(item[1].loss)))
        undecided = [result for result in results.values() if result.verdict not in ("pass", "fail")]
        runs = [result.message for result in results.values() if result.check == "convergence" and result.ok]
        return Discovery(
            self.case.replace(expect={"fail": list(losses)} if losses else None),
            tuple(check for check, result in results.items() if result.verdict == "pass"),
            tuple(losses),
            tuple(check for check, lost in losses.items() if lost.loss is Loss.SUSPICIOUS),
            tuple(dict.fromkeys([*self.notes, *self._last_notes(list(losses), undecided)])),
            not (undecided or self.untried),
            (*self.measures, *runs),
            losses,
        )

    def _last_notes(self, lost: Sequence[str], undecided: Sequence[Result]) -> Iterator[str]:
        yield from (f"the file does not pass, since {r.check} is {r.verdict}: {r.message}" for r in undecided)
        if mended := [check for check in self.expected if check not in lost]:
            yield f"taken out of [expect], for no longer failing: {listing(mended)}"
        if self.untried:
            yield f"the search was cut short, and left out {listing(self.untried)}; raise --timeout"

    def _lost(self, case: Case, result: Result) -> Lost:
        if (claim := self.claims.get(result.check)) is None:
            loss = Loss.KNOWN if result.check in self.expected else Loss.SUSPICIOUS
            return Lost(loss, _WORDS.get(result.check, "a claim of the case's own"), result.message)
        if claim.table == "conserved" and f"conservation:discrete_{claim.name}" in self.claims:
            return Lost(Loss.USUAL, f"{claim.words}; discrete_{claim.name} is kept instead", result.message)
        if claim.table == "discrete" and (names := self._negated_parameters(claim)):
            return Lost(Loss.USUAL, f"{claim.words}; that takes {listing(names)} out of range", result.message)
        if result._finding.cause is Cause.OFF_GRID:
            return Lost(Loss.GRID, claim.words, result.message)
        if claim.loss is Loss.SUSPICIOUS and self.in_time:  # its message is read, so it is shrunk
            result = judged(case, result.check, replace(self.settings, explain=True))
        return Lost(claim.loss, claim.words, result.message)

    def _negated_parameters(self, claim: Claim) -> list[str]:
        """Those that a reflection gives a sign for which nothing is claimed."""
        model = model_of(self.case)
        ranges = {name: model.domain[name] for name in model.space.parameters if name in model.domain}
        return [name for name, (low, high) in ranges.items() if claim.entry.get(name) == f"-{name}" and low * high > 0]


def _checks(claim: Claim) -> list[str]:
    """That the differential equation has it, where that is a check of its own; and then the claim's."""
    return [f"symmetry:{claim.name}"] * (claim.table in _SYMMETRIES) + [claim.check]
