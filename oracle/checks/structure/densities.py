"""A density's terms before and after a step."""

from collections.abc import Iterator, Sequence
from typing import Any

from sympy import Expr

from ...arithmetic.arrays import floats
from ...grids.stepper import float_rounding
from ...schemes.level_array import Sheet
from .before_after import Window
from .reproducer import changed_sum
from .samples import Sample, Samples
from .sums import Terms

GUARD = 64  # epsilons of a sum's terms: a climb does not chase a rise that is smaller


class Density:
    def __init__(self, samples: Samples, parts: Sequence[Expr]):
        self.samples, self.parts, self.window = samples, parts, Window(samples, parts)
        self.guard = GUARD * float_rounding(samples.stepper)

    def terms(self, sample: Sample) -> Iterator[Terms]:
        def witness(k: int, change: float, may_fall: bool) -> dict[str, Any]:
            return self.samples.stepper.witnessed(changed_sum, self.window, sample, self.parts[k], change, may_fall)

        for sheet in self.window.in_balls(sample):
            before, after = (self.window.values(sheet, level) for level in (-2, -1))
            yield Terms(before, after, output_of(self.samples, sheet), witness)

    def rise(self, sample: Sample) -> float:
        """That of the sum, as a share of how much its terms change."""
        sheet = self.window.in_floats(sample)
        before, after = (self.window.values(sheet, level) for level in (-2, -1))
        noise = self.guard * float(abs(before).sum() + abs(after).sum())
        return (float((after - before).sum()) - noise) / (float(abs(after - before).sum()) + noise or 1) - (not noise)


def output_of(samples: Samples, sheet: Sheet) -> dict[str, Any]:
    level = sheet.level(-1)
    return {"output": {u: floats(level[u]).tolist() for u in samples.roles.dependent}}
