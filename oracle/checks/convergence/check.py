"""`convergence`: the error of a whole run, at its worst point, falls at the claimed order or
better.

Unlike `limit` it takes in the walls, the start, and what stability makes of the local errors.
"""

import math
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ...arithmetic.balls import Point
from ...arithmetic.order_fit import SLACK, ClaimStatus, OrderFit, above_noise, is_below_any_method
from ...arithmetic.program import Program
from ...errors import CaseError
from ...formulas.calculus import names_in
from ...formulas.printer import text
from ...grids.meshes import Mesh, NoGrid
from ...pde.integration import NotIntegrated
from ...pde.manufactured import Manufactured
from ...sampling.constants import Constants
from ...sampling.draws import RandomDraws
from ...solvers.code import Code
from ...solvers.faults import Refusal
from ..core.context import Context, Outcome
from ..core.on_code import on_code
from .code_runner import CodeRunner
from .error_location import error_location
from .global_error import RunErrors, Runner
from .grid_sequence import GridSequence
from .problem import convergence_problem
from .rate_runner import RateRunner
from .reference import ExactSolution, ReferenceSolution, SpectralReference
from .scheme_runner import SchemeRunner
from .study import ConvergenceStudy

# A scheme that is exact at the very edge of `when` is run again with this share of the longest
# step.
SHORTER = 0.8
# An error that stays below this share of the solution may come from a tolerance or a short
# constant.
SLIGHT = 1e-5
# The points of the error that are kept for a picture: along one axis, and along each of two.
DRAWN = 65, 25

JUMP = "`exact` has a jump, where no scheme converges in the maximum norm"


def check_convergence(context: Context) -> Outcome:
    """Run the case's code, or else its scheme, on finer and finer grids, and judge the errors."""
    if context.model.implementation:
        return on_code(_judged)(context)
    if not context.model.scheme:
        return Outcome("inconclusive", "there is no [scheme] or code to run")
    return _judged(context, None)


def _judged(context: Context, code: Code | None) -> Outcome:
    """The outcome for running code, or with None for the scheme."""
    model = context.model
    problem = convergence_problem(context.model)
    rng = context.rng("convergence")
    constants = _constants(context)
    # Without a formula for the pressure no source could be made, so `exact` must be a solution.
    is_complete = bool(problem.table.exact) and not problem.table.unknown
    given = Manufactured(model, problem.table.exact, forced=is_complete)
    has_source = given.has_source(constants)
    if code and (stale := code.unknown_inputs(problem.table.unknown)):
        cause = "which it does not return, or for which `exact` has no formula"
        return Outcome("inconclusive", f"no run can be made, since the code takes {stale}, {cause}")
    if code and has_source:
        _require_source(code, given)
    try:
        sequence = GridSequence(
            problem,
            Mesh(model, problem.roles, sheared=True),
            constants,
            np.random.default_rng(rng.getrandbits(32)),
        )
        lead = sequence.length * any(
            place[model.space.independent.index(model.time)]
            for place in model.space.staggered.values()
        )
        reference: ReferenceSolution = (
            ExactSolution(given.exact, constants)
            if problem.table.exact
            else SpectralReference(problem, constants, rng, lead)
        )
        runner: Runner
        if code is None:
            runner = SchemeRunner(sequence, reference, forcing=has_source)
        else:
            runner = (RateRunner if code.table.is_rate else CodeRunner)(sequence, reference, code)
        with code.taking(given) if code else nullcontext():
            study = _studied(context, runner)
            reproducer = _reproducer(study)
    except NotIntegrated as obstacle:
        return Outcome(
            "inconclusive",
            f"there is no reference solution to compare it with, since {obstacle}; give `exact`, or"
            " shorten `until`",
        )
    except NoGrid as obstacle:
        return Outcome("inconclusive", f"no run could be laid out: {obstacle}")
    outcome = _ConvergenceVerdict(study, has_source).outcome()
    drawn = Constants(model, everything=True).describe(constants)
    counterexample = outcome.counterexample and outcome.counterexample | drawn | reproducer
    return replace(outcome, counterexample=counterexample, skipped=study.notes)


