"""Where a case's claims are made: inside the inequalities of `when`, on grids whose steps agree as [grid] says."""

from typing import Any

import numpy as np

from ..arithmetic.program import Program
from ..cases.model import Model
from ..formulas.calculus import names_in_all, substitute
from ..formulas.space import split
from ..sampling.conditions import is_static
from ..solvers.numbers import floats
from .grids import Roles, State
from .steps import step_formulas

SLACK = 1e-13  # an inequality may fail by the round-off of evaluating it in double precision


def sharing_steps(model: Model, roles: Roles) -> list[tuple[str, ...]]:
    """The groups of variables that have one step. Time, if it is among them, comes last."""
    order = [*roles.axes, *([roles.time] if roles.time else [])]
    groups = (tuple(x for x in order if model.grid.get(x) == step) for step in dict.fromkeys(model.grid.values()))
    return [group for group in groups if len(group) > 1]


def is_inside(model: Model, state: State, *, static: bool = False) -> bool:
    """Whether the inequalities hold at every point; with `static`, those that name no step."""
    if not model.when:
        return True

    def compiled() -> tuple[Program, set[str]]:
        chosen = [substitute(m, step_formulas(model)) for m in model.when if is_static(model, m) or not static]
        return Program(chosen), names_in_all(chosen)

    program, names = model.memo(("when on a grid", static), compiled)
    if any(name not in state.constants and split(name)[0] not in state.level for name in names):
        return False  # a stage, or a step that the grid does not fix
    values = {
        n: _over_grid(model, state, n) if split(n)[0] in state.level else float(state.constants[n]) for n in names
    }
    return all(np.all(margin >= -SLACK) for margin in program.in_floats(values))


def _over_grid(model: Model, state: State, name: str) -> Any:
    """A coordinate about each point. Beyond the grid, and on a later level, the data are those at its end."""
    space, variable = model.space, split(name)[0]
    offsets = dict(zip(space.independent, space.site(name) or space.origin))
    steps = offsets.get(state.roles.time or "", 0)
    if variable == state.roles.time:
        return float(state.time + steps * state.dt)
    array = floats(state.levels[max(min(steps, 0) - 1, -len(state.levels))][variable])
    for axis, x in enumerate(state.roles.axes):
        if k := offsets[x]:
            widths = [(abs(k), abs(k)) if a == axis else (0, 0) for a in range(array.ndim)]
            padded = (
                np.pad(array, widths, "reflect", reflect_type="odd") if variable == x else np.pad(array, widths, "edge")
            )
            array = padded.take(np.arange(state.shape[axis]) + abs(k) + k, axis)
    return array
