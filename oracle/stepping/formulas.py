"""A case's scheme as a stepper."""

import sympy as sp
from flint import arb, ctx

from ..cases.model import Model
from ..formulas.space import at, minus
from ..solvers.numbers import Arrays, ball, elementwise
from .grids import Roles, State
from .lattice import Lattice
from .rules import Rules, data_rules, equation_rules
from .steps import steps_on
from .unknowns import lagged, stage_lags

_DT = "@dt"


class Formulas:
    """Solves scheme and lattice for the next level. Where they do not reach, `rules` say what the values are."""

    def __init__(self, rules: Rules, *, periodic: bool):
        self.rules, self.periodic = rules, periodic
        space = rules.model.space
        self.roles = Roles.of(space, space.independent[rules.time])
        self.depth = max(2, rules.depth([*rules.scheme, *rules.lattice]))  # a mesh is continued from two levels

    @classmethod
    def on_any_grid(cls, model: Model, time: str, *, periodic: bool) -> "Formulas":
        """With no data of its own: what the equations leave open stays as it was, and the time moves on by `dt`."""
        space = model.space
        axis = space.independent.index(time)
        before = minus(space.origin, space.unit(axis))
        held = {name: sp.Symbol(at(name, before)) for name in space.variables}
        held[time] += sp.Symbol(_DT)
        edges = data_rules(model, "boundary", {name: held[name] for name in space.dependent})
        lags = stage_lags(space, model.scheme, axis)
        mesh = data_rules(model, "mesh", {name: held[name] for name in space.independent})
        scheme = equation_rules(
            model, "scheme", {n: lagged(space, e, lags, axis) for n, e in model.scheme.items()}, axis
        )
        lattice = equation_rules(model, "lattice", model.lattice, axis)
        return cls(Rules(model, axis, True, scheme, lattice, [], edges, mesh), periodic=periodic)

    def advance(self, state: State) -> Arrays:
        model, time, new = self.rules.model, self.rules.time, state.index + 1
        shape = (*state.shape[:time], new + 1, *state.shape[time:])
        constants = state.constants | {_DT: state.dt}
        if not constants.keys() >= set(model.space.steps):
            constants = steps_on(model, state) | constants
        axes = [axis for axis in range(len(shape)) if axis != time]
        periods = dict(zip(axes, state.periods or _even_periods(state))) if self.periodic else {}
        lattice = Lattice(self.rules, shape, constants, {}, [state.dt] * len(shape), periods)
        for level, arrays in enumerate([*state.earlier, state.level], state.index - len(state.earlier)):
            lattice.load(level, arrays)
        lattice.solve(lattice.sites(new))
        return lattice.read(new)

    def enclose(self, state: State) -> Arrays:
        """Newton's method stops once a correction is below half the digits, so that is what is vouched for."""
        blur = arb(0, arb(2) ** (-ctx.prec // 2))
        level = self.advance(state)
        return {name: elementwise(lambda v: v + blur * (1 + abs(v)), array) for name, array in level.items()}


def _even_periods(state: State) -> list[dict[str, arb]]:
    """The periods of a rectangular grid whose gap at the seam is its mean spacing."""
    return [{x: (ball(line[-1]) - ball(line[0])) * len(line) / (len(line) - 1)} for x, line in state.lines.items()]
