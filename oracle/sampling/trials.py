"""How a trial ends: the claim held, the trial was skipped for a reason, or it failed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..arithmetic.zeros import Doubt


@dataclass(frozen=True)
class Held:
    resolution: float | None = None  # for code: the smallest relative defect that would have shown
    unjudged: Mapping[str, int] = field(default_factory=dict)  # points that were left out, by reason


@dataclass(frozen=True)
class Skipped:
    """Nothing was judged. A sampler that finds no subject for a trial returns one too."""

    reason: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.reason}; {self.remedy}" if self.remedy else self.reason


@dataclass(frozen=True)
class Failed:
    """Most failures are discarded while shrinking, so the details are worked out on demand."""

    describe: Callable[[], tuple[str, dict[str, Any]]]  # the message and the counterexample
    certify: Callable[[], bool] = lambda: False
    size: float = math.inf  # of the defect; shrinking must not make it look like round-off


Trial = Held | Skipped | Failed

HELD = Held()
NOT_REAL = Skipped(Doubt.NOT_REAL.value)
ROUND_OFF = Skipped(Doubt.ROUND_OFF.value)
