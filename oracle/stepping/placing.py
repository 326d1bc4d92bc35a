"""A case's equations, placed on the input and output of its code at each point of a grid."""

from collections import Counter
from itertools import islice, product

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr

from ..arithmetic.balls import Point, nonzero
from ..arithmetic.program import Program, System
from ..formulas.calculus import names_in, names_in_all, substitute
from ..formulas.space import INDEX, split
from ..solvers.numbers import Arrays
from .code import Code
from .grids import State
from .seams import named_coefficients, period
from .steps import step_formulas

CUT_OFF = "points whose stencil does not fit on the grid"
LOOSE_SEAM = "points at the seam, where the coefficients or the spacing do not join up, were held to either side's"
GAP = 0.6  # of the mean spacing: how far the gap at the seam of an uneven grid may be from it


class Unplaceable(Exception):
    """The case's scheme says nothing definite about one call of its code."""


def placed_equations(code: Code) -> list["Placed"]:
    """Scheme and lattice, with steps solved for and time levels made 0 and 1; those with fewer outputs first."""
    model = code.model
    if code.time is None and len(model.scheme) != len(code.outputs):
        raise Unplaceable("for an operator, [scheme] needs one expression for each of its results")
    system = {label: _levelled(code, label, expr) for label, expr in model.system.items()}
    if code.time is None:
        system |= {label: sp.Symbol(result) - system[label] for label, result in zip(model.scheme, code.outputs)}
    system = {label: substitute(expr, step_formulas(model)) for label, expr in system.items()}
    if loose := sorted(names_in_all(system.values()).intersection(model.space.steps)):
        raise Unplaceable(f"nothing in [lattice] ties the step {loose[0]} to the code's grid")
    placed = sorted((Placed(code, label, expr) for label, expr in system.items()), key=lambda each: len(each.outputs))
    for k, equation in enumerate(placed):
        equation.settled = {name for other in placed[:k] for name in other.outputs}
    return [equation for equation in placed if equation.outputs]


def _levelled(code: Code, label: str, expr: Expr) -> Expr:
    space = code.model.space
    if code.time is None or not (sites := space.sites(names_in(expr))):
        return expr
    time = space.independent.index(code.time)
    first, last = min(site[time] for site in sites), max(site[time] for site in sites)
    if last - first > 1:
        if label in code.model.scheme:
            raise Unplaceable(f"'{label}' has more than two time levels, so no one-step code computes it")
        return sp.S.Zero  # a lattice equation between successive steps does not bind a single one
    # An equation within one level is a constraint, which the code owes on its output.
    owed = first == last and space.names_dependent(expr)
    return space.shift(expr, tuple(k * (owed - first) for k in space.unit(time)))


