"""`discover`: propose what the differential equation has, try each on the scheme or the code, and
write the case.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from ...arithmetic.balls import bits_for, precision
from ...cases.case import Case, CaseLike, load, model_of
from ...checks.core.context import Settings
from ...checks.plan import plan
from ...checks.suite import require_few_axes, selected
from ...errors import CaseError
from ...grids.meshes import NoGrid
from ...solvers.faults import Fault
from ...solvers.process import Processes, locate
from ..outcome import Announce
from .claim_log import ClaimLog
from .claims import Claim, Loss
from .code_traits import DIGITS
from .conserving import Conserving
from .findings import Discovery
from .generators import generators, kept_combinations
from .outline import outline
from .reflections import has_time
from .setting import Setting
from .solutions import simple_solutions


def discover(
    case: CaseLike | None = None,
    *,
    equation: str | Sequence[str] | None = None,
    call: str | Callable[..., Any] | None = None,
    timeout: float = 300,
    progress: Announce | None = None,
) -> Discovery:
    """The claims that a scheme or code keeps, and those of its differential equation that it loses.
    Code is run.

    >>> found = discover(equation="u_t = -u", call=lambda u, dt: u - dt * u)
    >>> dict(found.case.limit), "invariance:scale_u" in found.kept
    ({'order': 1}, True)

    Give a case, whose own claims are kept; or an `equation`, several for a system, with the `call`
    that takes one step. No further claim is tried after `timeout` seconds. `progress` is told the
    fraction done, and what is being done.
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
        cause = (
            "to discover claims, give [equation], with [scheme] or with code that steps or"
            " solves it"
        )
        raise CaseError(
            cause, file=model.origin.source, key="equation" if not model.equations else "scheme"
        )
    require_few_axes(model, ["stability"])
    if plan(model):
        selected(start)  # for its refusal of bad input
    if model.implementation:
        locate(model.implementation, model.origin)
    with precision(bits_for(DIGITS)), closing(Processes()) as processes:
        try:
            return _search(
                start,
                processes,
                deadline,
                progress or (lambda done, label: None),
                guessed=case is None,
            )
        except Fault as fault:
            # Raised while the code's traits were measured; inside a check it becomes a verdict.
            key = "--call" if case is None else "implementation"
            raise CaseError(f"the code {fault}", file=model.origin.source, key=key) from None


def _search(
    case: Case, processes: Processes, deadline: float, progress: Announce, *, guessed: bool
) -> Discovery:
    """Run the stages of a discovery in turn, for as long as there is time."""
    done = 0.0
    # The number of trials is that of `check`, which must then reach the same verdicts.
    settings = Settings(explain=False, processes=processes)
    log = ClaimLog(case, settings, deadline, lambda label: progress(done, label))
    log.announce("probing")
    setting = Setting(log, processes, guessed=guessed)
    stages: dict[str, Callable[[], object]] = {
        "the stability limit and the order": setting.measure,
        "reflections": lambda: log.enter(setting.reflections()),
        "conservation laws": lambda: _conserve(log),
        "generators": lambda: _generate(log, setting),
        "exact solutions": lambda: log.enter(simple_solutions(model_of(log.case))),
    }
    for label, stage in stages.items():
        done += 1 / (len(stages) + 1)
        if log.in_time:
            log.announce(label)
            stage()
        else:
            log.untried.append(label)
    return log.closed()


def _conserve(log: ClaimLog) -> None:
    """Enter the differential equation's conservation laws, and for formulas the scheme's own."""
    if not has_time(model := model_of(log.case)):
        return
    try:
        conserving = Conserving(model, log.notes)
    except (NoGrid, CaseError) as obstacle:
        log.notes.append(f"no conservation law was tried: {obstacle}")
        return
    forms = map(conserving.forms, conserving.laws)
    log.enter(next(filter(log.would_hold, others), last) for *others, last in forms)
    if model.implementation is None and log.in_time:
        claimed = model_of(log.case).claims.conserved
        kept = [name for name in claimed if not log.fails(f"conservation:{name}")]
        log.enter(conserving.own([part for name in kept for part in claimed[name]]))


def _generate(log: ClaimLog, setting: Setting) -> None:
    """Enter the continuous symmetries, and replace lost generators by combinations of them that are
    kept.
    """
    model = model_of(log.case)

    def classed(claim: Claim) -> Claim:
        """The claim, as a loss of the grid if it changes the spacing and the code is not told its
        spacing.
        """
        stretches = any(
            claim.entry.get(x, "1") != "1" for x in model.space.independent if x != model.time
        )
        return replace(claim, loss=Loss.GRID) if setting.takes_no_grid and stretches else claim

    entered = log.enter(map(classed, generators(log.case, setting.parameters, log.notes)))
    lost = {claim.name: claim for claim in entered if log.fails(claim.check)}
    if model.implementation is None and log.in_time:
        for name, claim in list(kept_combinations(log.case, list(lost))):
            if log.would_hold(replace(claim, name="@combination")):
                log.strike(lost[name])
                log.enter([claim])
