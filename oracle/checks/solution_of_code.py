"""`solution:S` on code: one step from S lands on S, and so for its images. An operator is exact on S."""

from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.balls import ZERO, Point
from ..arithmetic.program import Program
from ..formulas.calculus import names_in_all, substitute
from ..formulas.space import INDEX
from ..sampling.constants import in_range
from ..sampling.draws import Draws
from ..sampling.shapes import step_range
from ..sampling.solutions import SolutionStencils
from ..sampling.trials import Failed, Held, Skipped, Trial
from ..solvers.numbers import Arrays
from ..stepping.code import Code
from ..stepping.comparison import NOT_PERIODIC, Difference, Layers, OffGrid, compare, layers_of
from .context import Context, Outcome, listing
from .counterexamples import element, spoken
from .invariance_of_code import compare_moved, products, wrap_margin
from .on_code import judge, on_code
from .solution import judge_formulas


class _OnSolution:
    def __init__(self, code: Code, name: str, margin: int):
        self.code, self.margin = code, margin
        model = code.model
        self.source = source = SolutionStencils(model, model.solutions[name], [model.space.origin])
        jets = source.derivatives(model.operator)
        given = {variable: expr for variable, expr in source.given.items() if variable in model.space.variables}
        results = {
            label: substitute(substitute(expr, jets), given) for label, expr in zip(code.outputs, model.operator)
        }
        self.explicit = source.parametrised or (
            set(given) == set(model.space.dependent) and names_in_all(given.values()).isdisjoint(given)
        )
        self.names = [*given, *results]
        self.program = Program([*given.values(), *results.values()])

    def _at(self, arrays: Arrays, constants: Point) -> Arrays:
        shape = next(iter(arrays.values())).shape
        rows = [
            self.program(constants | dict(zip(arrays, values))) for values in zip(*(a.flat for a in arrays.values()))
        ]
        return {name: np.array(column, dtype=object).reshape(shape) for name, column in zip(self.names, zip(*rows))}

    def draw(self, draws: Draws) -> Layers:
        code, space = self.code, self.code.model.space
        steps = {step: in_range(draws, *step_range(code.model, step)) for step in space.steps}
        if self.source.parametrised:
            constants, shape = code.constants.draw(draws), code.inputs.shape(self.margin)
            first = [draws.choice(3) - n // 2 * draws.choice(2) for n in shape]
            indices = dict(zip(code.axes, (index + start for index, start in zip(np.indices(shape), first))))
            level, layers = draws.choice(4), []
            for k in (0, 1):
                counts = {
                    INDEX + i: indices.get(x, np.full(shape, level + k))
                    for i, x in zip(space.indices, space.independent)
                }
                layers.append(
                    self._at(
                        {i: np.vectorize(lambda k: arb(int(k)), otypes=[object])(a) for i, a in counts.items()},
                        constants | steps,
                    )
                )
            return Layers({name: layers[0][name] for name in space.variables}, layers[1], constants)
        state = code.inputs.draw(draws, margin=self.margin)
        before = layers_of(code, state, {}).before
        before |= self._at({x: before[x] for x in space.independent}, state.constants | steps)
        state = state.holding({u: before[u] for u in space.dependent})
        finite = all(v.is_finite() for array in state.values.values() for v in array.flat)
        moved = {x: a for x, a in code.measure(state).items() if x in code.axes} if finite and code.time else {}
        after = layers_of(code, state, moved).after
        after |= self._at({x: after[x] for x in space.independent}, state.constants | steps)
        return Layers({name: before[name] for name in space.variables}, after, state.constants)


@on_code
def check_solution(context: Context, code: Code, name: str) -> Outcome:
    if code.time and code.model.equations and (outcome := judge_formulas(context, name, {}, [])).verdict != "pass":
        return outcome
    margin = wrap_margin(context, code) if code.periodic and code.axes else 0
    solution, names = _OnSolution(code, name, margin or 0), context.holding()
    if not solution.explicit:
        return Outcome(
            "inconclusive", f"{name} is implicit; give the dependent variables as formulas to run code on it"
        )
    draw = products(context, code, names)

    def trial(layers: Layers, draws: Draws) -> Trial:
        moves = draw(draws) if names and draws.choice(2) else []
        found = compare_moved(code, layers, moves, margin or 0) if moves else compare(code, layers, margin or 0)
        if isinstance(found, Difference) and margin is None and not _is_constant(layers, code):
            return NOT_PERIODIC
        return found if isinstance(found, Skipped | Held) else Failed(lambda: describe(layers, moves, found))

    def describe(layers: Layers, moves: Any, found: Difference | OffGrid) -> tuple[str, dict[str, Any]]:
        subject = f"the image of {name} under {spoken(moves)}" if moves else name
        drawn = (element(moves) if moves else {}) | code.constants.describe(layers.constants)
        if isinstance(found, OffGrid):
            return f"the code's grid cannot follow {subject}: {found.cause}", drawn | {"solution": name}
        difference, record = found.describe(code)
        return f"the code does not reproduce {subject}: {difference}", drawn | record

    holds = f"the code reproduces {name}" + (f", and its images under {listing(names)}" if names else "")
    return judge(context, f"solution:{name}", solution.draw, trial, holds, reuse=2, cost=2)


def _is_constant(layers: Layers, code: Code) -> bool:
    """Data that are the same at every point are periodic on any grid."""
    return all(ZERO in v - layers.before[u].flat[0] for u in code.model.space.dependent for v in layers.before[u].flat)
