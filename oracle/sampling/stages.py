"""Solving for a scheme's stages on a stencil, and what is then left of its equations."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from flint import arb, ctx

from ..arithmetic.balls import ONE, ZERO, Point
from ..arithmetic.echelon import CONSTANT, Echelon, Row, is_finite
from ..arithmetic.program import System
from ..cases.model import Model
from ..cases.stages import stage_values
from ..cases.tables import Formulas
from ..formulas.calculus import names_in, partial_derivative
from ..formulas.space import split

# The most Newton steps; once it converges, a dozen suffice for any number of digits that is
# allowed.
ITERATIONS = 40
# An equation whose dependence on a stage is this much weaker after elimination is used for that
# stage last.
WEAK = 1e-3
# A stage's radius is this many times the last Newton correction, which is its error up to second
# order.
INFLATION = 16


class Stages:
    """Solves some equations for the values of some stages in them.

    The equations that are left over are also differentiated by the symbols in `also`.
    """

    def __init__(
        self, model: Model, equations: Formulas, stages: Collection[str], also: Sequence[str] = ()
    ):
        space = self.space = model.space
        self.names = sorted(
            {
                n
                for expr in equations.values()
                for n in stage_values(space, expr)
                if split(n)[0] in stages
            }
        )

        def is_update(label: str) -> bool:
            levels = {
                site[space.time]
                for n in names_in(equations[label])
                if split(n)[0] in space.dependent and (site := space.site(n))
            }
            return len(levels) > 1

        # A stage is taken from its own equation, not from the update.
        self.labels = sorted(equations, key=is_update)
        self._exprs = [equations[label] for label in self.labels]
        self.system = System(self._exprs, [*self.names, *also])

    @property
    def is_linear(self) -> bool:
        """True if the equations are linear in the stages."""
        slopes = (
            partial_derivative(expr, name)
            for expr in self._exprs
            for name in names_in(expr).intersection(self.names)
        )
        return all(names_in(slope).isdisjoint(self.names) for slope in slopes)

    def eliminate(
        self, point: Point, extra: Mapping[str, Row] | None = None
    ) -> tuple[Echelon, dict[str, Row]] | None:
        """The linearised equations that determine the stages, and the others with the stages
        eliminated.

        The result is None if the equations are not finite. `extra` replaces each equation's
        residual by other entries.
        """
        values, slopes = self.system(point)
        echelon, left = Echelon(), {}
        queue = [
            (label, value, row, False) for label, value, row in zip(self.labels, values, slopes)
        ]
        for label, value, row, was_put_off in queue:
            full = row | ({CONSTANT: value} if extra is None else extra[label])
            if not is_finite([full]):
                return None
            rest = echelon.reduce(full)
            sizes = {name: abs(rest[name]).mid() for name in self.names if name in rest}
            if not sizes:
                left[label] = rest
            elif was_put_off or any(
                max(sizes.values()) > WEAK * abs(row[n]).mid() for n in sizes if n in row
            ):
                echelon.insert(max(sizes, key=sizes.__getitem__), rest)
            else:
                queue.append((label, value, row, True))
        return echelon, left

    def solutions(self, point: Point) -> Iterator[tuple[Point, dict[str, Row]]]:
        """For each start from which Newton's method converges: the point with its stages, and the
        equations left.
        """
        for start in self._starts(point):
            solved = self._newton({name: value.mid() for name, value in (point | start).items()})
            if solved is None:
                continue
            if (found := self.eliminate(point | solved)) is not None:
                radii = {
                    name: arb(0, INFLATION * step.abs_upper())
                    for name, step in found[0].solve().items()
                }
                yield (
                    point | {name: solved[name] + radii.get(name, ZERO) for name in self.names},
                    found[1],
                )

    def _starts(self, point: Point) -> Iterator[Point]:
        """First guesses for the stages: the values of the dependent variables, their present
        values, and zero.
        """
        dependent = self.space.dependent
        level = {
            stage: point.get(dependent[k % len(dependent)], ONE)
            for k, stage in enumerate(self.space.stages)
        }
        yield {name: level[split(name)[0]] for name in self.names}
        if all(name in point for name in self.names):
            yield {}
            yield {name: -point[name] for name in self.names}
        yield dict.fromkeys(self.names, ZERO)

    def _newton(self, point: Point) -> Point | None:
        """The stages by Newton's method from those in the point; None if it does not converge."""
        for _ in range(ITERATIONS):
            if (found := self.eliminate(point)) is None:
                return None
            steps = found[0].solve()
            point |= {name: (point[name] + step).mid() for name, step in steps.items()}
            if all(
                abs(step.mid()) <= 4 * step.rad() + abs(point[n]) * arb(2) ** (8 - ctx.prec)
                for n, step in steps.items()
            ):
                return {name: point[name] for name in self.names}
        return None


def stages_of(model: Model, stages: Collection[str] | None = None) -> Stages:
    """The solver for some or all of the stages, in the scheme with its shifts."""
    chosen = tuple(sorted(model.space.stages if stages is None else stages))
    return model.memo(("stages", chosen), lambda: Stages(model, model.staged, chosen))


def unlisted(model: Model, symmetries: Collection[str]) -> list[str]:
    """The stages for which at least one of these symmetries gives no formula."""
    tables = [
        model.generators[name] if name in model.generators else model.discrete[name].moves
        for name in symmetries
    ]
    return [stage for stage in model.space.stages if any(stage not in table for table in tables)]
