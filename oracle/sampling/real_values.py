"""Estimating the share of the domain on which formulas are not real."""

from collections.abc import Iterable
from random import Random

import sympy as sp
from flint import arb
from sympy import Expr

from ..arithmetic.balls import Point
from ..arithmetic.program import Program
from ..cases.model import Model
from ..formulas.calculus import names_in_all, nodes
from ..formulas.space import split
from .constants import Constants
from .draws import RandomDraws

PLACES = 96  # the random points of the domain; enough to tell a tenth of it from a half
# The small stencils or jets that are tried at each, since a formula may be real for increasing data
# only.
TRIES = 24
_PARTIAL = (sp.log, sp.asin, sp.acos, sp.acosh, sp.atanh)


def unreal_share(model: Model, exprs: Iterable[Expr]) -> float:
    """The share of the domain's points about which no small stencil, or no jet, makes the formulas
    real.
    """
    exprs = list(exprs)
    if not any(
        isinstance(node, _PARTIAL) or (node.is_Pow and not node.exp.is_Integer)
        for node in nodes(*exprs)
    ):
        return 0.0
    rng = Random(0)
    program = Program(exprs)
    constants = Constants(model, exprs)
    names = sorted(names_in_all(exprs))
    unreal = 0
    for _ in range(PLACES):
        centre = constants.draw(RandomDraws(rng))
        centre |= {x: arb(rng.uniform(*model.domain[x])) for x in model.space.variables}
        points = (_about(model, centre, names, rng) for _ in range(TRIES))
        unreal += not any(all(value.is_finite() for value in program(point)) for point in points)
    return unreal / PLACES


def _about(model: Model, centre: Point, names: list[str], rng: Random) -> Point:
    """A value for each name, on a small random stencil of smooth data about a point."""
    space = model.space
    point = dict(centre)

    def small() -> float:
        return 10 ** rng.uniform(-6, -3)

    slopes = {x: [rng.choice((-1, 1)) * small() for _ in space.origin] for x in space.variables}
    for name in names:
        if name not in centre:
            variable, site = split(name)
            if site:
                low, high = model.domain[variable]
                change = sum(slope * k for slope, k in zip(slopes[variable], site)) * (
                    1 + rng.uniform(-0.01, 0.01)
                )
                point[name] = centre[variable] + (high - low) * change
            elif name in space.steps:
                point[name] = arb(small())
            else:
                point[name] = arb(rng.uniform(*model.domain.get(name, (-2, 2))))
    return point
