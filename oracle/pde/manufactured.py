"""Manufactured solutions, and the other formulas that code takes as functions.

Those are `exact`, its source term `source`, and the right side of an ODE.
"""

from collections.abc import Sequence
from functools import cached_property
from random import Random
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from sympy import Expr

from ..arithmetic.arrays import Array, Arrays, floats
from ..arithmetic.balls import Point, nonzero
from ..arithmetic.program import Program
from ..cases.model import Model
from ..cases.tables import Formulas
from ..errors import CaseError
from ..formulas.calculus import partial_derivative, substitute
from .evolution import evolution_of

POINTS = 12  # the number of random points at which a source must vanish to count as zero


def on_exact(model: Model, expr: Expr, exact: Formulas) -> Expr:
    """A formula with derivatives in it, evaluated on the functions in `exact`."""
    values = Formulas()
    for name, (u, orders) in model.space.jets(expr).items():
        values[name] = exact[u]
        for x in (x for x, count in zip(model.space.independent, orders) for _ in range(count)):
            values[name] = partial_derivative(values[name], x)
    return substitute(expr, values)


class FunctionOfPosition:
    """Formulas of the independent variables, as a function with one value for each of the `groups`.

    A group holds one formula for a real value, and two for a complex one.
    """

    def __init__(self, model: Model, groups: Sequence[Sequence[Expr]]):
        self.names = model.space.independent
        self.sizes = [len(parts) for parts in groups]
        self.groups = groups
        self.program = Program(part for parts in groups for part in parts)

    @cached_property
    def tape(self) -> dict[str, Any]:
        """The description from which the code's process rebuilds the function, given the
        constants.
        """
        return exported(self.program) | {"arguments": self.names, "sizes": self.sizes}

    def over(self, coordinates: Arrays, constants: Point) -> Array:
        """The values of the real parts at some points, stacked along a first axis."""
        point = {name: floats(value) for name, value in (constants | coordinates).items()}
        found = np.empty((sum(self.sizes), *np.broadcast(*(point[x] for x in self.names)).shape))
        for k, values in enumerate(self.program.in_floats(point)):
            found[k] = values
        return found


class Manufactured:
    """A solution `exact`, with the `source` that makes it solve the differential equations.

    If it is `forced`, the source is the residual that `exact` leaves in each equation. Otherwise it
    is zero.
    """

    def __init__(self, model: Model, exact: Formulas, *, forced: bool):
        self.model, self.formulas = model, exact
        equations = (
            model.parts(text, f"equation.{name}", "variable", "derivative", equation=True)
            for name, text in model.text.equation.items()
        )
        self.source = FunctionOfPosition(
            model,
            [
                [on_exact(model, e, exact) if forced else sp.S.Zero for e in parts]
                for parts in equations
            ],
        )
        self.exact = FunctionOfPosition(
            model,
            [[exact[part] for part in model.real_names(u)] for u in model.text.dependent if exact],
        )

    def has_source(self, constants: Point) -> bool:
        """True if the source is seen not to vanish."""
        rng = Random(0)
        ranges = {x: self.model.domain[x] for x in self.model.space.independent}
        points = (
            constants | {x: arb(rng.uniform(*ends)) for x, ends in ranges.items()}
            for _ in range(POINTS)
        )
        return any(nonzero(value) for point in points for value in self.source.program(point))


def exported(program: Program) -> dict[str, Any]:
    """A program as a list of operations that can be sent to the code's process."""
    tape, operations = program.tape, []
    for i in tape.needed(program.outputs):
        kind, value, _ = tape.operations[i]
        operations.append((i, kind, tape.arguments(i) or value))
    return {"operations": operations, "outputs": program.outputs}


def right_side(model: Model) -> dict[str, Any]:
    """The description of f in y' = f(t, y), for code that takes the right side as an argument."""
    evolution = evolution_of(model)
    space = model.space
    if evolution is None or max(evolution.orders.values()) > 1:
        rates = ", ".join(space.derivative(u, (1,)) for u in space.dependent)
        raise CaseError(
            f"[equation] cannot be solved for {rates} alone; write it as a first-order system",
            file=model.origin.source,
            key="implementation.rhs",
        )
    variables = [model.real_names(name) for name in model.text.dependent]
    return exported(Program(evolution.rates.values())) | {
        "time": space.independent[0],
        "variables": variables,
    }


def random_smooth_field(model: Model, rng: Random, *, periodic: bool) -> Formulas:
    """A random smooth function for each variable, with values in the middle of its range.

    With `periodic`, its period is the domain.
    """

    def number(low: float, high: float) -> Expr:
        return sp.Rational(f"{rng.uniform(low, high):.3g}")

    found = Formulas()
    marched = model.time if not (model.implementation and model.implementation.steady) else None
    for u in model.space.dependent:
        low, high = model.exact_domain(u)
        angles = []
        for x in model.space.independent:
            if x != marched:
                start, end = model.exact_domain(x)
                angles.append(
                    (2 * sp.pi if periodic else number(2, 5))
                    * (sp.Symbol(x) - start)
                    / (end - start)
                )
        waves = [sp.sin(angle + number(0, 6)) for angle in angles]
        oblique = sp.sin(sum(angles) + number(0, 6)) / 2
        if len(angles) > 1:
            waves.append(oblique)
        found[u] = low + (high - low) * (
            number(0.35, 0.65) + sp.Add(*waves) / (5 * len(waves) or 1)
        )
    return found
