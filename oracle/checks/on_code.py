"""What the checks on code share: the running code, and the handling of its faults."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from ..sampling.draws import Draws
from ..sampling.search import Experiment
from ..sampling.trials import Failed, Held, Skipped, Trial
from ..solvers.process import Fault
from ..stepping.code import Code
from ..stepping.formulas import Formulas
from ..stepping.grids import Stepper
from ..stepping.precision import LostDigits, verify_precision
from .context import Context, Outcome

TRIALS = 32


def running(context: Context) -> Code:
    def start() -> Code:
        code = Code(context.model, context.digits)
        context.resources.callback(code.process.close)
        return code

    def verify() -> Fault | None:
        try:
            verify_precision(code)
        except LostDigits as fault:
            return fault
        except Fault:  # each check meets these itself, and reports them with its own input
            return None
        return None

    code = context.keep("code", start)
    if fault := context.keep("precision", verify):
        raise fault
    return code


def stepper_of(context: Context, *, time: str) -> Stepper:
    """The case's code if it has any, else its scheme on a periodic grid."""
    if context.model.implementation:
        return running(context)
    return Formulas.on_any_grid(context.model, time, periodic=True)


def on_code(check: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Give a check the running code, and turn a fault of that code into the verdict `error`."""

    @wraps(check)
    def judged(context: Context, **which: str) -> Outcome:
        try:
            return check(context, running(context), **which)
        except Fault as fault:
            return Outcome("error", f"the code {fault}", counterexample=fault.input)

    return judged


def trial_count(context: Context, cost: int = 1) -> int:
    wanted = context.settings.trials or TRIALS
    return max(min(wanted, 4), wanted // cost)


def judge(
    context: Context,
    purpose: str,
    setup: Callable[[Draws], Any],
    trial: Callable[[Any, Draws], Trial],
    holds: str,
    *,
    reuse: int = 1,
    cost: int = 1,
) -> Outcome:
    """Search with trials that, when they hold, return the smallest relative defect that they could have seen."""
    resolutions: list[float] = []
    failed = False

    def guarded(step: Callable[..., Any], *args: Any) -> Any:
        nonlocal failed
        try:
            outcome = step(*args)
        except Fault:
            if failed:  # while shrinking, an input that the code refuses is just no counterexample
                return Skipped("the code refuses it")
            raise
        failed = failed or isinstance(outcome, Failed)
        if isinstance(outcome, Held) and outcome.resolution is not None:
            resolutions.append(outcome.resolution)
        return outcome

    experiment = Experiment(lambda draws: guarded(setup, draws), lambda *args: guarded(trial, *args), reuse, shrinks=12)
    outcome = context.conclude(context.search(purpose, experiment, trial_count(context, cost), patience=12), holds)
    if outcome.verdict != "pass":
        return outcome
    if failed:
        message = (
            "a trial failed, but did not repeat on the same input; does the code keep state, or use random numbers?"
        )
        return Outcome("inconclusive", message, outcome.trials)
    return with_resolution(outcome, sorted(resolutions)[len(resolutions) // 4])


def with_resolution(outcome: Outcome, resolution: float) -> Outcome:
    message = f"{outcome.message}; the smallest defect that could have been seen is {resolution:.0e} of the values"
    return replace(outcome, message=message, details=outcome.details | {"resolution": float(f"{resolution:.1e}")})