class Placed:
    """One equation. Its coefficients are symbols of their own, since at a seam they may take either side's value."""

    def __init__(self, code: Code, label: str, expr: Expr):
        self.code, self.label, self.space = code, label, code.model.space
        self._time = self.space.independent.index(code.time) if code.time else None
        self._symbols = sorted(n for n in names_in(expr) if n in code.outputs or self.space.site(n) is not None)
        self.outputs = [name for name in self._symbols if self._is_later(name) and split(name)[0] != code.time]
        self.settled: set[str] = set()  # outputs that simpler equations are about
        moves_points = any(split(name)[0] in code.axes for name in self.outputs)
        self._coefficients: dict[str, Expr] = {}
        if code.periodic and not moves_points:
            expr, self._coefficients = named_coefficients(code.model, expr, code.axes)
        self._program = Program(self._coefficients.values())
        self.system = System([expr], self.outputs)

    def _is_later(self, name: str) -> bool:
        site = self.space.site(name)
        return site is None or (self._time is not None and bool(site[self._time]))

    def _offset(self, name: str) -> tuple[int, ...]:
        return tuple(k for axis, k in enumerate(self.space.site(name) or self.space.origin) if axis != self._time)

    def target(self, name: str, index: tuple[int, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
        """The grid point that a symbol stands for, in the equation at this index."""
        return tuple((i + k) % n for i, k, n in zip(index, self._offset(name), shape))

    def points(self, state: State, after: Arrays, notes: Counter[str]) -> dict[tuple[int, ...], Point]:
        """The values of its symbols at each index whose outputs lie outside the halo."""
        code, shape = self.code, state.shape
        ranges, owed = [self._range(axis, n, self._symbols) for axis, n in enumerate(shape)], 1
        for axis, count in enumerate(shape):
            owed *= len(self._range(axis, count, self.outputs))
        columns = {name: self._column(name, state, after, ranges) for name in self._symbols}
        indices = [INDEX + i for i, x in zip(self.space.indices, self.space.independent) if x != code.time]
        blur = arb(1, code.numbers.epsilon)
        base = state.constants | {name: state.constants[name] * blur for name in self.space.parameters}
        points = {}
        for index, *values in zip(product(*ranges), *columns.values()):
            points[index] = point = base | dict(zip(columns, values)) | dict(zip(indices, map(arb, index)))
            if self._coefficients or (code.periodic and code.grid != "uniform"):
                self._add_coefficients(point, index, state, notes)
        if self.label in code.model.scheme:
            notes.update({CUT_OFF: owed - len(points)} if owed > len(points) else {})
        return points

    def _range(self, axis: int, count: int, names: list[str]) -> range:
        if self.code.periodic:
            return range(count)
        limits = [(self.code.halo * (name in self.outputs), self._offset(name)[axis]) for name in names]
        return range(max(edge - k for edge, k in limits), min(count - edge - k for edge, k in limits))

    def _column(self, name: str, state: State, after: Arrays, ranges: list[range]) -> list[arb]:
        code, variable = self.code, split(name)[0]
        array = (after if self._is_later(name) else state.level)[variable]
        for axis, (x, span, k) in enumerate(zip(code.axes, ranges, self._offset(name))):
            there = np.arange(span.start, span.stop) + k
            array = array.take(there, axis, mode="wrap")
            if variable == x and code.periodic:
                length = period(state, x) * (1 if code.grid == "uniform" else arb(1, GAP / state.shape[axis]))
                turns = np.expand_dims(there // state.shape[axis], [a for a in range(array.ndim) if a != axis])
                array = array + turns.astype(object) * length
        if variable in self.space.dependent and name not in self.outputs:
            array = array * arb(1, code.numbers.epsilon)  # the code was given it rounded
        return list(np.ravel(array))

    def _add_coefficients(self, point: Point, index: tuple[int, ...], state: State, notes: Counter[str]) -> None:
        values = own = self._program(point)
        at_seam = False
        for axis, x in enumerate(self.code.axes):
            offsets = [self._offset(name)[axis] for name in self._symbols]
            for turns in {(index[axis] + k) // state.shape[axis] for k in (min(offsets), max(offsets))} - {0}:
                beyond = {n: point[n] - turns * period(state, x) for n in self._symbols if split(n)[0] == x}
                others = self._program(point | beyond)
                values = [value.union(other) if other.is_finite() else value for value, other in zip(values, others)]
                at_seam = at_seam or self.code.grid != "uniform" or any(nonzero(a - b) for a, b in zip(own, others))
        point.update(zip(self._coefficients, values))
        notes.update([LOOSE_SEAM] * at_seam)

    def _with_ordinary_outputs(self, point: Point) -> Point:
        """A point with each output near what it was before the step, or else in the middle of its range."""
        near = {}
        for k, name in enumerate(self.outputs):
            variable = split(name)[0]
            earlier = (n for n in self._symbols if split(n)[0] == variable and not self._is_later(n))
            before = min(earlier, key=lambda n: self._offset(n) != self._offset(name), default=None)  # noqa: B023
            start = point[before] if before else arb(sum(self.code.model.domain.get(variable, (0, 2))) / 2)
            near[name] = start.mid() * (1 + 2.0**-20 * (k + 1))
        return {name: value.mid() for name, value in point.items()} | near

    def is_spoilt_by_output(self, point: Point) -> bool:
        """Whether the equation is not real on the output, nor within its round-off, although it is on others."""
        middle = {name: value.mid() for name, value in point.items()}
        ends = ({name: middle[name] + side * point[name].rad() for name in self.outputs} for side in (0, 1, -1))
        exact_zero = any(middle[name].is_zero() for name in self.outputs)
        if any(self.system.values(middle | end)[0].is_finite() for end in islice(ends, 1 if exact_zero else 3)):
            return False
        return bool(self.system.values(self._with_ordinary_outputs(point))[0].is_finite())

    def solved_at(self, point: Point) -> tuple[str, arb | None]:
        """The output that the equation is about, and the value that would satisfy it if Newton's method finds one."""
        point, ordinary = {name: value.mid() for name, value in point.items()}, self._with_ordinary_outputs(point)
        real = self.system.values(point)[0].is_finite()
        slopes = {n: abs(s).mid() for n, s in self.system(point if real else ordinary)[1][0].items() if nonzero(s)}
        name = max(
            self.outputs, key=lambda n: (n not in self.settled, split(n)[0] in self.code.outputs, slopes.get(n, 0))
        )
        point[name] = point[name] if real else ordinary[name]
        for _ in range(40):
            (value,), (row,) = self.system(point)
            step = value / row.get(name, 0)
            if not step.is_finite():
                return name, None
            point[name] = (point[name] - step).mid()
        return name, point[name] if abs(step) < 1e-20 * (1 + abs(point[name])) else None
