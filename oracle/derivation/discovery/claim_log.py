"""The record of a discovery: the case so far, and each claim that was tried with its result."""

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
from .findings import Discovery, FailedClaim
from .stability_condition import judged

_SYMMETRIES = ("symmetries", "discrete")  # the two tables whose entries must have different names
# Descriptions of the checks that belong to no proposed claim.
_WORDS = {
    "limit": "consistency, at the order claimed",
    "stability": "von Neumann's",
    "group": "products of symmetries",
}


class ClaimLog:
    """The growing case, with the result of every claim in it, so that each is judged only once.

    `notes` and `measures` are sentences for the summary, and `untried` names what there was no time
    for. `announce` is told what is being done. Nothing new is tried after the `deadline`.
    """

    def __init__(
        self, case: Case, settings: Settings, deadline: float, announce: Callable[[str], None]
    ):
        self.case = case.replace(expect=None)
        self.expected = model_of(case).expected
        self.settings = settings
        self.deadline = deadline
        self.announce = announce
        self.notes = list[str]()
        self.measures = list[str]()
        self.untried = list[str]()
        self.claims: dict[str, Claim] = {}  # by check, as are the results
        self.results: dict[str, Result] = {}

    @property
    def in_time(self) -> bool:
        return time.monotonic() < self.deadline

    def fails(self, check: str) -> bool:
        """True if a check has failed, or has not been run and is listed under [expect]."""
        if check in self.results:
            return self.results[check].verdict == "fail"
        return check in self.expected

    def would_hold(self, claim: Claim) -> bool:
        """True if the claim passes its check. It is not added to the case."""
        return judged(with_claims(self.case, [claim]), claim.check, self.settings).verdict == "pass"

    def enter(self, proposed: Iterable[Claim]) -> list[Claim]:
        """Judge some claims, and add those that pass or fail to the case. Returns those, under
        their final names.
        """
        claims = list[Claim]()
        for claim in proposed:
            tables = _SYMMETRIES if claim.table in _SYMMETRIES else [claim.table]
            taken = [
                *(name for table in tables for name in getattr(self.case, table)),
                *(c.name for c in claims),
            ]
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
        """Remove a claim from the case."""
        rest = {
            name: entry
            for name, entry in getattr(self.case, claim.table).items()
            if name != claim.name
        }
        self.case = self.case.replace(**{claim.table: rest or None})
        self.results = {
            check: result for check, result in self.results.items() if check not in _checks(claim)
        }
        del self.claims[claim.check]

    def _judged(self, case: Case, ids: Iterable[str]) -> dict[str, Result]:
        """The results of some checks of a case, by id."""

        def announced() -> Iterator[str]:
            for check in ids:
                self.announce(check)
                yield check

        return {
            r.check: r
            for r in results_of(case, announced(), self.settings, known=self.results.values())
        }

    def _is_decided(self, claim: Claim, results: dict[str, Result]) -> bool:
        """True if the differential equation has the claim and its check passed or failed. Otherwise
        notes why not.
        """
        if any(check not in results for check in _checks(claim)):
            self.untried.append(claim.name)
            return False
        *premises, result = (results[check] for check in _checks(claim))
        undecided = [premise for premise in premises if premise.verdict != "pass"]
        if result.verdict not in ("pass", "fail"):
            undecided.append(result)
        if undecided:
            why = undecided[0]._finding.statement
            self.notes.append(
                f"{claim.name} ({claim.words}) is left out, since it could not be judged: {why}"
            )
        return not undecided

    def closed(self) -> Discovery:
        """The finished discovery. This runs the remaining checks: the case's own, and those that
        build on others.
        """
        case = self.case.replace(
            expect={"fail": list(filter(self.fails, plan(model_of(self.case))))}
        )
        results = self.results | self._judged(
            case, [c for c in plan(model_of(case)) if c not in self.results]
        )
        losses = {
            check: self._lost(case, result)
            for check, result in results.items()
            if result.verdict == "fail"
        }
        losses = dict(sorted(losses.items(), key=lambda item: list(Loss).index(item[1].loss)))
        undecided = [
            result for result in results.values() if result.verdict not in ("pass", "fail")
        ]
        runs = [
            result.message
            for result in results.values()
            if result.check == "convergence" and result.ok
        ]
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
        """The notes on checks without a verdict, on failures that are gone, and on a search that
        was cut short.
        """
        yield from (
            f"the file does not pass, since {r.check} is {r.verdict}: {r.message}"
            for r in undecided
        )
        if mended := [check for check in self.expected if check not in lost]:
            yield f"taken out of [expect], for no longer failing: {listing(mended)}"
        if self.untried:
            yield f"the search was cut short, and left out {listing(self.untried)}; raise --timeout"

    def _lost(self, case: Case, result: Result) -> FailedClaim:
        """A failed check, classed by how much its loss should worry the user."""
        if (claim := self.claims.get(result.check)) is None:
            loss = Loss.KNOWN if result.check in self.expected else Loss.SUSPICIOUS
            return FailedClaim(
                loss, _WORDS.get(result.check, "a claim of the case's own"), result.message
            )
        if claim.table == "conserved" and f"conservation:discrete_{claim.name}" in self.claims:
            return FailedClaim(
                Loss.USUAL, f"{claim.words}; discrete_{claim.name} is kept instead", result.message
            )
        if claim.table == "discrete" and (names := self._negated_parameters(claim)):
            return FailedClaim(
                Loss.USUAL,
                f"{claim.words}; that takes {listing(names)} out of range",
                result.message,
            )
        if result._finding.cause is Cause.OFF_GRID:
            return FailedClaim(Loss.GRID, claim.words, result.message)
        if claim.loss is Loss.SUSPICIOUS and self.in_time:  # its message is read, so it is shrunk
            result = judged(case, result.check, replace(self.settings, explain=True))
        return FailedClaim(claim.loss, claim.words, result.message)

    def _negated_parameters(self, claim: Claim) -> list[str]:
        """The parameters whose sign a reflection flips, although their range has one sign only."""
        model = model_of(self.case)
        ranges = {
            name: model.domain[name] for name in model.space.parameters if name in model.domain
        }
        return [
            name
            for name, (low, high) in ranges.items()
            if claim.entry.get(name) == f"-{name}" and low * high > 0
        ]


def _checks(claim: Claim) -> list[str]:
    """The ids that judge a claim. For a symmetry, the check on the differential equation comes
    first.
    """
    return ([f"symmetry:{claim.name}"] if claim.table in _SYMMETRIES else []) + [claim.check]
