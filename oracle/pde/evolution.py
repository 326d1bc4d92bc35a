"""A differential equation solved for its time derivatives, and the test for its conserved
densities.
"""

from itertools import product
from math import factorial, prod

import sympy as sp
from sympy import Expr

from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import is_real, names_in, partial_derivative, size, substitute
from ..formulas.isolate import solve_for_one
from ..formulas.space import Offset, minus, plus, split
from ..proofs.tidy import is_zero, normal, tidy

DEPTH = 3  # the order of the Taylor series by which a discrete density is taken to its limit
_SMALL = sp.Symbol("@small")


class Evolution:
    """Differential equations in the form ∂ₜᵏu = f.

    For each dependent variable that they give, `orders` has k and `rates` has f.
    """

    def __init__(self, model: Model, orders: dict[str, int], rates: Formulas):
        self.model = model
        self.space = model.space
        self.orders = orders
        self.rates = rates
        self.time = model.space.independent.index(model.time)
        self.axes = [axis for axis in range(len(self.space.origin)) if axis != self.time]

    def derivative(self, expr: Expr, orders: Offset) -> Expr:
        """The total derivative of a formula, of these orders along the axes."""
        for axis, count in enumerate(orders):
            for _ in range(count):
                expr = self.space.total(expr, axis)
        return expr

    def reduced(self, expr: Expr) -> Expr:
        """A formula on solutions: each time derivative that the equations give is replaced by its
        formula.
        """
        while True:
            known = {}
            for name, (u, counts) in self.space.jets(expr).items():
                if u in self.orders and counts[self.time] >= self.orders[u]:
                    given = tuple(self.orders[u] * k for k in self.space.unit(self.time))
                    known[name] = self.derivative(self.rates[u], minus(counts, given))
            if not known:
                return expr
            expr = substitute(expr, known)

    def variations(self, expr: Expr) -> dict[tuple[str, int], Expr]:
        """The variational derivatives in space (Euler operators) of a formula.

        There is one for each variable and each order of its time derivative.
        """
        found: dict[tuple[str, int], Expr] = {}
        for name, (u, counts) in self.space.jets(expr).items():
            across = tuple(0 if axis == self.time else k for axis, k in enumerate(counts))
            term = (-1) ** sum(across) * self.derivative(partial_derivative(expr, name), across)
            found[u, counts[self.time]] = found.get((u, counts[self.time]), 0) + term
        return found

    def obstacles(self, density: Expr) -> dict[tuple[str, int], Expr]:
        """Formulas that all vanish exactly when the integral of the density is conserved.

        The density's rate of change must be a divergence. So its variational derivatives vanish,
        and so does its value on constant data, or on zero data if it depends on position.
        """
        rate = self.reduced(self.space.total(self.reduced(density), self.time))
        if not self.axes:
            return {("", 0): rate}
        found = self.variations(rate)
        jets = self.space.jets(rate)
        varies = not names_in(rate).isdisjoint(self.space.independent[axis] for axis in self.axes)
        flat = substitute(
            rate,
            {n: sp.S.Zero for n, (_, k) in jets.items() if varies or any(k[a] for a in self.axes)},
        )
        found["", 0] = flat if is_real(flat) else sp.S.Zero
        return found


def evolution_of(model: Model) -> Evolution | None:
    """The case's equations solved for the highest time derivative of every variable, or None if
    they cannot be.
    """
    found = differential_part(model)
    return found if found and len(found.orders) == len(model.space.dependent) else None


def differential_part(model: Model) -> Evolution | None:
    """The same for the variables that have a time derivative; the others may occur in the rates."""

    def solve() -> Evolution | None:
        space = model.space
        time = model.space.independent.index(model.time)
        jets = [jet for expr in model.equations.values() for jet in space.jets(expr).values()]
        highest = {u: max((k[time] for v, k in jets if v == u), default=0) for u in space.dependent}
        orders = {u: k for u, k in highest.items() if k}
        names = {
            space.derivative(u, tuple(k * i for i in space.unit(time))): u
            for u, k in orders.items()
        }
        solved = Formulas()
        for expr in model.equations.values():
            solve_for_one(
                solved, substitute(expr, solved), (name for name in names if name not in solved)
            )
        lower = all(
            k[time] < orders.get(u, 1)
            for rate in solved.values()
            for u, k in space.jets(rate).values()
        )
        if not orders or len(solved) < len(orders) or not lower:
            return None
        return Evolution(model, orders, {u: solved[name] for name, u in names.items()})

    return model.memo("evolution", solve)


def continuum(model: Model, density: Expr) -> Expr | None:
    """The continuous limit of a discrete density, or None if none was found.

    That is the first term with data in it of the density's series in the steps.
    """
    space = model.space
    values = dict.fromkeys(model.space.steps, _SMALL)
    for name in names_in(density):
        variable, site = split(name)
        if site and variable in space.independent:
            values[name] = sp.Symbol(variable) + _SMALL * site[space.independent.index(variable)]
        elif variable in space.dependent:
            offset = plus(site or space.origin, space.place(variable))
            values[name] = sp.Add(
                *(
                    sp.Symbol(space.derivative(variable, k))
                    * prod((_SMALL * sp.Rational(a)) ** j / factorial(j) for a, j in zip(offset, k))
                    for k in product(range(DEPTH + 1), repeat=len(offset))
                    if sum(k) <= DEPTH
                )
            )
    expr = normal(substitute(density, values), lambda e: 1 if e == _SMALL else model.sign(e))
    expr = sp.Mul(
        *(factor for factor in sp.Mul.make_args(expr) if factor.as_base_exp()[0] != _SMALL)
    )
    for _ in range(DEPTH + 2):
        if not is_real(term := substitute(expr, {_SMALL.name: sp.S.Zero})):
            return None
        if space.jets(term) and not is_zero(term):
            return tidy(sp.expand(term)) if size(term) < 200 else term
        expr = partial_derivative(expr, _SMALL.name)
    return None
