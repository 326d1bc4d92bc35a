"""`limit` on code: its error in one call falls at the claimed order or better.

The order is the local (truncation) order, fitted only where the error stands clear of the code's round-off.
"""

import math
from contextlib import suppress
from random import Random
from statistics import median
from typing import Any

from ..sampling.draws import RandomDraws
from ..sampling.jets import LocalSolutions
from ..solvers.process import Fault
from ..stepping.code import Code
from ..stepping.ladder import Probe, Rung
from ..stepping.order import CLEAR, Slope, clear, next_cells, slope, smallest_visible
from .context import Context, Outcome
from .limit import least_order, verdict_text
from .on_code import on_code, with_resolution

Ladders = dict[str, list[Rung]]
Series = tuple[Probe, str, list[Rung]]
_TRIALS = 12


def _solver(code: Code) -> LocalSolutions | str | None:
    """For a one-step method, what continues initial data in time; or why nothing can."""
    space, scale = code.model.space, dict(zip(code.model.space.independent, code.model.limit.scale))
    if len({scale[x] for x in code.axes}) > 1:
        return "code is refined evenly in space, so `scale` in [limit] may differ for time only"
    if code.time is None:
        return None
    axis = space.independent.index(code.time)
    timed = [
        [orders for _, orders in space.jets(expr).values() if orders[axis]] for expr in code.model.equations.values()
    ]
    if len(timed) != len(space.dependent) or not all(
        group and all(sum(orders) == 1 for orders in group) for group in timed
    ):
        return (
            "a one-step method is measured against one evolution equation "
            f"for each variable, of first order in {code.time}"
        )
    return LocalSolutions(code.model, time=axis)


