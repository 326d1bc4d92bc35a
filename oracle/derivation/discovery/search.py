"""`discover`: propose what the differential equation has, try each on the scheme or the code, and write the case."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from ...arithmetic.balls import bits_for, precision
from ...cases.case import Case, CaseLike, load, model_of
from ...checks.context import Settings, listing
from ...checks.plan import plan
from ...checks.results import Result
from ...checks.suite import results_of, selected
from ...errors import CaseError
from ...solvers.faults import Fault
from ...solvers.process import Processes, locate
from ...stepping.meshes import NoGrid
from .claims import Claim, Loss, unused, with_claims
from .conserving import Conserving
from .findings import Discovery, Lost
from .generators import generators, kept_combinations
from .habits import DIGITS, PERIODS, about_zero, probed, running
from .outline import outline
from .reflections import Reflections, as_claim, has_time, index_shifts
from .regime import judged, natural_power, with_order, with_power, with_stability
from .solutions import simple_solutions

Progress = Callable[[float, str], None]
_TABLES = ("symmetries", "discrete", "conserved", "solutions")
_WORDS = {"limit": "consistency, at the order claimed", "stability": "stability", "group": "products of the symmetries"}


def discover(
    case: CaseLike | None = None,
    *,
    equation: str | Sequence[str] | None = None,
    call: str | Callable[..., Any] | None = None,
    timeout: float = 300,
    progress: Progress | None = None,
) -> Discovery:
    """The claims that a scheme or code keeps, and those of its differential equation that it loses. Code is run.

    >>> found = discover(equation="u_t = -u", call=lambda u, dt: u - dt * u)
    >>> dict(found.case.limit), "invariance:scale_u" in found.kept
    ({'order': 1}, True)

    Give a case, whose own claims are kept; or an `equation`, several for a system, with the `call` that takes one step.
    No further claim is tried after `timeout` seconds. `progress` is told the fraction done, and what is being done.
    """
    if (case is None) == (equation is None) or (equation is None) != (call is None):
        raise CaseError("give a case, or else both --equation and --call")
    deadline = time.monotonic() + timeout
    if case is None:
        assert equation is not None and call is not None
        start = outline([equation] if isinstance(equation, str) else equation, call)
    else:
        start = load(case)
    model = model_of(start)
    if not model.equations or not (model.scheme or model.implementation) or model.operator:
        cause = "to discover claims, give [equation], with [scheme] or with code that steps or solves it"
        raise CaseError(cause, file=model.origin.source, key="equation" if not model.equations else "scheme")
    if plan(model):
        selected(start)  # for its refusal of bad input
    if model.implementation:
        locate(model.implementation, model.origin)
    with precision(bits_for(DIGITS)), closing(Processes()) as processes:
        try:
            return _Search(start, processes, deadline, progress or (lambda done, label: None), case is None).run()
        except Fault as fault:  # in probing: a check makes a verdict of one
            key = "--call" if case is None else "implementation"
            raise CaseError(f"the code {fault}", file=model.origin.source, key=key) from None


class _Search:
    """`case` gains the settings as they are measured, and each claim once it has a verdict in `results`."""

    def __init__(self, case: Case, processes: Processes, deadline: float, progress: Progress, guessed: bool):
        self.processes, self.settings = processes, Settings(explain=False, processes=processes)  # the trials of `check`
        self.deadline, self.progress, self.guessed = deadline, progress, guessed
        self.case = _with_visible_indices(case).replace(expect=None)
        self.expected = model_of(case).expected
        self.notes, self.measures, self.untried = list[str](), list[str](), list[str]()
        self.claims: dict[str, Claim] = {}
        self.results: dict[str, Result] = {}
        self.done = 0.0

    def run(self) -> Discovery:
        stages = {
            "probing": self._probe,
            "the stability limit and the order": self._measure,
            "reflections": lambda: self._try(self.reflections),
            "conservation laws": self._conserve,
            "generators": self._generate,
            "exact solutions": lambda: self._try(simple_solutions(model_of(self.case))),
        }
        for k, (label, stage) in enumerate(stages.items()):
            self.done = k / (len(stages) + 1)
            self.progress(self.done, label)
            if k == 0 or self._in_time():
                stage()
            else:
                self.untried.append(label)
        return self._concluded()

    def _in_time(self) -> bool:
        return time.monotonic() < self.deadline

    def _probe(self) -> None:
        case, model = self.case, model_of(self.case)
        self.may_scale = not (case.limit or {}).get("scale") and len(case.independent) > 1 and has_time(model)
        self.parameters, self.is_blind = _movable(case, self.processes)
        drawn = [name for name in self.parameters if name in model.space.parameters]
        found = list(Reflections(model, drawn, self.notes).found())
        flipped = {u for r in found if r.loss is Loss.SUSPICIOUS for u, (sign, _) in r.moves.items() if sign < 0}
        self.signed = [u for u in case.dependent if u not in case.domain and flipped.intersection(model.real_names(u))]
        self.signed += [name for name in drawn if self.guessed and name in flipped]
        self.unsigned = {name: ends for name, ends in case.parameters.items() if name in self.signed}
        case = with_power(case, natural_power(model)) if self.may_scale else case
        if model.implementation:
            case = probed(case, self.processes, self.signed, guessed=self.guessed)
        elif self.signed:
            case = about_zero(case, self.signed, 1)
        self.case = self._with_period(case) if self.is_blind else case
        own = [dict(table) for table in case.discrete.values()]
        proposed = [*(as_claim(model, reflection) for reflection in found), *index_shifts(model)]
        self.reflections = [claim for claim in proposed if claim.entry not in own]

    def _with_period(self, case: Case) -> Case:
        """Code that is not told its grid assumes a domain, and is consistent on that one only."""
        axes = [x for x in case.independent if x != model_of(case).time and x not in case.domain]
        options = (case.replace(domain=dict(case.domain) | dict.fromkeys(axes, ends)) for ends in PERIODS if axes)
        return next((option for option in options if judged(option, "limit", self.settings).verdict == "pass"), case)

    def _measure(self) -> None:
        halfway = (time.monotonic() + self.deadline) / 2  # a limiter's limit takes thousands of calls to find
        regime = with_stability(self.case, self.settings, halfway, may_scale=self.may_scale)
        for names, positive in self._positive_forms() if regime.is_unstable else ():
            if not (other := with_stability(positive, self.settings, halfway, may_scale=self.may_scale)).is_unstable:
                self.notes.append(
                    f"it is unstable for negative {listing(names)}, so the claims are for positive values"
                )
                regime = other
                break
        self.case, self.measures = regime.case, regime.measures
        self.results |= {"stability": regime.result} if regime.result else {}
        self.untried += ["the stability limit"] * regime.is_late
        if "limit" in plan(model_of(self.case)):
            self.case, result = with_order(self.case, self.settings, may_scale=self.may_scale)
            if result.verdict == "pass":
                self.measures.insert(0, re.split(r"\. |; | \(the fit", result.message)[0])

    def _positive_forms(self) -> Iterator[tuple[list[str], Case]]:
        """The case with the signs taken back that were guessed: of the parameters, and then of the variables too."""
        case = self.case
        if names := [name for name, ends in self.unsigned.items() if case.parameters[name][0] * ends[0] < 0]:
            yield names, (case := case.replace(parameters=dict(case.parameters) | self.unsigned))
        if variables := [u for u in self.signed if u in case.domain]:
            yield (
                names + variables,
                case.replace(domain={u: r for u, r in case.domain.items() if u not in variables} or None),
            )

    def _try(self, proposed: Iterable[Claim]) -> list[Claim]:
        """Adds each that can be judged to the case. Returns them, under the names that they got."""
        case, claims = self.case, list[Claim]()
        for claim in proposed:
            tables = _TABLES[:2] if claim.table in _TABLES[:2] else [claim.table]
            taken = [*(name for table in tables for name in getattr(case, table)), *(each.name for each in claims)]
            claims.append(replace(claim, name=unused(claim.name, taken)))
        claims.sort(key=lambda claim: claim.loss is not Loss.SUSPICIOUS)
        results = self._judged(with_claims(case, claims), [check for claim in claims for check in _checks(claim)])
        judged_claims = [claim for claim in claims if self._stands(claim, results)]
        self.case = with_claims(case, judged_claims)
        self.claims |= {claim.check: claim for claim in judged_claims}
        self.results |= {check: results[check] for claim in judged_claims for check in _checks(claim)}
        return judged_claims

    def _judged(self, case: Case, ids: Sequence[str], *, hurried: bool = True) -> dict[str, Result]:
        def announced() -> Iterable[str]:
            for check in ids:
                if not hurried or self._in_time():
                    self.progress(self.done, check)
                    yield check

        return {r.check: r for r in results_of(case, announced(), self.settings, known=self.results.values())}

    def _stands(self, claim: Claim, results: dict[str, Result]) -> bool:
        if any(check not in results for check in _checks(claim)):
            self.untried.append(claim.name)
            return False
        *premises, result = (results[check] for check in _checks(claim))
        undecided = [r for r in premises if r.verdict != "pass"] + [result] * (result.verdict not in ("pass", "fail"))
        for found in undecided[:1]:
            self.notes.append(
                f"{claim.name} ({claim.words}) is left out, since it could not be judged: {found.message}"
            )
        return not undecided

    def _conserve(self) -> None:
        if not has_time(model := model_of(self.case)):
            return
        try:
            conserving = Conserving(model, self.notes)
        except (NoGrid, CaseError) as obstacle:
            self.notes.append(f"no conservation law was tried: {obstacle}")
            return
        chosen = []
        for *others, last in map(conserving.forms, conserving.laws):
            trials = (with_claims(self.case, [form]) for form in others)
            held = (
                form
                for form, trial in zip(others, trials)
                if judged(trial, form.check, self.settings).verdict == "pass"
            )
            chosen.append(next(held, last))
        self._try(chosen)
        if self._in_time() and not model.implementation:
            claimed = model_of(self.case).claims.conserved
            kept = [
                part for name, parts in claimed.items() if not self._fails(f"conservation:{name}") for part in parts
            ]
            self._try(conserving.own(kept))

    def _fails(self, check: str) -> bool:
        return self.results[check].verdict == "fail" if check in self.results else check in self.expected

    def _generate(self) -> None:
        proposed = generators(self.case, self.parameters, self.notes)
        added = self._try(
            replace(c, loss=Loss.GRID) if self.is_blind and self._scales_space(c) else c for c in proposed
        )
        lost = [claim for claim in added if self._fails(claim.check)]
        if model_of(self.case).implementation is None and self._in_time():
            for claim in kept_combinations(self.case, [each.name for each in lost], []):
                self.notes.append(f"it keeps {claim.words}, which combines generators that it loses")

    def _scales_space(self, claim: Claim) -> bool:
        model = model_of(self.case)
        return any(claim.entry.get(x, "1") != "1" for x in model.space.independent if x != model.time)

    def _concluded(self) -> Discovery:
        """The checks that are left: the case's own claims, and those that build on others."""
        self.done = 6 / 7
        case = self.case.replace(expect={"fail": [c for c in plan(model_of(self.case)) if self._fails(c)]})
        results = self.results | self._judged(
            case, [c for c in plan(model_of(case)) if c not in self.results], hurried=False
        )
        losses = {check: self._lost(result) for check, result in results.items() if result.verdict == "fail"}
        losses = dict(sorted(losses.items(), key=lambda item: list(Loss).index(item[1].loss)))
        if "convergence" in results and results["convergence"].ok:
            self.measures.append(results["convergence"].message)
        for check in (check for check, lost in losses.items() if lost.loss is Loss.SUSPICIOUS and check in self.claims):
            if self._in_time():  # these are read, so they are shrunk
                shrunk = judged(case, check, replace(self.settings, explain=True))
                losses[check] = replace(losses[check], message=shrunk.message)
        undecided = [result for result in results.values() if result.verdict not in ("pass", "fail")]
        self.notes += [f"the file does not pass, since {r.check} is {r.verdict}: {r.message}" for r in undecided]
        if mended := [check for check in self.expected if check not in losses]:
            self.notes.append(f"{listing(mended)} no longer fail{'s' * (len(mended) == 1)}, and left [expect]")
        if self.untried:
            self.notes.append(f"the search was cut short, and left out {listing(self.untried)}; raise --timeout")
        return Discovery(
            self.case.replace(expect={"fail": list(losses)} if losses else None),
            tuple(check for check, result in results.items() if result.verdict == "pass"),
            tuple(losses),
            tuple(check for check, lost in losses.items() if lost.loss is Loss.SUSPICIOUS),
            tuple(dict.fromkeys(self.notes)),
            not (undecided or self.untried),
            tuple(self.measures),
            losses,
        )

    def _lost(self, result: Result) -> Lost:
        if claim := self.claims.get(result.check):
            has_twin = claim.table == "conserved" and f"conservation:discrete_{claim.name}" in self.claims
            words = claim.words + f"; discrete_{claim.name} is kept instead" * has_twin
            if claim.table == "discrete" and (one_signed := self._negated_parameters(claim)):
                return Lost(Loss.USUAL, f"{words}; that takes {listing(one_signed)} out of range", result.message)
            is_grid = "grid cannot follow" in result.message
            return Lost(Loss.USUAL if has_twin else Loss.GRID if is_grid else claim.loss, words, result.message)
        if result.check in self.expected:
            return Lost(Loss.USUAL, "the case expects this", result.message)
        return Lost(Loss.SUSPICIOUS, _WORDS.get(result.check, "the case claims this"), result.message)

    def _negated_parameters(self, claim: Claim) -> list[str]:
        """Those that a reflection gives a sign for which nothing is claimed."""
        model = model_of(self.case)
        ranges = {name: model.domain[name] for name in model.space.parameters if name in model.domain}
        return [name for name, (low, high) in ranges.items() if claim.entry.get(name) == f"-{name}" and low * high > 0]


def _checks(claim: Claim) -> list[str]:
    """That the differential equation has it, where that is a check of its own; and then the claim's."""
    return [f"symmetry:{claim.name}"] * (claim.table in _TABLES[:2]) + [claim.check]


def _with_visible_indices(case: Case) -> Case:
    """A map can only move an index that no other name hides."""
    model = model_of(case)
    own = {*case.independent, *case.dependent, *case.stages, *model.space.steps, *case.parameters, *case.define}
    if own.isdisjoint(case.indices):
        return case
    names = [unused(f"i{x}", own) if index in own else index for x, index in zip(case.independent, case.indices)]
    scale = {x: power for x, power in zip(case.independent, model.limit.scale) if power != 1}
    return case.replace(indices=names, **({"limit": {**(case.limit or {}), "scale": scale}} if scale else {}))


def _movable(case: Case, processes: Processes) -> tuple[list[str], bool]:
    """The real parameters that scheme or code are told of; and whether code is told nothing of its grid."""
    model = model_of(case)
    real = [name for name in case.parameters if name in model.parameters and model.fixed.get(name) != 0]
    if model.implementation is None:
        return real, False
    code = running(case, processes)
    return [name for name in real if name in code.process.names()], bool(code.axes) and code.is_blind
