"""A differential equation on a periodic box, by Fourier collocation.

That gives an independent solution against which code is measured. An ODE is the case with no axes.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from sympy import Expr

from ..arithmetic.arrays import Array, Arrays, along_axis
from ..arithmetic.balls import Point
from ..arithmetic.program import Program, System
from ..arithmetic.series import Series, SeriesProgram
from ..cases.model import Model
from .constraints import constrained_system
from .evolution import evolution_of
from .fourier import FieldEquations, FieldTerm, fourier_factor, values_of
from .integration import NotIntegrated, integrated
from .scales import width

# A mode of a Taylor coefficient below this share of the largest is round-off, which further
# derivatives would amplify.
NOISE = 2e-15
EVALUATIONS = 60_000  # the most evaluations of the right side for one solution


class Collocation:
    """The case's equations on a box with `count` points along each axis, as a system of first order.

    A field is named as a derivative in time is: u, and for an equation of second order u_t too.
    `evolving` lists those that are integrated, and `algebraic` the others. Raises NotIntegrated if
    the equations have no such form.
    """

    def __init__(
        self, model: Model, constants: Point, box: Mapping[str, tuple[float, float]], count: int
    ):
        self.model = model
        space = model.space
        self.system = constrained_system(model)
        evolution = self.system.evolution if self.system else evolution_of(model)
        if evolution is None:
            raise NotIntegrated("the equation cannot be solved for its time derivatives")
        if self.system and not self.system.is_determined:
            raise NotIntegrated(f"no equation determines {', '.join(self.system.algebraic)}")
        self.evolution = evolution
        self.algebraic = list(self.system.algebraic) if self.system else []
        self.shape = (count,) * len(box)
        self.grid = {
            x: along_axis(np.linspace(*ends, count, endpoint=False), axis, self.shape)
            for axis, (x, ends) in enumerate(box.items())
        }
        self._known = {name: float(value) for name, value in constants.items()} | self.grid
        orders = evolution.orders
        pairs = [(u, j) for j in range(max(orders.values())) for u in orders if j < orders[u]]
        self.evolving = [self._field(u, j) for u, j in pairs]
        # For each of those, the field that is its rate; None where the equation gives that.
        self._next = [self._field(u, j + 1) if j + 1 < orders[u] else None for u, j in pairs]
        self._variables = [u for u, _ in pairs]
        self.sizes = {self._field(u, j): width(model, u) for u, j in pairs}
        self.sizes |= {u: width(model, u) for u in self.algebraic}
        self._on_data = self.system.on_data if self.system else ()
        self._for_algebraic = self.system.for_algebraic if self.system else ()
        exprs = (*evolution.rates.values(), *self._on_data, *self._for_algebraic)
        spacings = [(high - low) / count for low, high in box.values()]
        self.terms = {
            name: FieldTerm(
                self._field(u, counts[evolution.time]),
                fourier_factor(
                    self.shape, spacings, [counts[a] for a in evolution.axes], [0] * len(box)
                ),
            )
            for expr in exprs
            for name, (u, counts) in space.jets(expr).items()
        }

    def _field(self, u: str, order: int) -> str:
        space = self.model.space
        return space.derivative(u, tuple(order * k for k in space.unit(self.evolution.time)))

    def _equations(self, exprs: Sequence[Expr], time: float) -> FieldEquations:
        system = self.model.memo(("on a box", *exprs), lambda: System(exprs, list(self.terms)))
        return FieldEquations(system, self.terms, self._known | {self.model.time: time}, self.sizes)

    def consistent(self, fields: Arrays, time: float) -> Arrays | None:
        """The nearest fields that satisfy the constraints, with the algebraic variables solved for;
        None if there are none.
        """
        is_solved = True
        if self._on_data:
            fields, is_solved = self._equations(self._on_data, time).solved(fields, self.evolving)
        if is_solved and self.algebraic:
            fields, is_solved = self._with_algebraic(fields, time)
            if not is_solved:  # Poisson's equation needs a source of mean zero
                every = self._equations([*self._on_data, *self._for_algebraic], time)
                fields, is_solved = every.solved(fields, [*self.evolving, *self.algebraic])
        return fields if is_solved else None

    def _with_algebraic(self, fields: Arrays, time: float) -> tuple[Arrays, bool]:
        return self._equations(self._for_algebraic, time).solved(fields, self.algebraic)

    def _in_order(self, fields: Arrays, highest: Sequence[Array]) -> list[Array]:
        """The rate of each evolving field, from the fields and the equations' right sides."""
        given = dict(zip(self.evolution.rates, highest))
        pairs = zip(self._variables, self._next)
        return [np.broadcast_to(fields[f] if f else given[u], self.shape) for u, f in pairs]

    @cached_property
    def _rates(self) -> Program:
        return self.model.memo("rates in floats", lambda: Program(self.evolution.rates.values()))

    def solution(
        self, first: Arrays, span: tuple[float, float], tolerance: float
    ) -> Callable[[float], Arrays]:
        """The fields as a function of time, from consistent ones at the start of the `span`."""
        guess = {u: first[u] for u in self.algebraic}

        def fields_of(t: float, flat: Array) -> Arrays:
            fields = dict(zip(self.evolving, flat.reshape(-1, *self.shape)))
            if self.algebraic:
                fields = self._with_algebraic(fields | guess, t)[0]
                guess.update({u: fields[u] for u in guess if np.isfinite(fields[u]).all()})
            return fields

        def rate(t: float, flat: Array) -> Array:
            fields = fields_of(t, flat)
            point = self._known | values_of(self.terms, fields) | {self.model.time: t}
            return np.ravel(self._in_order(fields, self._rates.in_floats(point)))

        start = np.array([first[field] for field in self.evolving])
        sizes = [max(abs(first[field]).max(), self.sizes[field]) for field in self.evolving]
        dense = integrated(
            rate,
            start.ravel(),
            span,
            tolerance,
            sizes=np.repeat(sizes, start[0].size),
            evaluations=EVALUATIONS,
        )
        return lambda t: fields_of(t, dense(t))

    def taylor(self, first: Arrays, time: float, degree: int) -> list[Arrays]:
        """The Taylor coefficients in time of all the fields, from consistent ones at this time."""
        rates, name = self.evolution.rates.values(), self.model.time
        program = self.model.memo(
            "series in time",
            lambda: SeriesProgram([*rates, *self._for_algebraic], [*self.terms, name]),
        )
        point = self._known | values_of(self.terms, first) | {name: time}
        series = Series(program, point, in_floats=True)
        if self.algebraic:
            solve = self._equations(self._for_algebraic, time).inverse_at(first, self.algebraic)
        parts, found = [first], series.values()

        def extended(k: int, part: Arrays) -> list[Array]:
            inputs = values_of(self.terms, part) | ({name: 1.0} if k == 1 else {})
            with np.errstate(all="ignore"):
                values = series.extend(k, inputs)
            return [np.zeros(self.shape) + (0 if value is None else value) for value in values]

        for k in range(1, degree + 1):
            slopes = self._in_order(parts[-1], found)
            part = {field: _denoised(slope / k) for field, slope in zip(self.evolving, slopes)}
            if self.algebraic:  # they enter linearly, with the same matrix at every degree
                change = solve(-np.array(extended(k, part)[len(rates) :]))
                part |= {u: _denoised(array) for u, array in change.items()}
            found = extended(k, part)
            parts.append(part)
        return parts


def _denoised(field: Array) -> Array:
    """A field without the modes that are round-off."""
    if not np.ndim(field):
        return np.asarray(field)
    spectrum = np.fft.fftn(field)
    return np.fft.ifftn(np.where(abs(spectrum) > NOISE * abs(spectrum).max(), spectrum, 0)).real
