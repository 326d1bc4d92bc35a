"""How the time step must shrink, how long it may be, and the order that is then reached."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...arithmetic.balls import bits_for, precision
from ...cases.case import Case, model_of
from ...cases.model import Model
from ...checks.context import Settings
from ...checks.results import Result
from ...checks.suite import Checker, results_of
from ...sampling.conditions import is_static
from .reflections import has_time
from .step_limit import Measured, measured_limit

FULL = Settings(explain=False)  # the trials of `check`


@dataclass
class Regime:
    """A case with `when`, [stability] and [limit], and a sentence about each."""

    case: Case
    measures: list[str] = field(default_factory=list)
    is_unstable: bool = False


def judged(case: Case, check: str, settings: Settings = FULL) -> Result:
    (result,) = results_of(case, [check], settings)
    return result


def natural_power(model: Model) -> float:
    """That of dx with which the time of the equation's shortest waves shrinks."""
    time = model.space.independent.index(model.time)
    jets = [orders for expr in model.equations.values() for _, orders in model.space.jets(expr).values()]
    return max(1, max(sum(k) - k[time] for k in jets) / max(1, *(k[time] for k in jets)))


def with_power(case: Case, power: float) -> Case:
    limit = {key: value for key, value in (case.limit or {}).items() if key != "scale"}
    scale = {"scale": {model_of(case).time: int(power) if power == int(power) else power}} if power != 1 else {}
    return case.replace(limit=scale | limit)


def with_stability(case: Case, in_time: Callable[[], bool], *, may_scale: bool) -> Regime:
    """Conditions of the case's own on the steps are kept, whatever is measured."""
    model, claimed = model_of(case), case.replace(stability={})
    if not has_time(model):
        return Regime(case)
    static = [text for text in case.when if all(is_static(model, m.expr) for m in model.margins(text, "when"))]
    free = claimed.replace(when=static or None)
    result = judged(free, "stability")
    if len(model.space.origin) == 1:
        return Regime(case if result.verdict not in ("pass", "fail") else claimed)
    if result.verdict == "pass":
        return Regime(with_power(claimed, 1) if may_scale else claimed, ["stable at any ratio of the steps"])
    limit = _limit(free, in_time)
    for condition in limit.conditions if limit else ():
        assert limit is not None
        bounded = free.replace(when=[*static, condition])
        bounded = with_power(bounded, limit.power) if may_scale else bounded
        if judged(bounded, "stability").verdict == "pass":
            return Regime(claimed if len(static) < len(case.when) else bounded, [f"stable where {condition}"])
        if not in_time():
            return Regime(case, ["the stability limit was not settled"])
    if result.verdict == "fail" or len(static) < len(case.when):
        return Regime(claimed, ["no ratio of the steps was found at which it is stable"], is_unstable=True)
    return Regime(case, [f"stability could not be judged: {result.message}"])


def _limit(case: Case, in_time: Callable[[], bool]) -> Measured | None:
    checker = Checker(case, FULL)
    try:
        with precision(bits_for(FULL.digits)):
            return measured_limit(checker.context, in_time)
    finally:
        checker.close()


def with_order(case: Case, *, may_scale: bool) -> tuple[Case, Result]:
    """A scheme that is stable at any ratio may still be consistent only where dt shrinks faster than dx."""
    limit = {key: value for key, value in (case.limit or {}).items() if key != "order"}
    model, options = model_of(case), [case.replace(limit=limit)]
    if may_scale and not limit.get("scale") and (power := natural_power(model)) > 1:
        options.append(with_power(options[0], power))
    for option in options:
        if (result := judged(option, "limit")).verdict == "pass":
            claim = (case.limit or {}).get("order", result.order)
            return option.replace(limit={**(option.limit or {}), **({"order": _short(claim)} if claim else {})}), result
    return case, result


def _short(order: float | str) -> float | str:
    return int(order) if isinstance(order, float) and order.is_integer() else order
