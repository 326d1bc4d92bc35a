"""Random stencils on a system of difference equations, as balls that enclose an exact solution."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from random import Random
from typing import TypeVar

from flint import arb
from sympy import Expr

from ..arithmetic import newton
from ..arithmetic.balls import (
    ZERO,
    Point,
    bits_for,
    nonzero,
    places_for,
    precision,
    rounded,
)
from ..arithmetic.echelon import Echelon, is_finite
from ..arithmetic.program import Program, System
from ..cases.model import Model
from ..cases.tables import Formulas
from ..errors import CaseError
from ..formulas.calculus import has_kinks, names_in, names_in_all, size
from ..formulas.isolate import isolate, linear_form
from ..formulas.printer import abridged
from ..formulas.space import Offset, at, split
from ..proofs.elimination import branches_of
from .conditions import EDGE, UNMET, Conditions, conditioned_axes, scaled_to_fit
from .constants import Constants, in_range
from .draws import Draws, RandomDraws
from .search import Experiment
from .stencil_equations import StencilEquations
from .stencil_guesses import StencilGuesses, geometry, step_range
from .switches import Switches
from .trials import Skipped, Trial

# A key that marks a point where some equations were only found to be redundant, so that no failure
# there is certified.
UNPROVED = "@unproved"
NO_POINT = Skipped("no real point on the equations was found", "check them, or change [domain]")


S = TypeVar("S")
# Factors on a drawn step; if none of them gives a stencil, no step is sought that meets `when`.
SHORTER = (1, 2**-3, 2**-12)
# Factors on the usual time step, which is a share of the time's range. They are tried in turn if
# that step gives no stencil, as when the equation's own time scale is a microsecond.
TIME_FACTORS = tuple(10.0**-power for power in range(2, 31, 2))


class Stencils:
    """Draws stencils that satisfy some equations and lie in the domain.

    The values of the `unbounded` variables may leave the domain. The constants of the formulas in
    `also` are drawn too. The equations are meant to imply those in `implied`, and a point where
    they do not is rejected.
    """

    def __init__(
        self,
        model: Model,
        equations: Mapping[str, Expr],
        sites: Sequence[Offset],
        *,
        also: Sequence[Expr] = (),
        unbounded: Collection[str] = (),
        implied: Sequence[Expr] = (),
    ):
        self.model = model
        self.stencil_equations = StencilEquations(model, equations, sites)
        self.sites, self.names = self.stencil_equations.sites, self.stencil_equations.names
        self.constants = Constants(model, [*also, *equations.values()])
        self._equations = dict(equations)
        self._also = list(also)
        self._unbounded = [*unbounded, *model.unbounded]
        self.implied = Program(implied)
        if (
            self.stencil_equations.own < len(self.stencil_equations.equations)
            and not self._outer_equations_bind()
        ):
            self.stencil_equations.keep_own()

    def _outer_equations_bind(self) -> bool:
        """True if the shifts through other sites of the box restrict the stencil, and do not merely
        extend it.
        """
        stencil_equations = self.stencil_equations
        method = _StencilSolver(self, [], self.stencil_equations.equations, True, True)
        draws = RandomDraws(Random(0))
        with precision(bits_for(50)):
            point = next(
                (p for _ in range(40) if not isinstance(p := method.draw(draws, None), Skipped)),
                None,
            )
            rows = method.system(point)[1] if point and method.system else []
            if not rows or not is_finite(rows):
                return True
            echelon = Echelon(
                rows[: stencil_equations.own],
                prefer=lambda name: name not in stencil_equations.names,
            )
            return any(
                echelon.add(row) in stencil_equations.names for row in rows[stencil_equations.own :]
            )

    @cached_property
    def explicit(self) -> tuple[list[tuple[str, Expr]], list[Expr]]:
        """Formulas for as many coordinates as can be isolated, in the order of evaluation, and the
        equations left over.
        """
        stencil_equations = self.stencil_equations
        rest = list(self.stencil_equations.equations)
        solved = []
        while rest:
            uses = Counter(
                name
                for expr in rest
                for name in names_in(expr)
                if stencil_equations.is_unknown(name)
            )
            options = [
                (name, expr)
                for expr in rest
                for name in names_in(expr)
                if uses[name] == 1 and size(expr) < 10**5
            ]
            for name, expr in sorted(
                options, key=lambda option: self._preference(option[0]), reverse=True
            )[:12]:
                if (root := isolate(expr, name, lambda e: self.model.sign(e) > 0)) is not None:
                    solved.append((name, root))
                    rest.remove(expr)
                    break
            else:
                break
        return solved[::-1], rest

    def _preference(self, name: str) -> tuple[object, ...]:
        """A sort key for which coordinate to solve for: by preference an unknown on the newest
        level.
        """
        site = self.model.space.site(name)
        latest = (site[-1], -sum(map(abs, site))) if site else (-999, 0)
        return (
            split(name)[0] in self._unbounded,
            latest,
            split(name)[0] in self.model.space.unknowns,
            self.stencil_equations.rank(name),
        )

    @cached_property
    def _method(self) -> "_StencilSolver":
        """The quickest method that finds points often enough, by a pilot run that is the same for
        every seed.
        """
        solved, rest = self.explicit
        plans = [(solved, rest), *([([], self.stencil_equations.equations)] if solved else [])]
        ways = [
            *product((False, True), (False, True), plans, [1.0]),
            *product([False], [False], plans[:1], TIME_FACTORS),
        ]
        best = None
        with precision(bits_for(50)):
            for overhang, turned, (formulas, others), factor in ways:
                method = _StencilSolver(self, formulas, others, overhang, turned, factor)
                draws = RandomDraws(Random(0))
                found = 0
                for _ in range((24 if others else 60) if factor == 1 else 12):
                    found += not isinstance(method.draw(draws, {}), Skipped)
                    if found == 5:
                        return method
                if best is None or found > best[0]:
                    best = found, method
        assert best is not None
        return best[1]

    def draw(self, draws: Draws, fixed: Point | None = None) -> Point | Skipped:
        """A stencil, or the reason why these draws gave none. `fixed` overrides drawn
        parameters.
        """
        return self._method.draw(draws, fixed)

    @cached_property
    def branches(self) -> dict[str, "Stencils"]:
        """The stencils on each factor of each equation, by name. Solving for a symbol would divide
        those factors away.
        """
        found = {}
        curved = {
            label: expr for label, expr in self._equations.items() if linear_form(expr) is None
        }
        for label, expr in curved.items():
            rest = {
                other: equation for other, equation in self._equations.items() if other != label
            }
            for branch in branches_of(
                expr, [curved[other] for other in rest if other in curved], self.model.sign
            ):
                equations = rest | {f"{label} {k}": factor for k, factor in enumerate(branch)}
                also = [*self._also, expr]
                name = " and ".join(f"{abridged(factor)} = 0" for factor in branch)
                found[name] = Stencils(
                    self.model,
                    equations,
                    self.sites,
                    also=also,
                    unbounded=self._unbounded,
                    implied=[expr],
                )
        return found

    def experiment(
        self,
        prepare: Callable[[Point], S | Skipped],
        trial: Callable[[S, Draws], Trial],
        exprs: Iterable[Expr] = (),
        reuse: int = 1,
    ) -> Experiment[S]:
        """An experiment that covers every branch of the equations, and both sides of their switches
        and those of `exprs`.

        `prepare` turns a stencil into the subject of `trial`.
        """

        def setup(stencils: Stencils) -> Callable[[Draws], S | Skipped]:
            return lambda draws: (
                point if isinstance(point := stencils.draw(draws), Skipped) else prepare(point)
            )

        branches = {name: setup(stencils) for name, stencils in self.branches.items()}
        return Experiment(
            setup(self), trial, reuse, switches=self.switches(exprs), branches=branches
        )

    def switches(self, exprs: Iterable[Expr] = ()) -> Switches:
        """The switches of the equations and of some further formulas, on these stencils."""
        switching = (*self._equations.values(), *(expr for expr in exprs if has_kinks([expr])))
        return self.model.memo(
            ("switches", self, switching), lambda: Switches(self.model, switching, self.draw)
        )


def stencils_on(
    model: Model, equations: Formulas, sites: Sequence[Offset] | None = None
) -> Stencils:
    """The stencils on some equations. The object is shared by all the checks of a model."""
    sites = model.sites if sites is None else sites
    return model.memo(
        ("stencils", tuple(equations.values()), tuple(sites)),
        lambda: Stencils(model, equations, sites),
    )


class _StencilSolver:
    """One way of drawing a stencil: Newton's method on the equations in `rest`, and then the
    formulas in `solved`.

    With `overhang`, the neighbours of the centre may leave the domain. With `turned`, the axes may
    point either way. Time steps are multiplied by `time_factor`.
    """

    def __init__(
        self,
        stencils: Stencils,
        solved: list[tuple[str, Expr]],
        rest: list[Expr],
        overhang: bool,
        turned: bool,
        time_factor: float = 1,
    ):
        stencil_equations, model = stencils.stencil_equations, stencils.model
        space = model.space
        self.model, self.constants = model, stencils.constants
        self.shapes = StencilGuesses(
            stencil_equations,
            [name for name in stencil_equations.free if name not in dict(solved)],
            turned=turned,
            time_factor=time_factor,
        )
        drawn = [name for name in stencil_equations.free if name not in dict(solved)]
        self.conditions = Conditions(model, stencil_equations.names)
        self.static = Conditions(model, drawn, static=True)
        self.on_data = Conditions(model, drawn)
        self.axes = conditioned_axes(model)
        self.indices = {
            n: Program([e])
            for n, e in model.tied.items()
            if names_in(e) <= {*drawn, *space.independent, *space.parameters}
        }
        involved = names_in_all(rest)
        self.weights = {
            name: weight for name, weight in self.shapes.weights.items() if name in involved
        }
        self.eager = {name: 1 + 3 * stencil_equations.distance_class(name) for name in self.weights}
        self.system = System(rest, list(self.weights)) if rest else None
        self.own = {i for i, expr in enumerate(rest) if not stencil_equations.outside(expr)}
        self.formulas = [(name, Program([expr])) for name, expr in solved]
        self.linear = list(stencil_equations.linear), Program(stencil_equations.linear.values())
        self.check = Program(stencil_equations.equations)
        self.implied = stencils.implied
        self.bounds = []
        for name in stencil_equations.names:
            variable, site = split(name)
            low, high = model.domain.get(variable) or (
                step_range(model, variable)[0] * time_factor / 1e9,
                float("inf"),
            )
            if variable not in stencils._unbounded and not (
                overhang and site and variable in space.independent
            ):
                slack = 0 if high == float("inf") else 1e-12 * (high - low)
                self.bounds.append(
                    (name, low - slack, high + slack, _outside(variable, variable in space.steps))
                )
        self.places = [[at(x, site) for x in space.independent] for site in stencil_equations.sites]
        self.resolution = [
            1e9
            / (model.domain[x][1] - model.domain[x][0])
            / (time_factor if x == model.time else 1)
            for x in space.independent
        ]

    def draw(self, draws: Draws, fixed: Point | None) -> Point | Skipped:
        """A stencil that meets `when`, or the reason why these draws gave none."""
        point = self.constants.draw(draws)
        if fixed:
            point |= fixed
        self.shapes.draw(draws, point)
        for index, formula in self.indices.items():  # of the site nearest a point of the domain
            aim = {x: in_range(draws, *self.model.domain[x]) for x in self.model.space.independent}
            point[index] = (
                arb(round(float(value))) if (value := formula(aim | point)[0]).is_finite() else ZERO
            )
        digits = (4 if draws.detailed() else 2) + draws.extra_places if self.system else 0
        if not self.conditions.margins:
            return self._complete(point, digits)
        point = self.static.push(point, draws) | (fixed or {})
        edge = draws.choice(EDGE) == 1
        reasons = []

        def attempt(axis: int, factor: float) -> Point | None:
            found = self._complete(self.shapes.stretched(point, axis, factor), digits, axis, factor)
            reasons.append(found if isinstance(found, Skipped) else UNMET)
            return None if isinstance(found, Skipped) or not self.conditions.hold(found) else found

        if not self.static.hold(point):
            return UNMET
        if not self.conditions.involve_spacing:  # so no other step would help
            point = self.on_data.push(point, draws) | (fixed or {})
            return attempt(0, 1) or reasons[0]
        for axis in self.axes:
            if not any(attempt(axis, factor) or reasons[-1] == UNMET for factor in SHORTER):
                # It is not the inequalities that stand in the way, and no step will help.
                continue
            if found := scaled_to_fit(partial(attempt, axis), edge=edge):
                return found
        return reasons[0]

    def _complete(
        self, point: Point, digits: int, axis: int = 0, factor: float = 1
    ) -> Point | Skipped:
        """The stencil from a first guess, with the equations solved and verified.

        The guess was scaled by `factor` along `axis`, and so is what counts as a vanishing step.
        """
        factor = min(factor, 1)
        if self.system is not None:
            weights = self.shapes.weights_along(self.weights, axis, factor)
            found = self._solve(self.system, point, digits, weights, factor)
            if isinstance(found, Skipped):
                return found
            point = found
        if refusal := self._fill(point, factor):
            return refusal
        if not all(value.is_finite() and ZERO in value for value in self.check(point)):
            return NO_POINT
        if any(nonzero(value) for value in self.implied(point)):
            return NO_POINT
        cells = {
            tuple(
                round(float(point[x] - point[first]) * k / factor)
                for x, first, k in zip(names, self.places[0], self.resolution)
            )
            for names in self.places
        }
        if len(cells) == len(self.places):
            return point
        return Skipped("the equations make points of the stencil coincide")

    def _fill(self, point: Point, factor: float) -> Skipped | None:
        """Add the coordinates that formulas give. Returns the reason if the stencil is not real or
        leaves the domain.
        """
        for name, formula in self.formulas:
            point[name] = value = formula(point)[0]
            if not value.is_finite():
                return NO_POINT
        point.update(zip(self.linear[0], self.linear[1](point)))
        for name, low, high, reason in self.bounds:
            if not (low * factor if high == math.inf else low) <= float(point[name]) <= high:
                return reason
        return None

    def _solve(
        self, system: System, start: Point, digits: int, weights: Point, factor: float
    ) -> Point | Skipped:
        """The stencil near a guess, with short decimals for its free coordinates and balls for the
        others.
        """
        if not weights or (near := newton.project(system, start, weights)) is None:
            return NO_POINT
        if refusal := self._fill(near.copy(), factor):  # no use refining it
            return refusal
        eager = {name: weight * self.eager[name] for name, weight in weights.items()}
        pivots = newton.choose_pivots(system, near, eager)
        solved = {name for _, name in pivots}
        for name, weight in weights.items():
            if name not in solved:
                near[name] = rounded(near[name], places_for(float(weight), digits - 1))
        point = newton.refine(system, near, pivots, weights)
        point = point and newton.enclose(system, point, pivots, weights)
        if point is not None and not self.own <= {i for i, _ in pivots}:
            point[UNPROVED] = arb(1)
        return point or NO_POINT


def _outside(variable: str, is_step: bool) -> Skipped:
    """The reason for skipping a stencil on which a variable or a step is out of range."""
    if is_step:
        return Skipped(
            f"the equations leave no positive value in range for the step {variable}",
            "check [lattice] and [domain]",
        )
    return Skipped(
        f"solving the equations puts {variable} outside its range",
        f"widen [domain] for {variable}",
    )


def require_satisfiable(model: Model) -> None:
    """Refuse a `when` that no stencil in the domain meets."""
    if not model.when:
        return
    stencils = stencils_on(model, geometry(model))
    draws = RandomDraws(Random(0))
    with precision(bits_for(50)):
        reasons = (stencils.draw(draws) for _ in range(100))
        if all(isinstance(reason, Skipped) for reason in reasons):
            cause = (
                "nothing in the domain was found to satisfy these inequalities; check them, or"
                " change [domain]"
            )
            raise CaseError(cause, file=model.origin.source, key="when")
