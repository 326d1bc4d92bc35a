"""How a trial ends: the claim held, the trial was skipped for a reason, or it failed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from ..arithmetic.zeros import Undecidable


@dataclass(frozen=True)
class Held:
    """The outcome of a trial in which the claim held."""

    resolution: float | None = None  # for code: the smallest relative defect that would have shown
    # Points that were left out, by reason.
    unjudged: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Skipped:
    """The outcome of a trial that judged nothing, with the reason. A sampler that finds no subject
    returns one too.
    """

    reason: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.reason}; {self.remedy}" if self.remedy else self.reason


class Cause(Enum):
    """Causes of a verdict that other parts of the oracle act on, so that none has to read a
    message.
    """

    OFF_GRID = "the code's grid cannot hold the transformed points, so no values were compared"
    ONLY_LOCAL = "the symmetry holds for small group elements, and breaks at a pole or a branch cut"
    NOT_FOR_SHOCKS = "the run oscillates or blows up at a jump, as schemes for smooth solutions do"
    UNREPEATABLE = "the code gave two answers to one input"
    ORACLE_BUG = "the oracle itself raised an exception"


class Diagnosis(NamedTuple):
    """The cause of a failure, with a sentence that ends its message."""

    cause: Cause
    remark: str = ""


@dataclass(frozen=True)
class Failed:
    """The outcome of a trial in which the claim is broken.

    Most failures are discarded while shrinking, so the details are functions, called on demand.
    """

    describe: Callable[[], tuple[str, dict[str, Any]]]  # the message and the counterexample
    certify: Callable[[], bool] = lambda: False  # whether the failure is rigorous
    size: float = math.inf  # of the defect; shrinking must not make it look like round-off
    diagnose: Callable[[], Diagnosis | None] = lambda: None


Trial = Held | Skipped | Failed

HELD = Held()
NOT_REAL = Skipped(Undecidable.NOT_REAL.value)
ROUND_OFF = Skipped(Undecidable.ROUND_OFF.value)
