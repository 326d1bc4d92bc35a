"""Where a case's claims are made: inside the inequalities of `when`, on grids whose steps agree as [grid] says."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arithmetic.arrays import floats, spread
from ..arithmetic.bisection import bisect
from ..arithmetic.program import Program
from ..cases.model import Model
from ..formulas.calculus import substitute
from ..formulas.space import split
from ..sampling.conditions import is_static
from .spacings import evenly, spacing_of, step_formulas
from .state import Roles, State

BISECTIONS = 40  # of an octave, which leaves twelve digits
SLACK = 1e-13  # an inequality may fail by the round-off of evaluating it in double precision


def sharing_steps(model: Model, roles: Roles) -> list[tuple[str, ...]]:
    """The groups of variables that have one step. Time, if it is among them, comes last."""
    order = [*roles.axes, *([roles.time] if roles.time else [])]
    groups = (tuple(x for x in order if model.grid.get(x) == step) for step in dict.fromkeys(model.grid.values()))
    return [group for group in groups if len(group) > 1]


def is_inside(model: Model, state: State, *, static: bool = False) -> bool:
    """Whether the inequalities hold at every point; with `static`, those that name no step."""
    return not model.when or allowed_steps(model, state, static=static)(float(state.dt))


def allowed_steps(model: Model, state: State, *, static: bool = False) -> Callable[[float], bool]:
    """The same for any time step, with the rest of the state as it is."""
    times = [state.roles.time] if state.roles.time else []

    def compiled() -> Program:
        chosen = (substitute(m, step_formulas(model)) for m in model.when if is_static(model, m) or not static)
        return Program(evenly(model.space, margin, times) for margin in chosen)

    program, steps = model.memo(("when on a grid", static, *times), compiled), [spacing_of(t).name for t in times]
    names = [name for name in program.inputs if name not in steps]
    if any(name not in state.constants and split(name)[0] not in state.level for name in names):
        return lambda dt: False  # a stage, or a step that the grid does not fix
    values = {
        n: _over_grid(model, state, n) if split(n)[0] in state.level else float(state.constants[n]) for n in names
    }
    return lambda dt: all((margin >= -SLACK).all() for margin in program.in_floats(values | dict.fromkeys(steps, dt)))


def longest_step(allows: Callable[[float], bool], top: float, halvings: int) -> float | None:
    """The longest time step up to `top` that `allows` accepts, to twelve digits.

    None if it accepts no step even when `top` is halved so many times.
    """
    inside = next(filter(allows, (top * 2.0**-k for k in range(halvings))), None)
    if inside is None or inside == top:
        return inside
    return bisect(lambda dt: not allows(dt), inside, 2 * inside, BISECTIONS)[0]


def _over_grid(model: Model, state: State, name: str) -> Any:
    """A coordinate about each point. Beyond a grid with no period, and on a later level, the data are those at its
    end, and the coordinates go on as they came.
    """
    space, variable = model.space, split(name)[0]
    offsets = dict(zip(space.independent, space.site(name) or space.origin))
    if variable == state.roles.time:
        return float(state.time)
    back = min(offsets.get(state.roles.time or "", 0), 0)
    array = floats(state.levels[max(back - 1, -len(state.levels))][variable])
    for axis, x in enumerate(state.roles.axes):
        if not (k := offsets[x]):
            continue
        there = np.arange(state.shape[axis]) + k
        if state.periods:
            turns = spread(there // state.shape[axis], axis, state.shape)
            array = array.take(there, axis, mode="wrap") + turns * float(state.periods[axis].get(variable, 0))
        else:
            widths = [(abs(k), abs(k)) if a == axis else (0, 0) for a in range(array.ndim)]
            beyond: Any = {"mode": "reflect", "reflect_type": "odd"} if variable == x else {"mode": "edge"}
            array = np.pad(array, widths, **beyond).take(there + abs(k), axis)
    return array
