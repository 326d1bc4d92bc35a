"""`conformance`: the code computes the case's scheme.

Its input and output together solve scheme and lattice at every judged point, to within its own round-off. An
operator's results equal the expressions in [scheme].
"""

from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from ..arithmetic.balls import ZERO, Point, nonzero
from ..arithmetic.program import Program, System
from ..cases.tables import Field
from ..formulas.calculus import along, names_in, names_in_all, substitute
from ..formulas.isolate import isolate
from ..formulas.space import INDEX, at, split
from ..proofs.tidy import is_zero
from ..sampling.draws import Draws, RandomDraws
from ..sampling.stencils import stencils_on
from ..sampling.trials import Failed, Held, Skipped, Trial
from ..solvers.numbers import ball
from ..stepping.code import Code
from ..stepping.comparison import CAREFUL, Difference, layers_of, resolution
from ..stepping.grids import State
from ..stepping.inputs import gently
from .context import Context, Outcome
from .invariance import kind_of
from .on_code import judge, on_code


class _Equations:
    """Scheme and lattice in terms of the code's input and output: steps solved for, and time levels made 0 and 1."""

    def __init__(self, code: Code):
        self.code, self.model, self.space = code, code.model, code.model.space
        model, space = self.model, self.space
        self.obstacle: str | None = None
        self.time = space.independent.index(code.time) if code.time else None
        system = {label: self._levelled(label, expr) for label, expr in model.system.items()}
        if self.time is None:
            if len(model.scheme) != len(code.outputs):
                self.obstacle = "for an operator, [scheme] needs one expression for each of its results"
            system |= {label: sp.Symbol(result) - system[label] for label, result in zip(model.scheme, code.outputs)}
        for step in space.steps:
            roots = (isolate(system[label], step, lambda e: e.is_Symbol) for label in model.lattice)
            named = (
                sp.Symbol(at(x, space.unit(i))) - sp.Symbol(x)
                for i, x in enumerate(space.independent)
                if step == f"d{x}"
            )
            root = next((root for root in [*roots, *named] if root is not None), None)
            if root is not None:
                system = {label: substitute(expr, {step: root}) for label, expr in system.items()}
            elif step in names_in_all(system.values()):
                self.obstacle = f"nothing in [lattice] ties the step {step} to the code's grid"
        self.unknowns = {label: sorted(filter(self._is_output, names_in(expr))) for label, expr in system.items()}
        self.system: Field = dict(sorted(system.items(), key=lambda item: len(self.unknowns[item[0]])))
        self.programs = {label: Program([expr]) for label, expr in self.system.items()}
        self.margin = max(abs(k) for site in model.sites for i, k in enumerate((*site, 0)) if i != self.time)
        shifts = ({n: sp.S.One for n in names_in(e) if split(n)[0] == x} for e in system.values() for x in code.axes)
        exprs = (e for e in system.values() for _ in code.axes)
        self.wraps = (
            code.periodic and code.grid == "uniform" and all(is_zero(along(e, s)) for e, s in zip(exprs, shifts))
        )

    def _levelled(self, label: str, expr: sp.Expr) -> sp.Expr:
        if self.time is None or not (levels := [site[self.time] for site in self.space.sites(names_in(expr))]):
            return expr
        if max(levels) - min(levels) > 1:
            if label in self.model.scheme:
                self.obstacle = f"'{label}' has more than two time levels, so no one-step code computes it"
            return sp.S.Zero  # a lattice equation between successive steps does not bind a single one
        # An equation within one level is a constraint, which the code owes on its output.
        owed = max(levels) == min(levels) and self.space.names_dependent(expr)
        return self.space.shift(
            expr, tuple(owed - min(levels) if i == self.time else 0 for i in range(len(self.space.origin)))
        )

    def _is_output(self, name: str) -> bool:
        site = self.space.site(name)
        return (
            name in self.code.outputs
            if self.time is None
            else bool(site and site[self.time] and split(name)[0] != self.code.time)
        )

    def target(self, name: str, index: tuple[int, ...]) -> tuple[int, ...]:
        site = self.space.site(name) or self.space.origin
        return tuple(i + k for i, k in zip(index, (k for axis, k in enumerate(site) if axis != self.time)))

    def point(self, label: str, state: State, layers: Any, index: tuple[int, ...]) -> Point | None:
        """The values of an equation's symbols at a grid point; None if they are not all there to be judged."""
        code, shape, point = self.code, state.shape, dict(state.constants)
        blur = arb(1, 4 * code.numbers.epsilon)
        point |= {
            INDEX + i: arb(k)
            for i, k in zip((i for i, x in zip(self.space.indices, self.space.independent) if x != code.time), index)
        }
        point |= {name: point[name] * blur for name in self.space.parameters}
        for name in names_in(self.system[label]):
            site, variable = self.space.site(name), split(name)[0]
            if site is None and name not in code.outputs:
                continue
            where, edge = self.target(name, index), code.halo if self._is_output(name) else 0
            if not self.wraps and not all(edge <= i < n - edge for i, n in zip(where, shape)):
                return None
            later = site is None or (self.time is not None and site[self.time])
            value = (layers.after if later else layers.before)[variable][tuple(i % n for i, n in zip(where, shape))]
            if variable in code.axes:
                axis, line = code.axes.index(variable), state.lines[variable]
                value += where[axis] // shape[axis] * shape[axis] * (line[1] - line[0])
            point[name] = value if variable == code.time else value * blur
        return point

    def misfit(self, state: State) -> str | None:
        """A lattice equation that the input alone breaks."""
        layers, centre = layers_of(self.code, state, {}), tuple(n // 2 for n in state.shape)
        for label in (label for label in self.model.lattice if not self.unknowns[label]):
            if (point := self.point(label, state, layers, centre)) and nonzero(self.programs[label](point)[0]):
                return label
        return None

    def test(self, state: State, samples: int) -> tuple[str, Point, tuple[int, ...], float] | Held | Skipped:
        measured = self.code.measure(state, samples)
        layers, judged = layers_of(self.code, state, measured), set()
        for label, program in self.programs.items():
            worst = None
            for index in np.ndindex(state.shape):
                if (point := self.point(label, state, layers, index)) and (value := program(point)[0]).is_finite():
                    judged.add(label)
                    excess = 0.0 if ZERO in value else float(abs(value.mid()) / value.rad())
                    worst = (label, point, index, excess) if excess > (worst[3] if worst else 0) else worst
            if worst:
                return worst
        if missed := [label for label in self.model.scheme if label not in judged]:
            return Skipped(f"'{missed[0]}' is not real on the code's output")
        return resolution(self.code, state, measured, self.code.judged(state.shape) or ...)

    def difference(self, label: str, point: Point, index: tuple[int, ...], state: State) -> Difference | None:
        """The output that the equation is about, with the value that would satisfy it."""
        settled = {
            name for other in list(self.system)[: list(self.system).index(label)] for name in self.unknowns[other]
        }
        system = System([self.system[label]], self.unknowns[label])
        point = {name: value.mid() for name, value in point.items()}
        slopes = {name: slope for name, slope in system(point)[1][0].items() if nonzero(slope)}
        if not slopes:
            return None
        name = max(slopes, key=lambda n: (n not in settled, split(n)[0] in self.code.outputs, abs(slopes[n]).mid()))
        found = point[name]
        for _ in range(40):
            (value,), (row,) = system(point)
            step = value / row[name]
            if not step.is_finite():
                return None
            point[name] = (point[name] - step).mid()
        where = tuple(i % n for i, n in zip(self.target(name, index), state.shape))
        return Difference(split(name)[0], where, ball(found), point[name], state)


@on_code
def check_conformance(context: Context, code: Code) -> Outcome:
    equations = _Equations(code)
    if equations.obstacle:
        return Outcome("inconclusive", equations.obstacle)
    model, margin = code.model, max(0, equations.margin - 1)
    tied = equations.misfit(code.inputs.draw(RandomDraws(context.rng("conformance pilot")), margin=margin)) is not None

    def setup(draws: Draws) -> State | Skipped:
        spacing, point = None, Point()
        if tied:  # the lattice ties the steps to one another, so take them from a stencil on it
            space = model.space
            sites = sorted({*model.sites, *map(space.unit, range(len(space.origin)))})
            geometry = {label: expr for label, expr in model.lattice.items() if not space.names_dependent(expr)}
            drawn = stencils_on(model, geometry, sites).draw(draws)
            if isinstance(drawn, Skipped):
                return drawn
            point = drawn
            spacing = {x: point[at(x, space.unit(i))] - point[x] for i, x in enumerate(space.independent)}
        state = code.inputs.draw(draws, margin=margin, spacing=spacing)
        state.constants.update({name: point[name] for name in model.space.parameters if name in point})
        label = equations.misfit(state)
        if label is None:
            return state
        return Skipped(
            f"the code's grid does not satisfy the lattice equation '{label}'",
            "set `grid` in [implementation] to match [lattice]",
        )

    def trial(state: State, draws: Draws) -> Trial:
        state, found = gently(state, lambda state: equations.test(state, 2), keep_step=tied)
        if isinstance(found, tuple) and found[3] < 1e5:
            found = equations.test(state, CAREFUL)
        if isinstance(found, Skipped | Held):
            return found
        label, point, index, _ = found

        def describe() -> tuple[str, dict[str, Any]]:
            lead = f"the code does not compute {kind_of(model, label)}"
            if difference := equations.difference(label, point, index, state):
                text, record = difference.describe(code)
                return f"{lead}: {text}", {"equation": label} | record
            return f"{lead} at point {list(index)}", {"equation": label, "point": list(index)} | code.record(state)

        return Failed(describe)

    return judge(context, "conformance", setup, trial, "the code computes the scheme at every judged point", cost=2)
