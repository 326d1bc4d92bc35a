"""Where values lie between the sites: [staggered], and offsets that are fractions."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy import Expr

from ..errors import CaseError
from ..formulas.calculus import names_in, substitute
from ..formulas.space import Position, Space, at, interpolated_coordinate, is_whole, minus, split
from .tables import DiscreteMap, Formulas


def place_from(written: Sequence[Any], count: int, key: str) -> Position:
    """A staggered place from its offsets as they are written."""
    if len(written) != count:
        raise CaseError(f"give {count} offsets, one for each index", key=key)
    return tuple(Fraction(str(k)) for k in written)


def has_fractions(formulas: Iterable[str]) -> bool:
    """True if some formula may have an offset that is not a whole number. It looks at the text
    alone.
    """
    return any(re.search(r"\[[^\]]*[^\]\d\s,+\-−–]", formula) for formula in formulas)


def places_in(formulas: Mapping[str, Expr], space: Space) -> dict[str, Position]:
    """The places of the staggered variables: those of the table, and those that fractional offsets
    imply.
    """
    places = dict(space.staggered)
    first = dict[str, str]()
    for key, name, variable, position in _uses(formulas, space):
        if not is_whole(position) and variable not in places:
            places[variable] = tuple(k % 1 for k in position)
            first[variable] = name
        if variable in first and not is_whole(minus(position, places[variable])):
            raise _mixed(name, first[variable], key)
    for key, name, variable, position in _uses(formulas, space):
        if variable in first and is_whole(position):
            raise _mixed(name, first[variable], key)
    return places


def _mixed(name: str, other: str, key: str) -> CaseError:
    """The error for two values of one variable that cannot lie on one staggered grid."""
    return CaseError(
        f"{name} and {other} cannot both be values of one array; give one of them a name in"
        " `stages` or [define], or say in [staggered] where the stored values lie",
        key=key,
    )


def _uses(formulas: Mapping[str, Expr], space: Space) -> Iterator[tuple[str, str, str, Position]]:
    """Each value of an unknown in the formulas: the formula's key, the symbol, the variable and the
    position.
    """
    for key, expr in formulas.items():
        for name in sorted(names_in(expr)):
            if split(name)[0] in space.unknowns:
                yield key, name, split(name)[0], split(name)[1] or space.origin


def stored(expr: Expr, space: Space) -> Expr:
    """A formula in terms of stored values: u[1/2] is named by its site, and x[1/2] is
    interpolated.
    """
    values = {}
    for name in names_in(expr):
        variable, position = split(name)
        if is_whole(position):
            continue
        site = minus(position, space.place(variable))
        if variable in space.independent:
            values[name] = interpolated_coordinate(variable, position)
        elif is_whole(site):
            values[name] = sp.Symbol(at(variable, tuple(map(int, site))))
        else:
            where = f"[staggered] puts {variable} at {shown(space.place(variable))} from its site"
            raise CaseError(
                f"there is no value {name}:"
                f" {where if variable in space.staggered else 'it is not staggered'}"
            )
    return substitute(expr, values)


def shown(place: Position) -> str:
    """A place as it is written in a case file."""
    return f"[{', '.join(map(str, place))}]"


def misplaced(space: Space, moves: Formulas, symmetry: DiscreteMap | None = None) -> str | None:
    """The reason why a generator, a map or a change of variables cannot act on the staggered
    values, or None.

    It cannot if it would combine values that lie at different places.
    """
    if space.staggered:
        for name in space.variables:
            source = symmetry.source(space.place(name)) if symmetry else space.place(name)
            for other in sorted(
                names_in(moves.get(name, sp.Symbol(name))).intersection(space.unknowns)
            ):
                offset = minus(source, space.place(other))
                if not is_whole(offset) or (symmetry is None and any(offset)):
                    if name in space.stages and name not in moves:
                        continue
                    return (
                        f"it needs {other} at {shown(source)} from a site, but {other} lies at"
                        f" {shown(space.place(other))}"
                    )
    return None
