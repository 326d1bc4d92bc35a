"""Drawing inside the inequalities of `when`, and up to their edge."""

from collections.abc import Callable, Collection, Iterator
from itertools import filterfalse
from typing import TypeVar

import sympy as sp
from flint import arb
from sympy import Expr

from ..arithmetic import newton
from ..arithmetic.balls import Point, significant
from ..arithmetic.bisection import bisect, geometric_mean
from ..arithmetic.program import Program, System
from ..cases.model import Model
from ..formulas.calculus import names_in, names_in_all, substitute
from ..formulas.space import split
from .draws import Draws
from .stencil_guesses import axes_of
from .trials import Skipped

T = TypeVar("T")
UNMET = Skipped("the inequalities of `when` were not met", "check them, or change [domain]")
EDGE = 4  # one draw in so many goes right up to the edge of the inequalities
# The powers of two by which a step is scaled to meet them, or to reach their edge. They are close
# together at first, since the inside may be thin, and then cover any choice of units.
OCTAVES = (*(k / 2 for k in range(1, 20)), *range(10, 40), *range(40, 400, 8))
FURTHER = (1, 2, 4, 8, 16, 32, 64, 128, 256)
# The bisections of an octave towards the edge, which come closer than the digits of any typed ratio.
BISECTIONS = 24
PUSHES = 12  # the most attempts to move a point inside


def is_static(model: Model, margin: Expr) -> bool:
    """True if an inequality involves only the values at one point and the parameters, and no
    step.
    """
    return all(model.kind(name) in ("variable", "parameter") for name in names_in(margin))


class Conditions:
    """The inequalities of `when`, shifted to every site at which a point with these `names` has
    their values.

    With `static`, only those that involve no step are taken.
    """

    def __init__(self, model: Model, names: Collection[str], *, static: bool = False):
        space = model.space
        known = {*names, *model.space.constants}
        found: dict[Expr, None] = {}
        for margin in model.when:
            if is_static(model, margin) or not static:
                for site in space.sites(names):
                    # Where the stencil lacks the next point, the spacing at its centre stands in.
                    data = {
                        n: sp.Symbol(space.shifted(n, site))
                        for n in names_in(margin)
                        if split(n)[0] in space.unknowns
                    }
                    for shifted in (space.shift(margin, site), substitute(margin, data)):
                        if names_in(shifted) <= known:
                            found[shifted] = None
                            break
        self.model = model
        self.margins = list(found)
        self.involve_spacing = any(
            name in space.steps or (split(name)[0] in space.independent and any(split(name)[1]))
            for name in names_in_all(self.margins)
        )
        self._program = Program(self.margins)

    def hold(self, point: Point) -> bool:
        """True if every inequality holds at the point."""
        return all(value.is_finite() and not value < 0 for value in self._program(point))

    def push(self, point: Point, draws: Draws) -> Point:
        """The point with the values that break an inequality moved to its other side, or sometimes
        just to its edge.
        """
        if not self.margins:
            return point
        model = self.model
        depth = 1e-7 if draws.choice(EDGE) == 1 else draws.number(0, 1, 0.5)
        for _ in range(PUSHES):
            broken = {
                margin: value
                for margin, value in zip(self.margins, self._program(point))
                if value < 0
            }
            ranges = {
                n: model.domain[split(n)[0]]
                for margin in broken
                for n in sorted(names_in(margin))
                if split(n)[0] in model.domain
            }
            if not ranges:
                break
            system = model.memo(("pushed", tuple(broken)), lambda: System(broken, list(ranges)))  # noqa: B023
            targets = [-value * depth for value in broken.values()]

            def short_of_target(
                point: Point, system: System = system, targets: list[arb] = targets
            ) -> newton.Linearised:
                values, rows = system(point)
                return [value - target for value, target in zip(values, targets)], rows

            near = newton.project(
                short_of_target, point, {n: arb(high - low) for n, (low, high) in ranges.items()}
            )
            if near:
                point = point | {
                    n: significant(min(max(float(near[n]), low), high), 12)
                    for n, (low, high) in ranges.items()
                }
            depth /= 4  # the inside may be thinner than the way there
        return point


def scaled_to_fit(attempt: Callable[[float], T | None], *, edge: bool) -> T | None:
    """Scale a step until the inequalities hold, and return what `attempt` gives there.

    `attempt` scales the step by a factor, and gives None if the inequalities then fail. The factor
    is the one nearest to 1 at which they hold; with `edge`, the one just before they stop holding.
    The result is None if no factor was found.
    """
    results: dict[float, T | None] = {}

    def is_outside(factor: float) -> bool:
        results[factor] = attempt(factor)
        return results[factor] is None

    inside = next(filterfalse(is_outside, _factors()), None)
    if inside is None:
        return None
    if edge:
        direction = 1 if inside <= 1 else -1
        last = 0
        for octaves in FURTHER:
            if is_outside(outside := inside * 2.0 ** (direction * octaves)):
                before = inside * 2.0 ** (direction * last)
                times = BISECTIONS + (octaves - last).bit_length()
                return results[bisect(is_outside, before, outside, times, geometric_mean)[0]]
            last = octaves
    return results[inside]


def _factors() -> Iterator[float]:
    """1, and then powers of two ever further from it."""
    yield 1.0
    for octaves in OCTAVES:
        yield from (2.0**-octaves, 2.0**octaves)


def conditioned_axes(model: Model) -> list[int]:
    """The axes whose spacing may be scaled to meet `when`: time first, and then those whose steps
    it involves.
    """
    space = model.space
    named = set[int]()
    for name in names_in_all(model.when):
        named.update(
            axes_of(model, name)
            if name in space.steps
            else (a for a, k in enumerate(split(name)[1]) if k)
        )
    return [space.time, *sorted(named - {space.time})]
