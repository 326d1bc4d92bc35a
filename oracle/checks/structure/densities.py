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

# A rise of a sum by fewer epsilons of its terms than this is round-off, which the hill climb must
# not follow.
GUARD = 64


class Density:
    """A density of a claim about a sum. It has one part if it is real, and two if it is complex."""

    def __init__(self, samples: Samples, parts: Sequence[Expr]):
        self.samples = samples
        self.parts = parts
        self.window = Window(samples, parts)
        self.guard = GUARD * float_rounding(samples.stepper)

    def terms(self, sample: Sample) -> Iterator[Terms]:
        """The terms of the sum before and after a step, once for each enclosure of the step."""

        def witness(k: int, change: float, may_fall: bool) -> dict[str, Any]:
            return self.samples.stepper.witnessed(changed_sum, self.window, sample, self.parts[k], change, may_fall)

        for sheet in self.window.in_balls(sample):
            before, after = (self.window.values(sheet, level) for level in (-2, -1))
            yield Terms(before, after, output_of(self.samples, sheet), witness)

    def rise(self, sample: Sample) -> float:
        """The rise of the sum in a step, as a share of the total change of its terms. The hill
        climb maximises this.
        """
        sheet = self.window.in_floats(sample)
        before, after = (self.window.values(sheet, level) for level in (-2, -1))
        noise = self.guard * float(abs(before).sum() + abs(after).sum())
        return (float((after - before).sum()) - noise) / (float(abs(after - before).sum()) + noise or 1) - (not noise)


def output_of(samples: Samples, sheet: Sheet) -> dict[str, Any]:
    """The data after the step, for a counterexample."""
    level = sheet.level(-1)
    return {"output": {u: floats(level[u]).tolist() for u in samples.roles.dependent}}
