"""Solving for a scheme's stages on a stencil, and what is then left of its equations."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from flint import arb, ctx

from ..arithmetic.balls import ONE, ZERO, Point
from ..arithmetic.echelon import CONSTANT, Echelon, Row, is_finite
from ..arithmetic.program import System
from ..cases.model import Model
from ..cases.stages import stage_values
from ..cases.tables import Field
from ..formulas.calculus import names_in, partial
from ..formulas.space import split

ITERATIONS = 40  # of Newton's method. It needs a dozen once it converges, for any number of digits that is allowed
WEAK = 1e-3  # an equation that holds a stage this much more weakly, or only through others, is used for it last
INFLATION = 16  # times the last correction, which is the error but for its square


class Stages:
    """The values of some stages in some equations. `also` are symbols by which what is left is differentiated."""

    def __init__(self, model: Model, equations: Field, stages: Collection[str], also: Sequence[str] = ()):
        space = self.space = model.space
        self.names = sorted(
            {n for expr in equations.values() for n in stage_values(space, expr) if split(n)[0] in stages}
        )

        def is_update(label: str) -> bool:
            levels = {
                site[space.time]
                for n in names_in(equations[label])
                if split(n)[0] in space.dependent and (site := space.site(n))
            }
            return len(levels) > 1

        self.labels = sorted(equations, key=is_update)  # a stage is taken from its own equation, not from the update
        self._exprs = [equations[label] for label in self.labels]
        self.system = System(self._exprs, [*self.names, *also])

    @property
    def is_linear(self) -> bool:
        slopes = (partial(expr, name) for expr in self._exprs for name in names_in(expr).intersection(self.names))
        return all(names_in(slope).isdisjoint(self.names) for slope in slopes)

    def eliminate(self, point: Point, extra: Mapping[str, Row] | None = None) -> tuple[Echelon, dict[str, Row]] | None:
        """The linearised equations that fix the stages, and the rest with the stages taken out. `extra` replaces the
        residuals by other entries, by equation.
        """
        values, slopes = self.system(point)
        echelon, left = Echelon(), {}
        queue = [(label, value, row, False) for label, value, row in zip(self.labels, values, slopes)]
        for label, value, row, was_put_off in queue:
            full = row | ({CONSTANT: value} if extra is None else extra[label])
            if not is_finite([full]):
                return None
            rest = echelon.reduce(full)
            sizes = {name: abs(rest[name]).mid() for name in self.names if name in rest}
            if not sizes:
                left[label] = rest
            elif was_put_off or any(max(sizes.values()) > WEAK * abs(row[n]).mid() for n in sizes if n in row):
                echelon.insert(max(sizes, key=sizes.__getitem__), rest)
            else:
                queue.append((label, value, row, True))
        return echelon, left

    def solutions(self, point: Point) -> Iterator[tuple[Point, dict[str, Row]]]:
        """From several starts: the point with balls for its stages, and the equations that are left."""
        for start in self._starts(point):
            if (solved := self._newton({name: value.mid() for name, value in (point | start).items()})) is None:
                continue
            if (found := self.eliminate(point | solved)) is not None:
                radii = {name: arb(0, INFLATION * step.abs_upper()) for name, step in found[0].solve().items()}
                yield point | {name: solved[name] + radii.get(name, ZERO) for name in self.names}, found[1]

    def _starts(self, point: Point) -> Iterator[Point]:
        """A stage is mostly a value of a dependent variable, a rate or a change; or it is near what it was."""
        dependent = self.space.dependent
        level = {stage: point.get(dependent[k % len(dependent)], ONE) for k, stage in enumerate(self.space.stages)}
        yield {name: level[split(name)[0]] for name in self.names}
        if all(name in point for name in self.names):
            yield {}
            yield {name: -point[name] for name in self.names}
        yield dict.fromkeys(self.names, ZERO)

    def _newton(self, point: Point) -> Point | None:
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
    """For the scheme with its shifts: some of its stages, or all."""
    chosen = tuple(sorted(model.space.stages if stages is None else stages))
    return model.memo(("stages", chosen), lambda: Stages(model, model.staged, chosen))


def unlisted(model: Model, symmetries: Collection[str]) -> list[str]:
    """The stages that some of these symmetries do not say how to move."""
    tables = [model.generators[name] if name in model.generators else model.discrete[name].moves for name in symmetries]
    return [stage for stage in model.space.stages if any(stage not in table for table in tables)]
