"""Proposing a whole run of code on a smooth solution, and measuring its order.

Code that takes a `source` gets a manufactured solution. Other periodic code, and an ODE, is held
against a numerical solution of the equation.
"""

import math
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

import sympy as sp

from ...cases.case import Case, model_of
from ...cases.model import Model
from ...checks.core.results import Result
from ...checks.plan import plan
from ...errors import CaseError
from ...formulas.printer import text
from ...pde.scales import time_scale
from ...sampling.constants import Constants
from ...sampling.draws import RandomDraws
from .claim_log import ClaimLog
from .stability_condition import judged, whole_number

# A run lasts so many times the time in which the longest periodic wave changes by its own size.
# Smooth data of the usual amplitude do not break into a shock so soon.
DURATION = 0.25
# Shapes of a manufactured solution along an axis, where s goes from 0 to 1. The first suits code that
# is given its boundary values. The others are 0 on the walls, have no slope there, or both.
ANY, ZERO, LEVEL, BOTH = "sin(4*{s} + {k})", "sin(pi*{s})", "cos(pi*{s})", "sin(pi*{s})^2"
PERIODIC = "sin(2*pi*{s} + {k})"
# Careful schemes keep the second order in a whole run, if they have it in the interior. A higher one
# is often lost at a wall or in the start.
USUAL_ORDER = 2
NEARLY = 0.5  # a limiter loses a part of an order at the extrema, though less than this


class Study(NamedTuple):
    """A case with a proposed [convergence], and the result of that."""

    case: Case
    result: Result

    @property
    def order(self) -> float:
        """The order that was measured; 0 for no convergence, and -1 for no verdict."""
        if self.result.verdict == "pass":
            return float(self.result.order or math.inf)
        return float(self.result.order or 0) if self.result.verdict == "fail" else -1


def enter_whole_run(log: ClaimLog, taken: set[str]) -> None:
    """Add the study that does best to the case. `taken` are the names of the code's arguments."""
    model = model_of(log.case)
    expected = _expected_order(log, model)
    best: Study | None = None
    for options in _alternatives(log.case, taken):
        for case in options:
            study = _studied(log, case, expected)
            best = study if best is None or study.order > best.order else best
            if best.order >= (expected or USUAL_ORDER):
                break
        if best and best.order > 0:
            break
    if best is None:
        if model.implementation and model.implementation.walls:
            log.notes.append(
                "no whole run was made, so the order at the walls is not known; let the code take"
                " `source` and `exact`, or add [convergence] with a solution that meets them"
            )
        return
    _record(log, best, expected, taken)
    if best.order == 0 and "source" in taken and _studied(log, _negated(best.case), None).order > 0:
        log.notes.append(
            "it converges if the source has the opposite sign, so that sign is wrong in the code or"
            " in the equation. The source is added to the right side of the equation as it is written"
        )


def _negated(case: Case) -> Case:
    """The case with each equation multiplied by -1, and so with the opposite source."""
    sides = {name: formula.partition("=") for name, formula in case.equation.items()}
    return case.replace(
        equation={n: f"{right or 0} = {left}" for n, (left, _, right) in sides.items()}
    )


def _expected_order(log: ClaimLog, model: Model) -> float | None:
    """The order that a careful solver reaches: its local one, or 2 for a problem without convection."""
    if "limit" in log.results:
        order = log.results["limit"].order
        return min(order, USUAL_ORDER) if isinstance(order, float) and order >= 1 else None
    jets = (k for expr in model.equations.values() for _, k in model.space.jets(expr).values())
    is_steady = bool(model.implementation and model.implementation.steady)
    return USUAL_ORDER if is_steady and all(sum(k) % 2 == 0 for k in jets) else None


def _studied(log: ClaimLog, case: Case, order: float | None) -> Study:
    """The study of a case that claims this order; or less, if it nearly has that or gives no verdict."""
    log.announce("a whole run")
    claimed = _claiming(case, order)
    try:
        result = judged(claimed, "convergence", log.settings)
    except CaseError as error:  # the proposed solution does not suit the case
        result = Result(case.name, "convergence", "inconclusive", False, "sampled", 0, error.cause)
    if order and result.verdict == "inconclusive" and result.trials:
        return _studied(log, case, None)
    if (
        order
        and order % 1 == 0
        and result.verdict == "fail"
        and float(result.order or 0) > order - NEARLY
    ):
        return _studied(log, case, order - NEARLY)
    return Study(claimed, result)


