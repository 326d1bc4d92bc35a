"""Finding a scheme's stability condition, how its time step must shrink, and the order that it then
reaches.
"""

import time
from contextlib import closing
from dataclasses import dataclass, field

from ...cases.case import Case, model_of
from ...cases.model import Model
from ...checks.core.context import Settings
from ...checks.core.results import Result
from ...checks.suite import Checker, results_of
from ...sampling.conditions import is_static
from .reflections import has_time
from .step_limit import measured_limit


@dataclass
class StabilityCondition:
    """A case with the `when`, [stability] and [limit] that were found, and a sentence on each in
    `measures`.
    """

    case: Case
    measures: list[str] = field(default_factory=list)
    result: Result | None = None  # the result of `stability` on that case, if it is known
    is_unstable: bool = False
    is_late: bool = False  # whether time ran out first


def judged(case: Case, check: str, settings: Settings) -> Result:
    """The result of one check of a case."""
    (result,) = results_of(case, [check], settings)
    return result


def natural_power(model: Model) -> float:
    """The power p for which dt ~ dx^p matches the time scale of the equation's shortest waves."""
    axis = model.space.independent.index(model.time)
    jets = [
        orders for expr in model.equations.values() for _, orders in model.space.jets(expr).values()
    ]
    return max(1, max(sum(k) - k[axis] for k in jets) / max(1, *(k[axis] for k in jets)))


def with_power(case: Case, power: float) -> Case:
    """The case with [limit] saying that dt shrinks as this power of dx."""
    limit = {key: value for key, value in (case.limit or {}).items() if key != "scale"}
    scale = (
        {"scale": {model_of(case).time: int(power) if power == int(power) else power}}
        if power != 1
        else {}
    )
    return case.replace(limit=scale | limit)


def with_stability(
    case: Case, settings: Settings, deadline: float, *, may_scale: bool
) -> StabilityCondition:
    """The case with a claim of stability, and with the condition on the time step that was
    measured.

    The case's own conditions on the steps are kept, whatever is measured. With `may_scale`, the
    power in [limit] may be changed too.
    """
    if not has_time(model := model_of(case)):
        return StabilityCondition(case)
    claimed = case.replace(stability={})
    static = [
        text
        for text in case.when
        if all(is_static(model, m.expr) for m in model.margins(text, "when"))
    ]
    free = claimed.replace(when=static or None)
    has_own = len(static) < len(case.when)
    widest = with_power(free, 1) if may_scale else free
    result = judged(widest, "stability", settings)
    if len(model.space.origin) == 1:
        return StabilityCondition(claimed if result.verdict in ("pass", "fail") else case)
    unlimited = claimed if has_own else widest
    # Steps that the code refuses are no stable ones.
    if result.verdict == "pass" and "skipped" not in result.details:
        return StabilityCondition(unlimited, ["stable at any ratio of the steps"])
    with closing(Checker(widest, settings)) as checker:
        limit = measured_limit(checker.context, deadline)
    if limit:
        for condition in limit.conditions:
            if limit is None or time.monotonic() > deadline:
                break
            bounded = free.replace(when=[*static, condition])
            bounded = with_power(bounded, limit.power) if may_scale else bounded
            if (within := judged(bounded, "stability", settings)).verdict == "pass":
                measures = [f"stable where {condition}"]
                if has_own:
                    return StabilityCondition(claimed, measures)
                return StabilityCondition(bounded, measures, within)
    if time.monotonic() > deadline:
        return StabilityCondition(case, is_late=True)
    if result.verdict == "pass":
        return StabilityCondition(
            unlimited, ["stable at any ratio of the steps that could be judged"]
        )
    if has_own or judged(free, "stability", settings).verdict == "fail":
        return StabilityCondition(
            claimed, ["no ratio of the steps was found at which it is stable"], is_unstable=True
        )
    return StabilityCondition(case, [f"stability could not be judged: {result.message}"])


def with_order(case: Case, settings: Settings, *, may_scale: bool) -> tuple[Case, Result]:
    """The case with its measured order as the claim, and the result of `limit`.

    A scheme that is stable at any ratio may be consistent only if dt shrinks faster than dx, so
    that is tried too.
    """
    limit = {key: value for key, value in (case.limit or {}).items() if key != "order"}
    model = model_of(case)
    options = [case.replace(limit=limit)]
    if may_scale and not limit.get("scale") and (power := natural_power(model)) > 1:
        options.append(with_power(options[0], power))
    for option in options:
        if (result := judged(option, "limit", settings)).verdict == "pass":
            claim = (case.limit or {}).get("order", result.order)
            return option.replace(
                limit={**(option.limit or {}), **({"order": _short(claim)} if claim else {})}
            ), result
    return case, result


def _short(order: float | str) -> float | str:
    """An order as a case file shows it, with no ".0"."""
    return int(order) if isinstance(order, float) and order.is_integer() else order
