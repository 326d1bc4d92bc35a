"""The ways in which a user's code can fail to answer."""

from typing import Any


class Fault(Exception):
    """The code hung, crashed or returned nonsense, which no other input would mend."""

    input: dict[str, Any] | None = None  # as a counterexample has it
    state: Any = None  # from which that input was made


class Refusal(Fault):
    """The code raised or exited. Correct code may do that on a size or a step that it does not take."""


class NotFinite(Fault):
    """The code returned NaN or infinity."""


class Hung(Fault):
    """The code did not answer in time."""


class Unrepeatable(Fault):
    """The code gave two answers to one input."""