def _reproducer(study: ConvergenceStudy) -> dict[str, Any]:
    """The reproducer of a failed study.

    The finest run counts as mended if its error is halved, and a run that blew up if its error is
    below the solution.
    """
    if study.has_blown_up:
        return study.runner.reproducer(study.blow_ups[-1].grid, 1.0)
    if study.runs:
        return study.runner.reproducer(study.runs[-1].grid, study.runs[-1].largest / 2)
    return {}


def _constants(context: Context) -> Point:
    """Random parameters and functions: ones that `when` allows, if a few draws find any."""
    model = context.model
    draws = RandomDraws(context.rng("convergence constants"))
    program = Program(
        margin for margin in model.when if names_in(margin) <= set(model.space.parameters)
    )
    options = [
        Constants(model, everything=True).draw(draws) for _ in range(20 if model.when else 1)
    ]
    return next(
        (each for each in options if not any(margin < 0 for margin in program(each))), options[0]
    )


def _require_source(code: Code, given: Manufactured) -> None:
    """Raise a CaseError if the code cannot be given the source that a manufactured solution
    needs.
    """
    model, table = code.model, code.table
    if "source" not in code.process.names() or "source" not in code.convention.functions:
        cause = (
            "the code takes no `source` to make up for that; add that argument, or give a true"
            " solution"
        )
    elif table.command and table.repeats and code.time in given.source.program.inputs:
        cause = (
            "a program that runs its own loop cannot be sent a source that changes in time; give a"
            " true solution"
        )
    else:
        return
    raise CaseError(
        f"this does not solve the equation, and {cause}",
        file=model.origin.source,
        key="convergence.exact",
    )


def _studied(context: Context, runner: Runner) -> ConvergenceStudy:
    """The finished study. It is run again if the code refuses its sizes, or if no error shows at
    all.
    """
    sequence = runner.sequence

    def refined(**options: Any) -> ConvergenceStudy:
        sequence.choose_steps(runner.reference, runner.depth, **options)
        study = ConvergenceStudy(runner, context.progress)
        study.refine()
        return study

    try:
        study = refined()
    except Refusal:
        if sequence.base == sequence.bases[0]:
            raise
        study = refined(base=sequence.bases[0])  # whose multiples include the powers of two
    if (
        study.is_lost
        and not above_noise(study.curve)
        and context.model.when
        and sequence.time
        and sequence.axes
    ):
        return refined(share=SHORTER)
    return study


