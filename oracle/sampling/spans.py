"""The span of some vector fields over the constants, from their values at random points."""

from collections import Counter
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

from flint import ctx
from sympy import Expr

from ..arithmetic.balls import ONE, Point, precision
from ..arithmetic.echelon import Echelon, Row
from ..arithmetic.program import Program
from ..arithmetic.recognition import exact_table
from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import has_kinks, names_in_all
from .constants import Constants, in_range
from .draws import RandomDraws
from .stencil_guesses import step_range
from .trials import NOT_REAL


class Span:
    """The linear span of some generators, with constant coefficients.

    `others` are the fields that will be asked about. Arbitrary functions are drawn anew at each
    point, so a relation must hold for all of them. `trials` is the number of points, or 0 if too
    few were real.
    """

    def __init__(
        self,
        model: Model,
        generators: Mapping[str, Formulas],
        others: Sequence[Formulas],
        rng: Random,
    ):
        self.generators = generators
        self.bits = max(600, ctx.prec)
        fields = [*generators.values(), *others]
        exprs = [expr for field in fields for expr in field.values()]
        constants = Constants(model, exprs)
        draws = RandomDraws(rng)
        everything = Program(exprs)
        moved = set().union(*fields)
        used = names_in_all(exprs)
        self.ranges = {
            name: bounds
            for name, bounds in constants.ranges.items()
            if name in used and name not in moved
        }
        bounds = {x: model.domain[x] for x in model.space.variables} | {
            h: step_range(model, h) for h in model.space.steps
        }
        wanted = len(generators) + (24 if has_kinks(exprs) else 3)
        self._points: list[Point] = []
        self.skipped = Counter[str]()
        self._echelons: dict[tuple[Any, ...], Echelon] = {}
        with precision(self.bits):
            self._base = {name: in_range(draws, *r) for name, r in self.ranges.items()}
            for _ in range(30 * wanted):
                point = (
                    constants.draw(draws)
                    | {name: in_range(draws, *r) for name, r in bounds.items()}
                    | self._base
                )
                if not all(value.is_finite() for value in everything(point)):
                    self.skipped[NOT_REAL.reason] += 1
                    continue
                self._points.append(point)
                if len(self._points) == wanted:
                    break
            self.trials = len(self._points) if len(self._points) == wanted else 0
            # The first generator that is a combination of those before it.
            self.dependent: str | None = None
            self._echelon(self._base)

    def _row(self, field: Formulas, parameters: Point) -> Row:
        """A field's values at all the points, as one row."""
        program = Program(field.values())
        return {
            (i, x): v
            for i, point in enumerate(self._points)
            for x, v in zip(field, program(point | parameters))
        }

    def _echelon(self, parameters: Point) -> Echelon:
        """The generators' rows in echelon form. Each has a column of its own name, which records
        the combination.
        """
        key = tuple(map(float, parameters.values()))
        if key not in self._echelons:
            echelon = self._echelons[key] = Echelon()
            for name, field in self.generators.items():
                rest = echelon.reduce(self._row(field, parameters) | {name: -ONE})
                if columns := [column for column in rest if isinstance(column, tuple)]:
                    echelon.insert(max(columns, key=lambda column: abs(rest[column]).mid()), rest)
                elif parameters is self._base:
                    self.dependent = self.dependent or name
        return self._echelons[key]

    def _weights(self, field: Formulas, parameters: Point) -> Row | None:
        """The coefficients of a field in the span for these parameters; None if it is not in the
        span.
        """
        rest = self._echelon(parameters).reduce(self._row(field, parameters))
        return None if any(isinstance(column, tuple) for column in rest) else rest

    def holds(self, field: Formulas) -> bool:
        """True if the field lies in the span."""
        with precision(self.bits):
            return self._weights(field, self._base) is not None

    def weights(self, field: Formulas) -> dict[str, Expr] | None:
        """The exact coefficients of a field in the span, if they can be recognised."""
        with precision(self.bits):
            table = exact_table(lambda parameters: self._weights(field, parameters), self.ranges)
        if table is None:
            return None
        return {name: table[name] for name in self.generators if name in table}
