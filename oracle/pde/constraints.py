"""Differential equations with constraints and algebraic variables.

A constraint is an equation with no time derivative, such as div u = 0. An algebraic variable is one
with no time derivative, such as the pressure. Differentiating the constraints in time gives the
equations that determine those variables, and on the way any hidden constraints.
"""

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import names_in, partial_derivative, substitute
from ..formulas.isolate import solve_for_one
from ..formulas.space import split
from ..proofs.tidy import is_zero
from .evolution import Evolution, continuum, differential_part

# The most times that a constraint is differentiated. Mechanics, of index 3, needs twice.
DIFFERENTIATIONS = 3


@dataclass(frozen=True)
class ConstrainedSystem:
    """Evolution equations, the constraints `on_data`, and the equations `for_algebraic` variables.

    For incompressible flow those are the momentum equations, div u = 0, and Poisson's equation for
    the pressure. `is_determined` is False if too few equations for the algebraic variables were
    found.
    """

    evolution: Evolution
    algebraic: tuple[str, ...]
    on_data: tuple[Expr, ...]
    for_algebraic: tuple[Expr, ...]

    @property
    def is_determined(self) -> bool:
        return len(self.for_algebraic) >= len(self.algebraic)

    @property
    def is_nonlocal(self) -> bool:
        """True if an algebraic variable solves a differential equation in space."""
        jets = (jet for e in self.for_algebraic for jet in self.evolution.space.jets(e).values())
        return any(u in self.algebraic and any(orders) for u, orders in jets)


def algebraic_variables(model: Model) -> tuple[str, ...]:
    """The variables with no time derivative in equations that have some."""
    code = model.implementation
    evolution = None if code and not code.time else differential_part(model)
    return tuple(u for u in model.space.dependent if evolution and u not in evolution.orders)


def free_of_a_constant(model: Model) -> tuple[str, ...]:
    """The algebraic variables of which only derivatives occur, so that a constant may be added."""
    used = set().union(*map(names_in, model.equations.values()))
    has_axes = len(model.space.independent) > 1
    return tuple(u for u in algebraic_variables(model) if has_axes and u not in used)


def evolution_equations(model: Model) -> Formulas:
    """The case's equations that have a time derivative, by their labels."""
    space = model.space
    time = space.independent.index(model.time)
    return {
        label: expr
        for label, expr in model.equations.items()
        if any(orders[time] for _, orders in space.jets(expr).values())
    }


def variables_in(model: Model, expr: Expr) -> set[str]:
    """The dependent variables in a formula, whether with derivatives or with offsets."""
    names = (split(name)[0] for name in names_in(expr))
    return {jet[0] for name in names if (jet := model.space.jet(name))}


def constrained_system(model: Model) -> ConstrainedSystem | None:
    """The case's equations as a constrained system; None if they have no constraint, or cannot be
    solved for their time derivatives.
    """
    return model.memo("constrained system", lambda: _analysed(model))


def _analysed(model: Model) -> ConstrainedSystem | None:
    code = model.implementation
    if (code and not code.time) or (evolution := differential_part(model)) is None:
        return None
    algebraic = algebraic_variables(model)
    stated = _stated_constraints(model) + further_constraints(model)
    if not stated and not algebraic:
        return None

    def has_algebraic(expr: Expr) -> bool:
        names = (name for name, (u, _) in model.space.jets(expr).items() if u in algebraic)
        return not all(is_zero(partial_derivative(expr, name)) for name in names)

    for_algebraic = [expr for expr in stated if has_algebraic(expr)]
    on_data = [expr for expr in stated if not has_algebraic(expr)]
    # Each chain is a constraint followed by its time derivatives.
    chains = [[expr] for expr in on_data]
    for _ in range(DIFFERENTIATIONS):
        if len(for_algebraic) >= len(algebraic):
            break
        for chain in [*chains]:
            rate = evolution.reduced(model.space.total(chain[-1], evolution.time))
            if has_algebraic(rate):
                for_algebraic.append(rate)
                on_data += chain[1:]
                chains.remove(chain)
            else:
                chain.append(rate)
    return ConstrainedSystem(evolution, algebraic, tuple(on_data), tuple(for_algebraic))


def _stated_constraints(model: Model) -> list[Expr]:
    """The equations with no time derivative."""
    timed = evolution_equations(model)
    return [expr for label, expr in model.equations.items() if label not in timed]


def further_constraints(model: Model) -> list[Expr]:
    """The continuous limits of the entries of [constraints], if [equation] has no constraint of its
    own on their variables.
    """
    covered = set().union(*(variables_in(model, expr) for expr in _stated_constraints(model)))
    parts = model.data_constraints.values()
    further = (part for part in parts if covered.isdisjoint(variables_in(model, part)))
    return [limit for part in further if (limit := continuum(model, part)) is not None]


def dynamics_of(model: Model) -> Evolution | None:
    """The evolution equations, with each algebraic variable that has a formula replaced by it."""

    def eliminated() -> Evolution | None:
        if (system := constrained_system(model)) is None or not system.algebraic:
            return differential_part(model)
        space, own = model.space, system.evolution
        solved = Formulas()
        for expr in (substitute(each, solved) for each in system.for_algebraic):
            differentiated = {u for u, orders in space.jets(expr).values() if any(orders)}
            plain = (u for u in system.algebraic if u not in differentiated and u not in solved)
            solve_for_one(solved, expr, (u for u in plain if sp.Symbol(u) in expr.free_symbols))
        # A formula with another algebraic variable's derivatives in it could refer back to itself.
        solved = {u: e for u, e in solved.items() if variables_in(model, e).isdisjoint(solved)}
        formulas = Evolution(model, dict.fromkeys(solved, 0), solved)
        return Evolution(model, own.orders, {u: formulas.reduced(f) for u, f in own.rates.items()})

    return model.memo("dynamics", eliminated)