class _ConvergenceVerdict:
    """Turns a finished study into the outcome of `convergence`."""

    def __init__(self, study: ConvergenceStudy, has_source: bool):
        self.study, self.problem = study, study.problem
        self.has_code = study.problem.model.implementation is not None
        self.claim = study.problem.table.order
        self.subject = study.runner.subject
        exact = "the manufactured solution" if has_source else "`exact`"
        self.target = exact if self.problem.table.exact else "an independent reference"

    def outcome(self) -> Outcome:
        study = self.study
        if study.has_blown_up:
            return self._blow_up()
        status = study.status()
        found = study.fit()
        if study.survey.has_jump and not self._is_too_small():
            return self._ended("inconclusive", JUMP)
        if status is ClaimStatus.REFUTED:
            assert found is not None
            return self._too_slow(found)
        if extrapolated_error := study.extrapolated_error(3):
            return self._wrong_answer(
                f"its error tends to about {extrapolated_error:.1e} of the solution, under one that"
                " falls"
            )
        if status is ClaimStatus.SUPPORTED and not study.extrapolated_error(2):
            assert found is not None
            order = self._widened(found).order or found.order or math.ceil(found.low - SLACK)
            order = float(max(order, self.claim or 0))
            grids = (
                f", on {study.sequence.kind} grids"
                if set(self.problem.roles.axes) - set(study.sequence.mesh.even)
                else ""
            )
            headline = f"{self.subject} converges to {self.target} at order {order:g}"
            return replace(
                self._ended("pass", f"{headline} ({self._interval(found, order)}{grids})", order),
                headline=headline,
            )
        if self._is_too_small():
            return self._ended(
                "pass", f"{self.subject} agrees with {self.target} too closely to tell its order"
            )
        return self._ended("inconclusive", self._obstacle(found))

    def _widened(self, found: OrderFit) -> OrderFit:
        """The fitted interval, widened to hold the order to which the rates are heading."""
        trend = self.study.trend
        if trend is None or trend.limit is None:
            return found
        return OrderFit.between(min(found.low, trend.limit), max(found.high, trend.limit))

    def _interval(self, found: OrderFit, order: float) -> str:
        """The words for the orders that the errors allow.

        Orders close to the fitted interval are not told from it, so the reported one is among them.
        """
        found = self._widened(found)
        return f"the fit allows {min(found.low, order):.2f} to {max(found.high, order):.2f}"

    def _is_too_small(self) -> bool:
        """True if no order can be fitted, but a method that missed the claim would have shown a
        larger error.
        """
        study = self.study
        found = self.study.fit()
        if not study.is_lost or (found and found.estimate < (self.claim or 0)):
            return False
        lower = max(0, (self.claim or 0) - 1) / study.sequence.unit
        return is_below_any_method(
            study.curve,
            study.survey.variation * (1 if lower else 1e-3),
            lower,
            study.survey.wavenumber,
        )

    def _obstacle(self, found: OrderFit | None) -> str:
        """The message of an inconclusive study, with the remedy."""
        study = self.study
        if not study.runs:
            measured = (
                f"the run on {study.size(study.blow_ups[-1].grid)} blew up"
                if study.blow_ups
                else "no run ended"
            )
        elif study.extrapolated_error(2):
            measured = "a part of the error may not be falling at all"
        elif study.is_growing:
            measured = (
                f"the error rises to {study.curve[-1].error:.1e} of the solution, as it does "
            )
            measured += "where each call is only as accurate as a tolerance"
        elif trend := study.trend:
            measured = f"on {study.size(study.runs[-1].grid)} {trend.text()}"
        elif found:
            measured = f"up to {study.size(study.runs[-1].grid)} the errors allow any order "
            measured += f"from {found.low:.1f} to {found.high:.1f}"
        elif study.late:
            measured = f"{len(study.runs)} grids are too few to fit an order"
        else:
            return (
                "the error is smaller than round-off or than the accuracy of the reference"
                " solution; try another `until`, or an `exact` that varies more"
            )
        remedy = "shorten `until`, or raise `timeout`" if self.has_code else "shorten `until`"
        if study.is_at_last_size:
            remedy = "add to `sizes`"
        if study.late:
            return f"{measured}, and {study.late}; {remedy}"
        return f"{measured}, which does not settle the claim"

    def _blow_up(self) -> Outcome:
        """The failure for runs that blow up on every fine grid."""
        last = self.study.blow_ups[-1]
        message = f"{self.subject} blows up: on {self.study.size(last.grid)}"
        code = self.problem.model.implementation
        time = None if code and (code.span or code.is_rate) else self.problem.roles.time
        if time:
            message += f" with d{time} = {float(last.grid.spacing[time]):.3g}"
            message += f", at step {min(last.step, last.grid.steps)} of {last.grid.steps}"
        message += f", {last.cause}. So it does on the {len(self.study.blow_ups) - 1} grids before"
        if time and self.problem.roles.axes:
            message += (
                "; the step is the longest that `when` allows"
                if self.problem.model.when
                else "; `when` can limit the step"
            )
        outcome = self._ended("fail", message)
        return replace(
            outcome,
            counterexample={"kind": "blow-up", "points": list(last.grid.shape), "step": last.step},
        )

    def _too_slow(self, found: OrderFit) -> Outcome:
        """The failure for a fitted order below the claim."""
        widened = self._widened(found)
        order = (
            widened.nearest if widened.status(self.claim) is ClaimStatus.REFUTED else found.nearest
        )
        curve = above_noise(self.study.curve)
        if self.study.is_growing:
            message = f"{self.subject} is blowing up: its error grows as the grid is refined, "
            message += f"to {curve[-1].error:.1e} of the solution"
            return self._located("blow-up", message, None)
        if order == 0:
            return self._wrong_answer(f"its error stays at {curve[-1].error:.1e} of the solution")
        message = (
            f"{self.subject} converges at order {order:g} ({self._interval(found, order)}), but {self.claim:g}"
            " is claimed"
        )
        return self._located("low order", message, order)

    def _wrong_answer(self, how: str) -> Outcome:
        """The failure for an error that does not tend to zero."""
        study = self.study
        outcome = self._located(
            "wrong answer", f"{self.subject} does not converge to {self.target}: {how}", 0.0
        )
        if (
            self.has_code
            and self.problem.roles.axes
            and not (self.problem.periodic or self.problem.table.given_edges)
        ):
            remark = (
                "Either that is its fault, or `exact` does not meet the boundary conditions that it"
                " applies"
            )
            outcome = replace(outcome, message=f"{outcome.message}. {remark}")
        if study.curve[-1].error < SLIGHT:
            outcome = replace(
                outcome, message=f"{outcome.message}. So small an error may be that of a tolerance"
            )
        return outcome

    def _located(self, kind: str, message: str, order: float | None) -> Outcome:
        """A failure whose message and counterexample say where the error is made."""
        run = self.study.runs[-1]
        place, words = error_location(self.problem, self.study.runs, self.study.sequence.unit)
        u = _worst(run)
        outcome = self._ended(
            "fail", f"{message}. The error in {self.problem.roles.dependent[u]} {words}", order
        )
        record = {
            "kind": kind,
            "place": place,
            "variable": self.problem.roles.dependent[u],
            "points": list(run.grid.shape),
        }
        exact = (
            {"exact": {u: text(expr) for u, expr in self.problem.table.exact.items()}}
            if self.problem.table.exact
            else {}
        )
        return replace(outcome, counterexample=record | exact)

    def _ended(self, verdict: str, message: str, order: float | None = None) -> Outcome:
        """An outcome with the study's table and picture."""
        study = self.study
        runs = study.runs or study.earlier
        if study.runs and study.blow_ups:
            study.notes["coarse grids on which the run blew up"] = len(study.blow_ups)
        details = _table(study, runs) | (self._picture(runs[-1]) if runs else {})
        if verdict == "pass":
            details["resolution"] = float(
                f"{max(study.curve[-1].error, study.curve[-1].noise):.1e}"
            )
        return Outcome(
            verdict, message, len(runs) + len(study.blow_ups), order=order, details=details
        )

    def _picture(self, run: RunErrors) -> dict[str, Any]:
        """The error over the finest grid, for a plot: at most two axes through its worst point.

        Each block of points is represented by its largest error.
        """
        if not run.grid.shape:
            return {}
        u = _worst(run)
        errors = run.final[u] * self.study.runner.sizes[u]
        worst = np.unravel_index(abs(errors).argmax(), errors.shape)
        errors = errors[(slice(None),) * min(errors.ndim, 2) + worst[2:]]
        lines = {}
        for axis, (x, line) in enumerate(list(run.grid.lines.items())[:2]):
            blocks = np.array_split(np.arange(len(line)), min(len(line), DRAWN[errors.ndim > 1]))
            parts = (errors.take(block, axis) for block in blocks)
            errors = np.concatenate(
                [np.take_along_axis(p, abs(p).argmax(axis, keepdims=True), axis) for p in parts],
                axis,
            )
            lines[x] = [_short(line[block].mean()) for block in blocks]
        values = np.vectorize(_short)(errors).tolist()
        return {
            "error_over_grid": {
                "variable": self.problem.roles.dependent[u],
                "axes": lines,
                "error": values,
            }
        }


