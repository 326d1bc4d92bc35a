"""The names in a case, and the symbols for lattice sites and derivatives."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from operator import add, sub
from typing import Any

import sympy as sp
from sympy import Expr

from .calculus import derivative_along, names_in, substitute

Offset = tuple[int, ...]  # a site of the lattice, relative to the centre of the stencil
# An offset that may lie between the sites, in whole numbers and fractions.
Position = tuple[Any, ...]
# The prefix of a lattice index's symbol, as in #n, which keeps it apart from a user's own n.
INDEX = "#"


@lru_cache(maxsize=65536)
def at(variable: str, offset: Position) -> str:
    """The name of a variable at a site: u at the centre, else u[1,0]."""
    return f"{variable}[{','.join(map(str, offset))}]" if any(offset) else variable


@lru_cache(maxsize=65536)
def split(name: str) -> tuple[str, Offset]:
    """The variable and the offset in a name; the offset of a bare name is empty."""
    match = re.fullmatch(r"(.+)\[([-\d,/]+)\]", name)
    if match is None:
        return name, ()
    offset: Position = tuple(Fraction(k) if "/" in k else int(k) for k in match[2].split(","))
    return match[1], offset


def is_whole(position: Position) -> bool:
    """True if a position is a site, and does not lie between sites."""
    return all(k == int(k) for k in position)


def corners(position: Position) -> list[tuple[Offset, Fraction]]:
    """The sites around a position, with the weights that interpolate to it."""
    sides = []
    for k in position:
        below, share = math.floor(k), Fraction(k) % 1
        sides.append([(below, 1 - share), (below + 1, share)] if share else [(below, Fraction(1))])
    return [
        (tuple(k for k, _ in corner), math.prod((w for _, w in corner), start=Fraction(1)))
        for corner in product(*sides)
    ]


def interpolated_coordinate(variable: str, position: Position) -> Expr:
    """An independent variable at a position between the sites, by linear interpolation."""
    return sp.Add(
        *(sp.Rational(weight) * sp.Symbol(at(variable, site)) for site, weight in corners(position))
    )


@lru_cache
def _unit(axis: int, count: int) -> Offset:
    return tuple(int(i == axis) for i in range(count))


def plus(a: Offset, b: Offset) -> Offset:
    return tuple(map(add, a, b))


def minus(a: Offset, b: Offset) -> Offset:
    return tuple(map(sub, a, b))


@dataclass(frozen=True)
class Space:
    """The variables and constants of a case, and the naming of their values at sites and of their
    derivatives.

    There is one lattice index for each independent variable. A complex variable is listed as its
    two real parts.
    """

    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    indices: tuple[str, ...]
    steps: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    # The number of arguments of each arbitrary function.
    functions: Mapping[str, int] = field(default_factory=dict)
    stages: tuple[str, ...] = ()  # the unknowns that only the scheme has
    # The offset from its site at which each staggered variable lies.
    staggered: Mapping[str, Position] = field(default_factory=dict)
    # For each complex variable, the names of its real and imaginary parts.
    complex: Mapping[str, tuple[str, str]] | None = None

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The independent variables, and then the unknowns."""
        return self.independent + self.unknowns

    @cached_property
    def unknowns(self) -> tuple[str, ...]:
        """The dependent variables, and then the stages."""
        return self.dependent + self.stages

    @cached_property
    def time(self) -> int:
        """The axis that is marched along, unless code names another: that of t, or else the
        last.
        """
        return self.independent.index("t") if "t" in self.independent else len(self.independent) - 1

    def place(self, variable: str) -> Position:
        """The offset from its site at which a variable's values lie."""
        return self.staggered.get(variable, self.origin)

    def located(
        self, expr: Expr, variable: str, site: Offset, sites: Collection[Offset] | None = None
    ) -> Expr:
        """A formula of one point, evaluated where a variable's value for this site lies.

        If that place is between sites that are not all among `sites`, nothing uses the value, and
        the site itself is taken.
        """
        expr = self.shift(expr, site)
        place = self.place(variable)
        position = plus(site, place)
        if not any(place) or (
            sites is not None and any(corner not in sites for corner, _ in corners(position))
        ):
            return expr
        indices = {
            INDEX + index: sp.Symbol(INDEX + index) + sp.Rational(k)
            for index, k in zip(self.indices, place)
        }
        return substitute(
            expr,
            indices | {at(x, site): interpolated_coordinate(x, position) for x in self.independent},
        )

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """The step parameters, and then the other parameters."""
        return self.steps + self.parameters

    @cached_property
    def origin(self) -> Offset:
        return (0,) * len(self.independent)

    def unit(self, axis: int) -> Offset:
        """The offset of one site along an axis."""
        return _unit(axis, len(self.independent))

    def site(self, name: str) -> Offset | None:
        """The offset of the site at which a symbol is a variable's value; None if it is no
        variable.
        """
        variable, offset = split(name)
        return (offset or self.origin) if variable in self.variables else None

    def sites(self, names: Iterable[str]) -> list[Offset]:
        """The sites of the variables among some names, in order."""
        return sorted({site for name in names if (site := self.site(name)) is not None})

    def coordinates(self, sites: Iterable[Offset]) -> list[str]:
        """The name of every variable at each of these sites."""
        return [at(variable, site) for site in sites for variable in self.variables]

    def names_dependent(self, expr: Expr) -> bool:
        """True if the formula contains a dependent variable or a stage, at any site."""
        return any(split(name)[0] in self.unknowns for name in names_in(expr))

    def shifted(self, name: str, by: Offset) -> str:
        """The name of the same variable at a site that is `by` further on. Any other name is
        unchanged.
        """
        site = self.site(name)
        return name if site is None else at(split(name)[0], plus(site, by))

    def shift(self, expr: Expr, by: Offset) -> Expr:
        """The same formula, written at another site."""
        if not any(by):
            return expr
        moved = {name: sp.Symbol(self.shifted(name, by)) for name in names_in(expr)}
        moved |= {
            INDEX + index: sp.Symbol(INDEX + index) + sp.Rational(k)
            for index, k in zip(self.indices, by)
        }
        return substitute(expr, moved)

    def derivative(self, variable: str, orders: Offset) -> str:
        """The name of a derivative: u_xx, or u_r_theta where a name has several letters."""
        parts = [name for name, k in zip(self.independent, orders) for _ in range(k)]
        glue = "" if all(len(name) == 1 for name in self.independent) else "_"
        return f"{variable}_{glue.join(parts)}" if parts else variable

    def jet(self, name: str) -> tuple[str, Offset] | None:
        """The dependent variable and the orders that a name stands for; None if it is no jet
        coordinate.
        """
        if name not in self._jets:
            self._jets[name] = self._jet(name)
        return self._jets[name]

    @cached_property
    def _jets(self) -> dict[str, tuple[str, Offset] | None]:
        return {}

    def _jet(self, name: str) -> tuple[str, Offset] | None:
        if name in self.dependent:
            return name, self.origin
        for variable in sorted(self.dependent, key=len, reverse=True):
            if name.startswith(variable + "_") and (
                orders := self._orders(name[len(variable) + 1 :])
            ):
                return variable, orders
        return None

    def _orders(self, text: str) -> Offset | None:
        """The orders of the derivative that a subscript such as "xxt" stands for; None if it spells
        none.
        """
        reached = {0: self.origin}
        longest_first = sorted(enumerate(self.independent), key=lambda item: -len(item[1]))
        for start in range(len(text)):
            if start not in reached:
                continue
            if text[start] == "_" and 0 < start < len(text) - 1:
                reached.setdefault(start + 1, reached[start])
            for axis, name in longest_first:
                if text.startswith(name, start):
                    reached.setdefault(start + len(name), plus(reached[start], self.unit(axis)))
        return reached.get(len(text)) if text else None

    def jets(self, expr: Expr) -> dict[str, tuple[str, Offset]]:
        """The dependent variables and their derivatives in a formula, each with its variable and
        orders.
        """
        return {name: jet for name in sorted(names_in(expr)) if (jet := self.jet(name))}

    def order(self, expr: Expr) -> int:
        """The order of the highest derivative in a formula."""
        return max((sum(orders) for _, orders in self.jets(expr).values()), default=0)

    def total(self, expr: Expr, axis: int, *, jumps: bool = False) -> Expr:
        """The total derivative along an independent variable."""
        rates = {
            name: sp.Symbol(self.derivative(variable, plus(orders, self.unit(axis))))
            for name, (variable, orders) in self.jets(expr).items()
        }
        return derivative_along(expr, rates | {self.independent[axis]: sp.S.One}, jumps=jumps)
