"""Symmetries acting on the points of a grid, and on an operator's result."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..arithmetic.balls import NAN, ZERO, Point
from ..cases.model import Model
from ..cases.tables import Field
from ..formulas.calculus import substitute
from ..formulas.isolate import isolate
from ..groups.flows import FiniteMap
from ..groups.prolongation import changes_of
from ..proofs.tidy import normal
from ..sampling.draws import Draws
from ..sampling.elements import Move, Subgroup, apply, exists
from ..solvers.numbers import Arrays
from .code import Code
from .comparison import Layers


class Motion:
    """One symmetry. The code's steps are the grid's own, so what the symmetry says of step parameters is not used."""

    def __init__(self, code: Code, name: str, results: Field):
        model = code.model
        self.name = name
        table = model.generators[name] if name in model.generators else model.discrete[name].moves
        field = {x: expr for x, expr in table.items() if x not in model.space.steps} | results
        self.subgroup = Subgroup(model, name, field, [model.space.origin]) if name in model.generators else None
        self.map = None if self.subgroup else FiniteMap(field)

    def draw(self, draws: Draws, *, near: bool = False) -> Move:
        if self.subgroup:
            return self.subgroup.draw(draws, near=near, bold=True)
        assert self.map is not None
        return Move(self.name, self.map, None)


def action_on_results(model: Model, name: str, results: Sequence[str]) -> Field | None:
    """How a symmetry changes an operator's expressions, in terms of their own values; None if those do not
    determine it.
    """
    space, solved = model.space, Field()
    for result, expr in zip(results, model.operator):
        relation = substitute(expr, solved) - sp.Symbol(result)
        roots = ((d, isolate(relation, d)) for d, (_, orders) in space.jets(relation).items() if any(orders))
        if found := next(((d, root) for d, root in roots if root is not None), None):
            solved = {d: substitute(e, dict([found])) for d, e in solved.items()} | dict([found])
    changes = changes_of(model, name, dict(zip(results, model.operator)))
    field = {result: normal(substitute(expr, solved), model.sign) for result, expr in changes.items()}
    return None if any(space.order(expr) for expr in field.values()) else field


def _points(code: Code, layer: Arrays, constants: Point) -> list[Point]:
    blank = dict.fromkeys(code.model.space.steps, NAN) | dict.fromkeys(code.outputs, ZERO) | constants
    return [blank | dict(zip(layer, values)) for values in zip(*(array.flat for array in layer.values()))]


def moved(code: Code, layers: Layers, moves: Sequence[Move]) -> Layers | None:
    """Both layers after a group element; None where its flow does not exist. Reversing time swaps them."""
    images, constants = [], layers.constants
    for layer in (layers.before, layers.after):
        points = [apply(moves, point) for point in _points(code, layer, layers.constants)]
        if None in points:
            return None
        shape = next(iter(layer.values())).shape
        images.append({name: np.array([p[name] for p in points if p], dtype=object).reshape(shape) for name in layer})
        constants = {name: (points[0] or {})[name] for name in constants}
    if code.time:
        model, axis = code.model, code.model.space.independent.index(code.time)
        if any(move.name in model.discrete and model.discrete[move.name].matrix[axis][axis] < 0 for move in moves):
            images.reverse()
    return Layers(images[0], images[1], constants)


def exists_on(code: Code, layers: Layers, moves: Sequence[Move]) -> bool:
    """Whether the flows exist all the way, at every point that is judged."""
    where = code.judged(next(iter(layers.before.values())).shape) or ...
    parts = [layers.before, {name: array[where] for name, array in layers.after.items()}]
    points = (p for layer in parts for p in _points(code, layer, layers.constants))
    return all(exists(moves, {name: value.mid() for name, value in point.items()}) for point in points)


def keeps_period(code: Code, layers: Layers, moves: Sequence[Move]) -> bool:
    """Whether periodic data stay periodic: a shift along an axis must still change nothing but the position."""
    points = _points(code, layers.before, layers.constants)
    for x in code.axes:
        length, shifts = (points[-1][x] - points[0][x]) / 3, []
        for point in (points[0], points[len(points) // 3]):
            first, second = apply(moves, point), apply(moves, point | {x: point[x] + length})
            if (
                first is None
                or second is None
                or any(ZERO not in second[u] - first[u] for u in code.model.space.dependent)
            ):
                return False
            shifts.append([second[name] - first[name] for name in code.axes])
        if any(ZERO not in a - b for a, b in zip(*shifts)):
            return False
    return True
