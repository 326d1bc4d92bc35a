"""The setting in which claims are tried: the ranges, how code is called, the stability limit and
the order.
"""

import time
from collections.abc import Iterator

from ...cases.case import Case, model_of
from ...checks.core.context import listing
from ...checks.plan import plan
from ...solvers.process import Processes
from .claim_log import ClaimLog
from .claims import Claim, Loss, unused
from .code_traits import PERIODS, about_zero, running, with_code_traits
from .reflections import Reflections, as_claim, has_time, index_shifts
from .stability_condition import judged, natural_power, with_order, with_power, with_stability


class Setting:
    """Prepares the case on which claims are tried: its ranges, its [implementation], its `when` and
    its order.

    It changes the case in the log. If the ranges of the parameters were `guessed`, it may change
    those too. `signed` are the variables and parameters that are given ranges about zero.
    """

    def __init__(self, log: ClaimLog, processes: Processes, *, guessed: bool):
        case = _with_visible_indices(log.case)
        model = model_of(case)
        self.log = log
        self.ranges = dict(case.parameters)
        self.may_scale = (
            not (case.limit or {}).get("scale") and len(case.independent) > 1 and has_time(model)
        )
        self.parameters, self.takes_no_grid = _movable(case, processes)
        drawn = [name for name in self.parameters if name in model.space.parameters]
        self._found = list(Reflections(model, drawn, log.notes).found())
        negated = {
            n
            for r in self._found
            if r.loss is Loss.SUSPICIOUS
            for n, (sign, _) in r.moves.items()
            if sign < 0
        }
        # What a reflection negates may have either sign.
        self.signed = [
            u
            for u in case.dependent
            if u not in case.domain and negated.intersection(model.real_names(u))
        ]
        self.signed += [name for name in drawn if guessed and name in negated]
        case = with_power(case, natural_power(model)) if self.may_scale else case
        if model.implementation:
            case = with_code_traits(case, processes, self.signed, guessed=guessed)
        elif self.signed:
            case = about_zero(case, self.signed, 1)
        log.case = self._with_period(case) if self.takes_no_grid else case

    def reflections(self) -> list[Claim]:
        """The discrete symmetries of the differential equation that the case does not claim yet."""
        case = self.log.case
        proposed = [
            *(as_claim(model_of(case), found) for found in self._found),
            *index_shifts(model_of(case)),
        ]
        return [claim for claim in proposed if claim.entry not in map(dict, case.discrete.values())]

    def _with_period(self, case: Case) -> Case:
        """The case on the domain that code assumes if it is not told its grid, found by where it is
        consistent.
        """
        axes = [x for x in case.independent if x != model_of(case).time and x not in case.domain]
        options = (
            case.replace(domain=dict(case.domain) | dict.fromkeys(axes, ends))
            for ends in PERIODS
            if axes
        )
        return next(
            (option for option in options if judged(option, "limit", self.log.settings).ok), case
        )

    def measure(self) -> None:
        """Measure the stability limit and the order, and write them into the case."""
        log = self.log
        # A limiter's limit takes thousands of calls to find.
        halfway = (time.monotonic() + log.deadline) / 2
        condition = with_stability(log.case, log.settings, halfway, may_scale=self.may_scale)
        if condition.is_unstable:
            for names, positive in self._positive_forms():
                other = with_stability(positive, log.settings, halfway, may_scale=self.may_scale)
                if not other.is_unstable:
                    log.notes.append(
                        f"it is unstable for negative {listing(names)}, so the claims leave"
                        " those out"
                    )
                    condition = other
                    break
        log.case = condition.case
        log.results |= {"stability": condition.result} if condition.result else {}
        if condition.is_late:
            log.untried.append("the stability limit")
        if "limit" in plan(model_of(log.case)):
            log.case, result = with_order(log.case, log.settings, may_scale=self.may_scale)
            if result.verdict == "pass":
                log.measures.append(result._finding.headline)
        log.measures += condition.measures

    def _positive_forms(self) -> Iterator[tuple[list[str], Case]]:
        """The case with its guessed negative values taken back: first of the parameters, then of
        the variables too.
        """
        case = self.log.case
        names = [
            n
            for n in self.signed
            if n in self.ranges and case.parameters[n][0] * self.ranges[n][0] < 0
        ]
        if names:
            case = case.replace(
                parameters=dict(case.parameters) | {name: self.ranges[name] for name in names}
            )
            yield names, case
        if variables := [u for u in self.signed if u in case.domain]:
            domain = {name: ends for name, ends in case.domain.items() if name not in variables}
            yield names + variables, case.replace(domain=domain or None)


def _with_visible_indices(case: Case) -> Case:
    """The case with any index renamed that another name hides, so that a discrete map can move
    it.
    """
    model = model_of(case)
    own = {
        *case.independent,
        *case.dependent,
        *case.stages,
        *model.space.steps,
        *case.parameters,
        *case.define,
    }
    if own.isdisjoint(case.indices):
        return case
    names = [
        unused(f"i{x}", own) if index in own else index
        for x, index in zip(case.independent, case.indices)
    ]
    scale = {x: power for x, power in zip(case.independent, model.limit.scale) if power != 1}
    return case.replace(
        indices=names, **({"limit": {**(case.limit or {}), "scale": scale}} if scale else {})
    )


def _movable(case: Case, processes: Processes) -> tuple[list[str], bool]:
    """The real parameters that the scheme or code is told of, and whether code is told nothing of
    its grid.
    """
    model = model_of(case)
    real = [
        name for name in case.parameters if name in model.parameters and model.fixed.get(name) != 0
    ]
    if model.implementation is None:
        return real, False
    code = running(case, processes)
    return [name for name in real if name in code.process.names()], bool(
        code.axes
    ) and code.takes_no_grid
