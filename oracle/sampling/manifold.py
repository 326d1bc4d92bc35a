"""Dimensions and ranks on the manifold M where invariants are judged."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from random import Random

import sympy as sp
from flint import ctx
from sympy import Expr

from ..arithmetic.balls import Point, nonzero, precision
from ..arithmetic.echelon import Echelon, Row, is_finite
from ..arithmetic.program import Program, System
from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import names_in_all, substitute
from ..formulas.space import at, corners, plus, split
from ..groups.prolongation import discrete_rate, on_sites
from .draws import RandomDraws
from .stencils import stencils_on
from .trials import NOT_REAL, Skipped


class Manifold:
    """Random points of M, the set of stencils that satisfy the equations in `[basis] on`.

    Its coordinates are the variables at the stencil's sites. A step or a stage is one if a formula
    uses it, and a staggered value if it lies between the stencil's sites. `obstacle` says why there
    are fewer than `count` points, if there are.
    """

    def __init__(self, model: Model, generators: dict[str, Formulas], rng: Random, count: int):
        space = model.space
        self.model, self.generators = model, generators
        self.equations = {label: model.system[label] for label in model.on}
        self.stencils = stencils_on(model, self.equations)
        used = names_in_all([*self.equations.values(), *model.invariants.values()])
        moved = [
            name for name in space.parameters if any(name in field for field in generators.values())
        ]
        named = {split(name)[0] for name in used}.union(*generators.values())
        coordinates = [
            at(name, site)
            for site, name in product(model.sites, space.variables)
            if (name in named or name not in space.stages)
            and all(corner in model.sites for corner, _ in corners(plus(site, space.place(name))))
        ]
        self.coordinates = [
            *coordinates,
            *(name for name in [*space.steps, *moved] if name in used),
        ]
        self.fields = [on_sites(space, field, model.sites) for field in generators.values()]
        self._unknowns = [*self.stencils.stencil_equations.free, *moved]
        self.bits = max(ctx.prec, 512)
        self.points: list[Point] = []
        # Points of M. A draw that misses M is no part of any claim about it.
        self.skipped = Counter[str]()
        self.obstacle = Skipped("the formulas are not real in this domain", "change [domain]")
        draws = RandomDraws(rng)
        needed = Program(
            [
                *model.invariants.values(),
                *(expr for field in self.fields for expr in field.values()),
            ]
        )
        with precision(self.bits):
            for _ in range(30 * count):
                if isinstance(point := self.stencils.draw(draws), Skipped):
                    self.obstacle = point
                elif all(value.is_finite() for value in needed(point)):
                    self.points.append(point)
                else:
                    self.skipped[NOT_REAL.reason] += 1
                if len(self.points) == count:
                    break

    def independent(self, exprs: Sequence[Expr], trials: int | None = None) -> list[int]:
        """The positions of the formulas that are functionally independent, on M, of those before
        them.
        """
        stencil_equations = self.stencils.stencil_equations
        best = list[int]()
        system = System(
            [
                *stencil_equations.equations,
                *(substitute(expr, stencil_equations.linear) for expr in exprs),
            ],
            self._unknowns,
        )
        with precision(self.bits):
            for point in self.points[:trials]:
                rows = system(point)[1]
                if is_finite(rows):
                    echelon = Echelon(rows[: len(stencil_equations.equations)])
                    found = [
                        i
                        for i, row in enumerate(rows[len(stencil_equations.equations) :])
                        if echelon.add(row) is not None
                    ]
                    best = max(best, found, key=len)
                if len(best) == len(exprs):
                    break
        return best

    def dimension(self) -> int:
        """The dimension of M."""
        return len(self.independent([sp.Symbol(name) for name in self.coordinates]))

    def rank(self) -> int:
        """The generic rank of Z, the matrix of the prolonged generators' coefficients."""
        programs = [(field, Program(field.values())) for field in self.fields]
        kept = set(self.coordinates)

        def rows(point: Point) -> Iterable[Row]:
            return (
                {n: v for n, v in zip(field, program(point)) if n in kept}
                for field, program in programs
            )

        with precision(self.bits):
            return max((len(Echelon(rows(point))) for point in self.points), default=0)

    def leaving(self) -> tuple[str, str] | None:
        """A generator that does not keep M, and the equation that it breaks; None if all keep
        it.
        """
        with precision(self.bits):
            for name, field in self.generators.items():
                rates = Program(
                    discrete_rate(self.model.space, field, expr) for expr in self.equations.values()
                )
                for point in self.points:
                    for label, rate in zip(self.equations, rates(point)):
                        if nonzero(rate):
                            return name, label
        return None
