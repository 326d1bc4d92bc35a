"""Judging the change of a sum over a periodic grid, for the claims that are about one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import arb

from ...arithmetic.arrays import Array, floats
from ...arithmetic.balls import ZERO, nonzero, show
from ...sampling.search import Tally
from ...sampling.trials import ROUND_OFF, Failed, Held, Skipped, Trial
from ...schemes.level_array import is_finite
from ..core.context import Context, listing
from .harness import HANDFUL, Claim, place, search
from .samples import Sample, Samples

HIDDEN = 1e-3  # of the terms of a sum: with more round-off than this, that it holds means nothing
TAIL = 100  # times the change that has spread to the outer half of the padding: a bound on what crosses the seam
NOT_REAL = Skipped("the density is not real on the data, or on what the step makes of them")
UNSTEADY = Skipped("the coefficients do not join up at the seam, and no constant state is at rest there")
SEAM = "the seam, where the coefficients or the spacing do not join up; data and steps were kept from reaching it"


@dataclass(frozen=True)
class Terms:
    """Those of some sums, with a row for each sum and a column for each point."""

    before: Array
    after: Array
    record: dict[str, Any]  # what else a counterexample shows
    witness: Callable[[int, float, bool], dict[str, Any]]  # from a row, its change, and whether it may fall


@dataclass(frozen=True)
class Sum:
    """`terms` gives them once for each enclosure of the step. With `may_fall`, only a rise is a failure."""

    samples: Samples
    subject: str  # as in "the sum of u"
    terms: Callable[[Sample], Iterator[Terms]]
    excess: Callable[[Sample], float] | None = None
    may_fall: bool = False

    def search(self, context: Context, purpose: str) -> Tally:
        """Where the two ends of the grid differ, something may rightly cross between them. A failure then counts
        only if it shows on data that keep clear of the seam as well.
        """
        claim = Claim(self.samples, self._trials, self.excess)
        if self.samples.joins_up:
            return search(context, purpose, claim)
        if not (tally := search(context.quietly(), purpose, claim)).failure:
            return tally
        tally = search(context, purpose, replace(claim, padded=True))
        tally.unjudged[SEAM] += tally.valid
        return tally

    def _trials(self, sample: Sample) -> Iterator[Trial]:
        if sample.rest is None:
            return (self._judged(terms, terms.after - terms.before, sample, ZERO) for terms in self.terms(sample))
        pairs = zip(self.terms(sample), self.terms(sample.at_rest()))
        return (self._clear_of_seam(terms, rest, sample) for terms, rest in pairs)

    def _clear_of_seam(self, terms: Terms, rest: Terms, sample: Sample) -> Trial:
        """Zeros carry nothing over the seam. Other values at rest may, so what they alone do is taken off."""
        drift, changes = rest.after - rest.before, terms.after - terms.before
        spread = (changes - drift)[:, sample.outskirts.ravel()]
        if np.any(sample.rest):
            if self.may_fall and any(map(nonzero, drift.flat)):
                return UNSTEADY
            changes = changes - drift
        tail = sum(change.abs_lower() for change in spread.flat if change.is_finite())
        return self._judged(terms, changes, sample, arb(0, TAIL * tail))

    def _judged(self, terms: Terms, changes: Array, sample: Sample, doubt: arb) -> Trial:
        if not is_finite(changes):
            return NOT_REAL
        scale = float(abs(floats(terms.before)).sum() + abs(floats(terms.after)).sum())
        totals = [row.sum() + doubt for row in changes]
        for k, total in enumerate(totals):
            if total > 0 or (total < 0 and not self.may_fall):
                size = float(abs(total)) / scale if scale else 1.0
                return Failed(lambda: self._described(terms, k, changes[k], sample), size=size)  # noqa: B023
        if all(ZERO in term for term in (*terms.before.flat, *terms.after.flat)):
            return Held()
        resolution = max(float(total.rad()) for total in totals) / scale
        return Held(resolution) if resolution < HIDDEN or all(total < 0 for total in totals) else ROUND_OFF

    def _described(self, terms: Terms, k: int, changes: Array, sample: Sample) -> tuple[str, dict[str, Any]]:
        before, after, total = terms.before[k], terms.after[k], changes.sum()
        subject = self.subject + ("" if len(terms.before) == 1 else f" ({('real', 'imaginary')[k]} part)")
        message = f"a step {'raises' if total > 0 else 'lowers'} {subject} by {show(abs(total), 3)}"
        message += f", from {show(before.sum(), 6)}"
        record = {"change": show(total, 6)} | terms.record
        record |= terms.witness(k, float(total), self.may_fall)
        if not sample.shape:
            return message, record | {"before": show(before[0], 17), "after": show(after[0], 17)}
        shape = [n + 2 * sample.padding for n in sample.shape]
        changed = np.argwhere(np.reshape([nonzero(change) for change in changes], shape))
        if 0 < len(changed) <= HANDFUL:
            parts = (f"{show(changes.reshape(shape)[tuple(index)], 3)} at {place(index)}" for index in changed)
            message += f". Its terms change by {listing(parts)}"
        by_point = {name: floats(row).reshape(shape).tolist() for name, row in (("before", before), ("after", after))}
        return message, record | {"points": changed.tolist(), "terms": by_point}