def _worst(run: RunErrors) -> int:
    """The index of the variable with the largest error, relative to its size."""
    return int(abs(run.final).reshape(len(run.final), -1).max(1).argmax())


def _table(study: ConvergenceStudy, runs: list[RunErrors]) -> dict[str, Any]:
    """The table of errors and rates. The errors in it are absolute, as papers print them."""
    rows = list[dict[str, Any]]()
    code = study.problem.model.implementation
    time = None if code and (code.span or code.is_rate) else study.problem.roles.time
    # The errors of a system are judged relative to each variable's size, and shown in the units of
    # the one that ends up worst.
    size = study.runner.sizes[_worst(runs[-1])] if runs else 1
    for run in runs:
        h = float(next(iter(run.grid.spacing.values())))
        error = float(run.largest * size)
        rate = (
            math.log(rows[-1]["error"] / error) / math.log(rows[-1]["h"] / h)
            if rows and error and rows[-1]["error"]
            else None
        )
        row = {
            "cells": run.grid.cells,
            "h": _short(h),
            "error": _short(error),
            "rate": rate and round(rate, 2),
        }
        rows.append(
            row | ({"dt": _short(float(run.grid.spacing[time]))} if time and run.grid.shape else {})
        )
    return {
        "table": rows,
        "convergence": [[row["h"], row["error"]] for row in rows if row["error"]],
    }


def _short(value: float) -> float:
    return float(f"{value:.4g}")