def _claiming(case: Case, order: float | None) -> Case:
    table = {key: value for key, value in (case.convergence or {}).items() if key != "order"}
    return case.replace(convergence=({"order": whole_number(order)} if order else {}) | table)


def _record(log: ClaimLog, study: Study, expected: float | None, taken: set[str]) -> None:
    """Put a study into the case, or note why it is left out."""
    case, result = study
    code = model_of(case).implementation
    assert code is not None
    has_own_walls = not (code.periodic or "exact" in taken) and len(case.independent) > bool(
        code.time
    )
    is_at_wall = (result.counterexample or {}).get("place") in ("wall", "corner")
    if result.verdict == "fail" and has_own_walls and is_at_wall and study.order > 0:
        case, result = _studied(log, case, None)  # the points may lie otherwise than was assumed
    elif result.verdict == "pass" and (expected or 0) + 1 <= study.order < math.inf:
        sharper = _studied(log, case, math.floor(study.order))
        case, result = sharper if sharper.result.verdict == "pass" else study
    is_doubtful = result.verdict == "fail" and has_own_walls and is_at_wall
    if result.verdict in ("pass", "fail") and not is_doubtful:
        log.case = case
        log.results["convergence"] = result
        if result.verdict == "pass":
            log.measures["Order"].append(result._finding.headline)
    elif "convergence" in plan(
        model_of(log.case)
    ):  # the code needs one, to be offered its functions
        log.case = case
        log.results["convergence"] = Result(
            case.name, "convergence", "inconclusive", False, "sampled", 0, result.message
        )
    else:
        log.notes.append(f"no whole run is claimed, since it could not be judged: {result.message}")


def _alternatives(case: Case, taken: set[str]) -> Iterator[list[Case]]:
    """Groups of studies. The next group is tried only if none of the last converged."""
    model = model_of(case)
    code = model.implementation
    assert code is not None
    has_axes = len(case.independent) > bool(code.time)
    table: dict[str, Any] = {"until": _until(model)} if code.time else {}
    table |= {"norm": "L2"} if code.resolution else {}
    table |= {"norm": "L1"} if code.periodic and code.time else {}  # limiters clip the extrema
    if "source" not in taken:
        is_stepped_ode = not (has_axes or code.adaptive or code.is_rate)
        if code.time and (code.periodic or is_stepped_ode) and "exact" not in taken:
            yield [case.replace(convergence=table)]
        return
    if code.periodic or not has_axes:
        yield [case.replace(convergence=table | {"exact": _manufactured(model, PERIODIC, table)})]
        return
    has_values = "exact" in taken or (code.steady and not taken.isdisjoint(case.dependent))
    for shape in (ANY, ZERO, LEVEL, BOTH) if has_values else (ZERO, LEVEL, BOTH):
        study = table | {"exact": _manufactured(model, shape, table)}
        if code.resolution:
            yield [case.replace(convergence=study)]
        elif code.halo and not code.walls:
            yield [case.replace(convergence=study | {"edges": "given"})]
            return
        else:
            other = {"points": "nodes" if code.centres else "centres"}
            yield [case.replace(convergence=each) for each in (study, study | other)]


def _until(model: Model) -> float:
    """The length of a run, for the parameters that make the equation fastest among a few draws."""
    draws = RandomDraws(Random(0))
    constants = (Constants(model, everything=True).draw(draws) for _ in range(4))
    fastest = min(time_scale(model, each, 2 * math.pi) for each in constants)
    return float(f"{DURATION * fastest:.1g}")


def _manufactured(model: Model, shape: str, table: dict[str, Any]) -> dict[str, str]:
    """A smooth formula for each variable with this shape along every axis, within its range unless
    it must be 0 on the walls.
    """
    time = model.implementation.time if model.implementation else None
    found = {}
    for k, u in enumerate(model.text.dependent, 1):
        factors = []
        for x in (x for x in model.space.independent if x != time):
            low, high = model.exact_domain(x)
            s = text((sp.Symbol(x) - low) / (high - low))
            factors.append(shape.format(s=s if s == x else f"({s})", k=k))
        if time:
            frequency = float(format(1 / table["until"], ".1g"))
            factors.append(f"(3 + sin({frequency:g}*{time} + {k}))/4")
        low, high = model.domain[model.real_names(u)[0]]
        wave = "*".join([f"{(high - low) / 4:.2g}", *factors])
        mean = 0 if shape in (ZERO, BOTH) else (low + high) / 2
        found[u] = f"{mean:.3g} + {wave}" if mean else wave
    return found