def _climb(probe: Probe, wary: bool) -> Ladders:
    """Refine until round-off has swallowed every error. The code may refuse coarse grids, but not all."""
    ladders: Ladders = {name: [] for name in probe.code.outputs}
    cells, quiet, faults = 8, 0, list[Fault]()
    finest = 2 ** min(probe.code.numbers.bits * 2 // 3, 150)
    while cells <= finest and len(faults) < 12 and len(ladders[probe.code.outputs[0]]) < 26:
        try:
            rungs = probe.rungs(cells, wary=wary)
        except Fault as fault:
            if fault.final:
                raise
            faults.append(fault)
            if any(len(clear(ladder)) > 3 for ladder in ladders.values()):
                break
        else:
            if rungs is None:
                break
            for name, rung in rungs.items():
                if math.isfinite(rung.error + rung.noise):
                    ladders[name].append(rung)
            # Noise that falls as the grid is refined comes from the edges or the reference, and will pass.
            lost = all(
                len(a) > 1 and a[-1].error <= CLEAR * a[-1].noise >= CLEAR * 0.7 * a[-2].noise for a in ladders.values()
            )
            quiet = quiet + 1 if lost else 0
            if quiet >= (2 if any(map(clear, ladders.values())) else 8):
                break
        cells = next_cells(cells, probe.whole, list(ladders.values()))
    if faults and not any(ladders.values()):
        raise faults[0]
    return ladders


@on_code
def check_limit(context: Context, code: Code) -> Outcome:
    solver = _solver(code)
    if isinstance(solver, str):
        return Outcome("inconclusive", solver)
    asked = context.settings.trials
    wanted = _TRIALS if asked is None else max(min(asked, 6), asked // 3)
    outcome = _measure(code, solver, context.rng("limit"), wanted, wary=False)
    if outcome.verdict != "pass" and code.axes and _stops_on_a_tolerance(code, context.rng("limit")):
        return _measure(code, solver, context.rng("limit"), wanted, wary=True)
    return outcome


def _stops_on_a_tolerance(code: Code, rng: Random) -> bool:
    """Whether the answer at the centre of a fine grid depends, beyond round-off, on data far away."""
    for _ in range(3):
        probe = Probe(code, RandomDraws(rng), rng)
        with suppress(Fault):
            if probe.hears_far_data():
                return True
    return False


def _measure(code: Code, solver: LocalSolutions | None, rng: Random, wanted: int, *, wary: bool) -> Outcome:
    series, trials = list[Series](), 0
    for batch in range(1, 4):  # a reading that is in doubt gets more trials before it counts
        for _ in range(4 * wanted):
            probe = Probe(code, RandomDraws(rng), rng)
            if solver is None or probe.solve(solver):
                found = [(probe, name, ladder) for name, ladder in _climb(probe, wary).items() if ladder]
                series, trials = series + found, trials + bool(found)
            if trials == batch * wanted:
                break
        if trials < max(1, wanted / 4):
            message = "the differential equation has no real solution from smooth data in this domain"
            return Outcome("inconclusive", message, trials)
        outcome, sure = _conclude(code, series, trials)
        if sure:
            break
    return outcome


def _conclude(code: Code, series: list[Series], trials: int) -> tuple[Outcome, bool]:
    model, least = code.model, least_order(code.model)
    power = min(s for x, s in zip(model.space.independent, model.limit.scale) if x in code.axes or not code.axes)
    slopes = [(Slope(found.value * power, found.steady), item) for item in series if (found := slope(item[2]))]
    size = median(ladder[-1].signal for _, _, ladder in series) or 1.0
    resolution = median(smallest_visible(ladder) for _, _, ladder in series) / size
    readings = [(_rounded(found.value, 0.15), item) for found, item in slopes if found.steady]
    sure = any(order < least for order, _ in readings)
    for name in code.outputs:
        own = sorted((pair for pair in slopes if pair[1][1] == name), key=lambda pair: pair[0].value)
        if len(own) >= max(1, trials / 4):
            found, item = own[len(own) // 2]
            readings.append((_rounded(found.value, 0.15 if found.steady else 0.4), item))
    if not readings:
        return _without_error(code, series, trials, resolution), not slopes
    order, (probe, name, ladder) = min(readings, key=lambda reading: reading[0])
    details: dict[str, Any] = {"convergence": [[float(f"{r.h:.4g}"), float(f"{r.error:.4g}")] for r in clear(ladder)]}
    message = verdict_text(model, order, "the code")
    if code.time is None:
        message = message.replace("the differential equation", "the operator's expression")
    if code.grid != "uniform":
        message += f" (on {code.grid} grids)"
    if order >= least:
        return with_resolution(Outcome("pass", message, trials, order=order, details=details), resolution), True
    if not sure and order > least - 0.65 and order != round(order):
        message = (
            f"the order reads {order:g}, but round-off leaves too few "
            f"grids to tell it from {least:g}; try more precision"
        )
        return Outcome("inconclusive", message, trials, details=details), False
    where = {x: f"{float(probe.point[x]):.6g}" for x in model.space.independent}
    record = {
        "variable": code.label(name),
        "centre": where,
        "errors": {f"error({r.h:.3g})": f"{r.error:.3g}" for r in clear(ladder)[-4:]},
    }
    return Outcome(
        "fail", message, trials, counterexample=record | code.record(probe.state(16, 16)), order=order, details=details
    ), sure


def _rounded(value: float, within: float) -> float:
    return float(max(0, round(value) if abs(value - round(value)) <= within else round(value, 1)))


def _without_error(code: Code, series: list[Series], trials: int, resolution: float) -> Outcome:
    """No order could be fitted: the code is exact, or its error is lost in its round-off."""
    claim, seen = (
        code.model.limit.order,
        [r for _, _, ladder in series for r in ladder if r.error > 10 * CLEAR * r.noise],
    )
    if seen and claim == math.inf:
        record = {"errors": {f"error({seen[0].h:.3g})": f"{seen[0].error:.3g}"}}
        return Outcome(
            "fail",
            "the code is claimed to be exact, but its error stands clear of its round-off",
            trials,
            counterexample=record,
        )
    if not seen and (resolution < 1e-9 or (claim == math.inf and resolution < 1e-3)):
        return with_resolution(
            Outcome("pass", "the code is exact: no error stands clear of its round-off", trials, order="exact"),
            resolution,
        )
    if claim is None and resolution < 1e-3:
        return with_resolution(
            Outcome("pass", "the code is consistent; its error is too near its round-off for an order", trials),
            resolution,
        )
    return Outcome(
        "inconclusive", "round-off, or the edges of the grid, hide the error on too many grids to fit an order", trials
    )
