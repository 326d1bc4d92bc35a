"""`symmetry:G`: the differential equation admits G.

pr G (Δ) vanishes on the solutions of Δ = 0; for a discrete map, Δ vanishes on the images of solutions.
"""

from itertools import product
from typing import Any

from sympy import Expr

from ..arithmetic import newton
from ..arithmetic.balls import ONE, ZERO, Point, nonzero, show
from ..arithmetic.program import Program
from ..arithmetic.zeros import Residuals
from ..cases.model import Model
from ..cases.tables import Field
from ..formulas.calculus import names_in_all
from ..groups.prolongation import changes_of
from ..proofs.elimination import vanish
from ..sampling.jets import LocalSolutions, jet_on_solution
from ..sampling.search import Experiment
from ..sampling.trials import HELD, NOT_REAL, ROUND_OFF, Failed, Trial
from .context import Context, Outcome
from .counterexamples import certified, values


def check_symmetry(context: Context, name: str) -> Outcome:
    action = f"its rate of change along {name}" if name in context.model.generators else f"its value after {name}"
    lead = f"the differential equation '{{}}' does not admit {name}: on a solution, {action}"
    return implied(
        context,
        context.model,
        f"symmetry:{name}",
        changes_of(context.model, name, context.model.equations),
        lead,
        f"the differential equation admits {name}",
    )


def implied(context: Context, model: Model, purpose: str, targets: Field, lead: str, holds: str) -> Outcome:
    """Whether formulas vanish on the solutions of a model's differential equation. `lead` has a {} for the label."""
    exprs = [*model.equations.values(), *targets.values()]
    solver, program = LocalSolutions(model, also=exprs), Program(targets.values())
    equations, own = Residuals(model.equations, context.digits), Residuals(targets, context.digits)
    used = names_in_all(exprs)

    def trial(point: Point, draws: Any) -> Trial:
        found = program(point)
        for index, (label, value) in enumerate(zip(targets, found)):
            if nonzero(value):
                return failure(point, index, label, value)
        if not all(value.is_finite() for value in found):
            return NOT_REAL
        # A rate that is zero on and off the solutions has no scale of its own, so it may borrow the equations'.
        scale = max(ball.rad() for ball in equations.tolerances(point))
        return HELD if all(v.rad() <= max(scale, t.rad()) for v, t in zip(found, own.tolerances(point))) else ROUND_OFF

    def failure(point: Point, index: int, label: str, value: Any) -> Failed:
        names = [*model.space.variables, *sorted(n for n in used if model.kind(n) == "derivative")]
        record = {"equation": label, "residual": show(value, 6), "jet": values(point, names, value)}
        message = f"{lead.replace('{}', label, 1)} is {show(value, 3)}, but should be 0"
        return Failed(
            lambda: (message, record | solver.constants.describe(point)),
            lambda: _certify(solver, program, index, point, exprs),
        )

    experiment = Experiment(lambda draws: jet_on_solution(solver, draws, exprs), trial, shrinks=100)
    tally = context.search(purpose, experiment, context.trials(exprs, cost=16))
    return context.conclude(tally, holds, lambda: vanish(targets.values(), _consequences(model, exprs), model.sign))


def _certify(solver: LocalSolutions, program: Program, index: int, point: Point, exprs: list[Expr]) -> bool:
    """Enclose a true solution of the equations, where no derivative of theirs also binds the jet."""
    jets = [jet for expr in exprs for jet in solver.space.jets(expr).values()]
    if any(solver.c) or any(sum(orders) > solver.d[variable] for variable, orders in jets):
        return False
    weights = {name: ONE for name, (variable, orders) in solver.all_jets.items() if sum(orders) == solver.d[variable]}
    point = point | {name: point[name].mid() for name in point if solver.space.jet(name)}
    pivots = newton.choose_pivots(solver.system, point, weights)
    box = newton.enclose(solver.system, point, pivots, weights) if len(pivots) == len(solver.equations) else None
    return box is not None and ZERO not in (value := program(box)[index]) and certified(program, index, value, box)


def _consequences(model: Model, exprs: list[Expr]) -> list[Expr]:
    """The equations, and their derivatives up to the highest order in some formulas."""
    space, found = model.space, list(model.equations.values())
    top = max(map(space.order, exprs))
    for equation in model.equations.values():
        for count in range(1, min(top - space.order(equation), 2) + 1):
            for axes in (a for a in product(range(len(space.independent)), repeat=count) if list(a) == sorted(a)):
                derived = equation
                for axis in axes:
                    derived = space.total(derived, axis)
                found.append(derived)
    return found
