"""Random Taylor polynomials that solve the differential equation to high degree at a point."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import permutations
from operator import itemgetter, mul
from random import Random
from typing import Any, NamedTuple

from flint import arb, arb_poly, ctx
from sympy import Expr

from ..arithmetic import newton
from ..arithmetic.balls import ONE, ZERO, Point, significant
from ..arithmetic.echelon import CONSTANT, Echelon, is_finite
from ..arithmetic.polynomials import Polynomial
from ..arithmetic.program import System
from ..arithmetic.series import Series, SeriesProgram
from ..cases.model import Model
from ..formulas.space import Offset, Space, plus
from .conditions import UNMET, Conditions
from .constants import Constants, in_range, signed
from .draws import Draws
from .trials import Skipped

Coefficient = tuple[str, Offset]
Forcing = Callable[[Offset], arb]  # the Taylor coefficients of a right side
# In a third of the jets, derivatives range over this many powers of ten either side of 1.
DECADES = 6
NO_JET = Skipped(
    "no real solution of the differential equation was found",
    "check [equation], or change [domain]",
)


@cache
def monomials(weights: Offset, degree: int) -> tuple[Offset, ...]:
    """The exponents of one weighted degree, those with most of the last variable first."""
    if not weights:
        return ((),) if degree == 0 else ()
    last = weights[-1]
    return tuple(
        (*rest, k)
        for k in range(degree // last, -1, -1)
        for rest in monomials(weights[:-1], degree - k * last)
    )


@cache
def _falling(exponent: Offset, orders: Offset) -> int:
    """The factor that differentiating x^(exponent + orders) by `orders` brings down."""
    return math.prod(math.perm(e + k, k) for e, k in zip(exponent, orders))


@cache
def factorial(orders: Offset) -> int:
    """The product of the factorials of a multi-index."""
    return math.prod(map(math.factorial, orders))


class Germ(NamedTuple):
    """A random function near a point: the point with its constants, and a value for every
    derivative.

    It need not solve the differential equation. `LocalSolutions.solve` corrects it so that it does.
    """

    point: Point
    derivative: Callable[[str, Offset], arb]
    ordinary: bool = True  # whether its derivatives are all of about the size 1


class Taylor:
    """The Taylor coefficients of each dependent variable about a point, by variable and exponent.

    A coefficient that has not been set is that of the germ.
    """

    def __init__(self, space: Space, germ: Germ):
        self.space = space
        self.germ = germ
        self.coefficients: dict[Coefficient, arb] = {}
        self._polynomials: dict[tuple[str, Offset, int], Polynomial] = {}

    def __getitem__(self, key: Coefficient) -> arb:
        if key not in self.coefficients:
            self.coefficients[key] = self.germ.derivative(*key) / factorial(key[1])
        return self.coefficients[key]

    def jet(self, exprs: Iterable[Expr]) -> Point:
        """The point, with the value of every derivative that these formulas use."""
        wanted = {name: jet for expr in exprs for name, jet in self.space.jets(expr).items()}
        wanted |= {name: (name, self.space.origin) for name in self.space.dependent}
        return self.germ.point | {
            name: self[jet] * factorial(jet[1]) for name, jet in wanted.items()
        }

    def polynomial(self, variable: str, weights: Offset, degree: int) -> Polynomial:
        """One variable's polynomial up to a weighted degree. It is cached, so the solution must be
        finished.
        """
        if (key := (variable, weights, degree)) not in self._polynomials:
            exponents = (e for d in range(degree + 1) for e in monomials(weights, d))
            self._polynomials[key] = Polynomial([(e, self[variable, e]) for e in exponents])
        return self._polynomials[key]


class LocalSolutions:
    """Solves a differential system degree by degree.

    At stage s, equation k is met in degree s + c[k] by coefficients of variable v in degree s +
    d[v], which enter linearly after the first stage (Pryce's structural analysis). With `time`, the
    system is an evolution equation and only time derivatives are solved for, so that the germ's
    space derivatives act as initial data.
    """

    def __init__(
        self,
        model: Model,
        *,
        time: int | None = None,
        also: Iterable[Expr] = (),
        only: Sequence[str] = (),
        further: Sequence[Expr] = (),
    ):
        """It solves the equations that are named in `only`, by default all, and the `further` ones."""
        self.model = model
        self.space = space = model.space
        self.time = time
        self.equations = [model.equations[label] for label in only or model.equations]
        self.equations += further
        self.constants = Constants(model, also)
        self.conditions = Conditions(model, space.independent + space.dependent, static=True)
        self.jets = [space.jets(expr) for expr in self.equations]
        self.all_jets = {name: jet for jets in self.jets for name, jet in jets.items()}
        self.system = System(self.equations, list(self.all_jets))
        self.programs = [
            SeriesProgram([e], [*jets, *space.independent])
            for e, jets in zip(self.equations, self.jets)
        ]
        spatial = max(
            [
                1,
                *(
                    sum(orders)
                    for _, orders in self.all_jets.values()
                    if time is not None and not orders[time]
                ),
            ]
        )
        in_time = (
            min(
                (max((k[time] for _, k in jets.values()), default=0) or 1 for jets in self.jets),
                default=1,
            )
            if time is not None
            else 1
        )
        self.weights = tuple(
            math.ceil(spatial / in_time) if axis == time else 1
            for axis in range(len(space.independent))
        )
        self.c, self.d = self._offsets()
        self._leading = [
            {
                name: (v, orders)
                for name, (v, orders) in jets.items()
                if self.degree(orders) == self.d[v] - c
            }
            for jets, c in zip(self.jets, self.c)
        ]
        self._after_leading = [
            program.after(names) for program, names in zip(self.programs, self._leading)
        ]

    def degree(self, orders: Offset) -> int:
        """The weighted degree of a derivative, in which one in time may count as several in
        space.
        """
        return sum(w * k for w, k in zip(self.weights, orders))

    def _offsets(self) -> tuple[list[int], dict[str, int]]:
        """Pryce's offsets: c for each equation, and d for each variable."""
        variables = self.space.dependent
        absent = -(10**6)
        top = [
            {
                v: max((self.degree(k) for w, k in jets.values() if w == v), default=absent)
                for v in variables
            }
            for jets in self.jets
        ]
        c = [0] * len(top)
        d = {v: max(0, *(row[v] for row in top)) for v in variables}
        if self.time is None and len(top) == len(variables) <= 7:
            match = max(
                permutations(variables), key=lambda order: sum(row[v] for row, v in zip(top, order))
            )
            if all(row[v] >= 0 for row, v in zip(top, match)):
                while c != (new := [d[v] - row[v] for row, v in zip(top, match)]):
                    c = new
                    d = {v: max(row[v] + k for row, k in zip(top, new)) for v in variables}
                return c, d
        return [min((d[v] - row[v] for v in variables if row[v] >= 0), default=0) for row in top], d

    def draw(
        self, draws: Draws, fixed: Point | None = None, *, steepness: int | None = None
    ) -> Germ | Skipped:
        """A random point of the domain, with derivatives that nearly solve the equations.

        The derivatives have many magnitudes, or all about `steepness` if that is given. `fixed`
        overrides drawn values.
        """
        space, domain = self.space, self.model.domain
        point = self.constants.draw(draws) | (fixed or {})
        point |= {name: in_range(draws, *domain[name]) for name in space.variables}
        point = self.conditions.push(point, draws) | (fixed or {})
        if not self.conditions.hold(point):
            return UNMET
        seed = draws.choice(10**6)
        known = dict[Coefficient, arb]()
        wide = steepness is None and draws.choice(3) == 2
        sizes = dict[str, float]()
        for name in (name for name, (_, orders) in self.all_jets.items() if any(orders)):
            if name in domain:
                point[name] = in_range(draws, *domain[name])
                continue
            exponent = draws.number(-1, 1, 0) if wide else 0
            sizes[name] = 10 ** (DECADES * exponent * abs(exponent)) * (steepness or 1)
            point[name] = significant(signed(draws, 0.2, 2) * sizes[name], 4 + draws.extra_places)
        moving = {
            n
            for jets in self.jets
            for n, (_, k) in jets.items()
            if any(k) or not any(any(j) for _, j in jets.values())
        }
        weights = {name: arb(sizes.get(name, 1)) for name in sorted(moving)}
        near = newton.project(self.system, point, weights) if moving else None
        if near is None or not all(
            domain[n][0] <= float(near[n]) <= domain[n][1] for n in moving if n in domain
        ):
            return NO_JET
        digits = (5 if draws.detailed() else 2) + draws.extra_places
        point |= {name: significant(float(near[name]), digits) for name in moving}

        def derivative(variable: str, orders: Offset) -> arb:
            if (name := space.derivative(variable, orders)) in point:
                return point[name]
            if (variable, orders) not in known:
                rng = Random(f"{seed} {name}")
                known[variable, orders] = (
                    arb(rng.choice((-1, 1)) * rng.randint(16, 128) * (steepness or 1)) / 64
                )
            return known[variable, orders]

        return Germ(point, derivative, not wide)

    def solve(
        self, germ: Germ, degree: int, *, forcing: dict[int, Forcing] | None = None
    ) -> Taylor | None:
        """A solution near the germ, up to this weighted degree; None if there is none.

        `forcing` gives right sides for some equations, by their number.
        """
        taylor = Taylor(self.space, germ)
        last = max(0, degree - min(self.d.values()))
        packing = _packing(self.weights, last + max(self.c) + 1)
        series: dict[int, Series] = {}
        symbol: list[dict[str, arb]] = []
        for stage in range(-max(self.c), last + 1):
            degrees = {k: stage + c for k, c in enumerate(self.c) if stage + c >= 0}
            for _ in range(1 if stage > 0 else 30):
                if stage <= 0:
                    point = taylor.jet(self.equations)
                    values, symbol = self.system(point)
                    for k in degrees:
                        if degrees[k]:
                            series[k] = Series(self.programs[k], point)
                            for lower in range(1, degrees[k]):
                                self._part(series[k], k, taylor, lower, packing)
                parts = {
                    k: self._part(series[k], k, taylor, d, packing) if d else values[k]
                    for k, d in degrees.items()
                }
                change = self._correct(taylor, stage, parts, symbol, packing, forcing or {})
                if change is None:
                    return None
                if change < arb(2) ** (40 - ctx.prec):
                    break
            else:
                return None
            if 0 <= stage < last:
                for k in degrees:
                    if not degrees[k]:
                        series[k] = Series(self.programs[k], point)
                    elif stage:
                        changed = {
                            n: packing.derivative(taylor, *jet, degrees[k])
                            for n, jet in self._leading[k].items()
                        }
                        series[k].extend(degrees[k], changed, self._after_leading[k])
        return taylor

    def _part(
        self, series: Series, k: int, taylor: Taylor, degree: int, packing: "_Packing"
    ) -> Any:
        """One homogeneous part of the residual of equation k."""
        inputs = {
            name: packing.derivative(taylor, *jet, degree) for name, jet in self.jets[k].items()
        }
        for axis, name in enumerate(self.space.independent):
            if self.weights[axis] == degree:
                inputs[name] = packing.pack({packing.strides[axis]: ONE})
        return series.extend(degree, inputs)[0]

    def _correct(
        self,
        taylor: Taylor,
        stage: int,
        parts: dict[int, Any],
        symbol: list[dict[str, arb]],
        packing: "_Packing",
        forcing: dict[int, Forcing],
    ) -> arb | None:
        """Take one Newton step on the coefficients of this stage, and return its relative size.

        The size is 0 where one step is exact, and None if there is no solution.
        """
        time = -1 if self.time is None else self.time
        echelon = Echelon(prefer=lambda column: (column[1][time], column[1][::-1], column[0]))
        for k, part in parts.items():
            degree = stage + self.c[k]
            leading = [
                (symbol[k][n], v, orders)
                for n, (v, orders) in self._leading[k].items()
                if n in symbol[k]
            ]
            for e in sorted(monomials(self.weights, degree), key=itemgetter(time), reverse=True):
                row: dict[Any, arb] = {
                    (v, plus(e, orders)): entry * _falling(e, orders)
                    for entry, v, orders in leading
                }
                row[CONSTANT] = (packing.read(part, e) if degree else part) - (
                    forcing[k](e) if k in forcing else ZERO
                )
                if not is_finite([row]):
                    return None
                if echelon.add(row) is None and not abs(echelon.reduce(row)[CONSTANT]) < arb(2) ** (
                    -ctx.prec // 2
                ):
                    return None
        change = ZERO
        for key, step in echelon.solve().items():
            taylor.coefficients[key] = (taylor[key] + step).mid()
            if stage <= 0:
                change = change.max(abs(step.mid()) / (1 + abs(taylor[key])))
        return change


class _Packing:
    """Homogeneous polynomials as polynomials in one variable (Kronecker substitution), or as
    numbers for an ODE.
    """

    def __init__(self, weights: Offset, stride: int):
        implied = weights.index(1)
        self.weights = weights
        self.strides = [
            0 if axis == implied else stride ** (axis - (axis > implied))
            for axis in range(len(weights))
        ]
        self._layout = cache(self._laid_out)

    def position(self, exponent: Offset) -> int:
        """The power of the one variable that stands for a monomial."""
        return sum(map(mul, self.strides, exponent))

    def pack(self, placed: dict[int, arb]) -> Any:
        """The packed polynomial with these coefficients by position."""
        if len(self.strides) == 1:
            return placed[0]
        return arb_poly([placed.get(i, ZERO) for i in range(max(placed) + 1)])

    def derivative(self, taylor: Taylor, variable: str, orders: Offset, degree: int) -> Any:
        """One homogeneous part of a derivative of a variable, packed."""
        return self.pack(
            {i: taylor[variable, e] * factor for i, e, factor in self._layout(orders, degree)}
        )

    def _laid_out(self, orders: Offset, degree: int) -> list[tuple[int, Offset, int]]:
        """For each monomial of a part of a derivative: its position, the coefficient that it comes
        from, and the factor.
        """
        return [
            (self.position(e), plus(e, orders), _falling(e, orders))
            for e in monomials(self.weights, degree)
        ]

    def read(self, part: Any, exponent: Offset) -> arb:
        """One coefficient of a packed polynomial."""
        if part is None:
            return ZERO
        if len(self.strides) == 1:
            return part
        return part[self.position(exponent)]


_packing = cache(_Packing)


def jet_on_solution(
    solver: LocalSolutions, draws: Draws, exprs: list[Expr], fixed: Point | None = None
) -> Point | Skipped:
    """The derivatives that these formulas use on a random solution, as balls that cover the
    solver's round-off.
    """
    germ = solver.draw(draws, fixed)
    if isinstance(germ, Skipped):
        return germ
    taylor = solver.solve(germ, max(solver.space.order(expr) for expr in exprs))
    if taylor is None:
        return NO_JET
    point = taylor.jet(exprs)
    derivatives = [name for name in point if solver.space.jet(name)]
    rounding = arb(
        0, arb(2) ** (32 - ctx.prec) * max(abs(point[name]).mid() for name in derivatives)
    )
    return point | {name: point[name] + rounding for name in derivatives}
