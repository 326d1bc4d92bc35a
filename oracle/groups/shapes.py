"""Telling what a generator does from the shape of its coefficients, and writing it with ∂."""

import math
from collections.abc import Sequence
from enum import Enum

import sympy as sp

from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import names_in, names_in_all, partial_derivative
from ..formulas.isolate import is_polynomial
from ..formulas.printer import text


class Motion(Enum):
    """The kinds of one-parameter group that have a customary name."""

    SHIFT = "shift"
    SCALING = "scaling"
    ROTATION = "rotation"
    PHASE = "phase"  # a rotation of the two parts of a complex variable
    LORENTZ = "lorentz"
    GALILEAN = "galilean"
    PROJECTIVE = "projective"
    OTHER = "other"


def degree(model: Model, field: Formulas, names: Sequence[str] = ()) -> float:
    """The total degree of a vector field in the named variables, by default in all. It is
    infinite if the field is no polynomial.
    """
    symbols = [sp.Symbol(name) for name in names or model.space.variables]
    if not all(is_polynomial(expr, symbol.name) for expr in field.values() for symbol in symbols):
        return math.inf
    return max((sp.Poly(expr, *symbols).total_degree() for expr in field.values()), default=0)


def is_diagonal(model: Model, field: Formulas) -> bool:
    """True if each variable is only shifted and scaled."""
    variables = model.space.variables
    is_separate = all(names_in(e).intersection(variables) <= {v} for v, e in field.items())
    return is_separate and degree(model, field) <= 1


def moved_by(model: Model, field: Formulas) -> tuple[list[str], list[str]]:
    """The independent variables that a field moves, and the dependent ones."""
    space = model.space
    points, data = (
        [name for name in names if field.get(name, 0) != 0]
        for names in (space.independent, space.dependent)
    )
    return points, data


def motion_of(model: Model, field: Formulas) -> Motion:
    """The kind of a generator. Its action on steps and parameters does not count."""
    variables = model.space.variables
    points, data = moved_by(model, field)
    field = {name: field[name] for name in (*points, *data)}
    if names_in_all(field.values()).isdisjoint(variables):
        return Motion.SHIFT
    if degree(model, field) == math.inf:
        return Motion.OTHER
    if is_diagonal(model, field):
        return Motion.SCALING
    if turning := _turning(model, field, points, data):
        return turning
    moves_one_axis = len(points) == 1 and points != [model.time]
    if moves_one_axis and names_in(field[points[0]]).intersection(variables) == {model.time}:
        return Motion.GALILEAN
    is_quadratic = degree(model, {x: field[x] for x in points}) == 2
    return Motion.PROJECTIVE if is_quadratic else Motion.OTHER


def _turning(model: Model, field: Formulas, points: list[str], data: list[str]) -> Motion | None:
    """The kind of a rotation or Lorentz boost of the `points`, or else of the `data`; None for any
    other field.
    """
    if not points and len(data) > 2:
        is_skew = all(
            partial_derivative(field[a], b) == -partial_derivative(field[b], a)
            for a in data
            for b in data
        )
        return Motion.ROTATION if is_skew else None
    if len(turned := points or data) != 2:
        return None
    a, b = turned
    is_coupled = b in names_in(field[a]) and a in names_in(field[b])
    if not is_coupled or degree(model, {a: field[a], b: field[b]}) != 1:
        return None
    if not points:
        return Motion.PHASE if (a, b) in (model.space.complex or {}).values() else Motion.ROTATION
    signs = {
        partial_derivative(field[p], q).could_extract_minus_sign() for p, q in (turned, (b, a))
    }
    return Motion.LORENTZ if len(signs) == 1 else Motion.ROTATION


def field_text(model: Model, field: Formulas) -> str:
    """A generator as in "t ∂x + ∂u", without its action on the steps."""
    terms = (f"{_factor(e)}∂{name}" for name, e in field.items() if name not in model.space.steps)
    return " + ".join(terms).replace("+ -", "- ")


def _factor(expr: sp.Expr) -> str:
    """A coefficient as it is written before ∂."""
    if expr in (1, -1):
        return "" if expr == 1 else "-"
    return f"({text(expr)}) " if expr.is_Add else f"{text(expr)} "
