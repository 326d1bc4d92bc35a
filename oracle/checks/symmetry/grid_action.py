"""Symmetries acting on the points of a grid, and on an operator's result."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import arb

from ...arithmetic.arrays import Arrays
from ...arithmetic.balls import NAN, ZERO, Point
from ...cases.model import Model
from ...cases.tables import DiscreteMap, Field
from ...formulas.calculus import names_in, substitute
from ...formulas.isolate import solve_for_one
from ...formulas.space import Offset
from ...grids.staggering import Place, at_place, by_place
from ...groups.flows import FiniteMap
from ...groups.prolongation import changes_of
from ...proofs.tidy import normal
from ...sampling.draws import Draws
from ...sampling.elements import NO_FLOW, Move, Subgroup, apply, exists
from ...sampling.trials import Skipped
from ...solvers.code import Code
from ...solvers.comparison import Layers

EXACT = 1e-35  # of a value: a ball as narrow passes through a Taylor integration


class Motion:
    """One symmetry. The code's steps are the grid's own, so what the symmetry says of step parameters is not used."""

    def __init__(self, code: Code, name: str, results: Field):
        model = code.model
        self.name = name
        table = model.generators[name] if name in model.generators else model.discrete[name].moves
        field = {x: expr for x, expr in table.items() if x not in (*model.space.steps, *model.space.stages)} | results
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
        solve_for_one(solved, relation, (d for d, (_, orders) in space.jets(relation).items() if any(orders)))
    changes = changes_of(model, name, dict(zip(results, model.operator)))
    field = {result: normal(substitute(expr, solved), model.sign) for result, expr in changes.items()}
    return None if any(space.order(expr) for expr in field.values()) else field


def lie_apart(code: Code, field: Field) -> bool:
    """Whether some formula combines values that the code has at different places."""
    return any(len({code.places[n] for n in names_in(expr) if n in code.places}) > 1 for expr in field.values())


def _points(code: Code, layer: Arrays, constants: Point) -> list[Point]:
    blank = dict.fromkeys(code.model.space.steps, NAN) | dict.fromkeys(code.outputs, ZERO) | constants
    return [blank | dict(zip(layer, values)) for values in zip(*(array.flat for array in layer.values()))]


def _image(moves: Sequence[Move], point: Point) -> Point | None:
    """A flow with no closed form is followed from exact points only, so each value's round-off is carried by a
    neighbouring orbit.
    """
    if all(move.action.rigorous for move in moves):
        return apply(moves, point)
    wide = {
        name: value.rad()
        for name, value in point.items()
        if value.is_finite() and value.rad() > EXACT * abs(value.mid())
    }
    centre = point | {name: point[name].mid() for name in wide}
    image = apply(moves, centre)
    others = [apply(moves, centre | {name: centre[name] + radius}) for name, radius in wide.items() if image]
    if image is None or None in others:
        return None
    radii = {name: sum((abs(other[name] - value) for other in others if other), ZERO) for name, value in image.items()}
    return {name: value + arb(0, radii[name].abs_upper()) for name, value in image.items()}


def _moved_layer(code: Code, layer: Arrays, constants: Point, moves: Sequence[Move]) -> tuple[Arrays, Point] | None:
    points = [_image(moves, point) for point in _points(code, layer, constants)]
    if None in points:
        return None
    shape = next(iter(layer.values())).shape
    image = {name: np.fromiter((p[name] for p in points if p), dtype=object).reshape(shape) for name in layer}
    return image, {name: (points[0] or {})[name] for name in constants}


def moved(code: Code, layers: Layers, moves: Sequence[Move]) -> Layers | Skipped:
    """Every level after a group element. Reversing time reverses their order, and a shift of an index is passed on."""
    places, dt, images = _places_after(code, moves), layers.step(code.time), []
    for level in layers.levels:
        if (found := _moved_layer(code, level, layers.constants, moves)) is None:
            return NO_FLOW
        image, constants = found
        for place, names in by_place({name: at for name, at in places.items() if any(at) and name in level}).items():
            if (found := _moved_layer(code, at_place(code.roles, level, place, dt), layers.constants, moves)) is None:
                return NO_FLOW
            image |= {name: found[0][name] for name in names}
        images.append(image)
    if reverses_time(code, moves):
        images.reverse()
        places = {name: (*place[:-1], -place[-1]) for name, place in places.items()}
    return Layers(tuple(images), constants, shift_of(code, moves), places if code.is_staggered else None)


def _places_after(code: Code, moves: Sequence[Move]) -> dict[str, Place]:
    """Each value lies where those did that it is made from."""
    places = code.places
    for move in moves if code.is_staggered else ():
        sources = {name: names_in(expr) & places.keys() for name, expr in _formulas(move).items() if name in places}
        places = places | {name: places[min(names)] for name, names in sources.items() if names}
    return places


def _formulas(move: Move) -> Field:
    return move.action.formulas if isinstance(move.action, FiniteMap) else {}


def reverses_time(code: Code, moves: Sequence[Move]) -> bool:
    axis = code.model.space.independent.index(code.time) if code.time else None
    return axis is not None and sum(symmetry.matrix[axis][axis] < 0 for symmetry in _maps(code, moves)) % 2 == 1


def _maps(code: Code, moves: Sequence[Move]) -> list[DiscreteMap]:
    return [code.model.discrete[move.name] for move in moves if move.name in code.model.discrete]


def shift_of(code: Code, moves: Sequence[Move]) -> Offset:
    """By how many points an element shifts the arrays. A grid with ends is reflected onto itself about any point."""
    shift = []
    for axis in map(code.model.space.independent.index, code.axes):
        shifting = (each for each in _maps(code, moves) if code.periodic or each.matrix[axis][axis] == 1)
        shift.append(sum(symmetry.shift[axis] for symmetry in shifting))
    return tuple(shift)


def exists_on(code: Code, layers: Layers, moves: Sequence[Move]) -> bool:
    """Whether the flows exist all the way, at every point that is judged."""
    where = code.judged(next(iter(layers.before.values())).shape)
    for layer in (*layers.levels[:-1], {name: array[where] for name, array in layers.after.items()}):
        points = _points(code, layer, layers.constants)
        if not all(exists(moves, {name: value.mid() for name, value in point.items()}) for point in points):
            return False
    return True


def keeps_period(code: Code, layers: Layers, moves: Sequence[Move]) -> bool:
    """Whether periodic data stay periodic: a shift along an axis must still change nothing but the position."""
    few = {name: array.flat[[0, array.size // 3, -1]] for name, array in layers.before.items()}
    points = _points(code, few, layers.constants)
    for x in code.axes:
        length, shifts = (points[-1][x] - points[0][x]) / 3, []
        for point in points[:2]:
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
