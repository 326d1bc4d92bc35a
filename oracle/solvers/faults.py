"""The ways in which a user's code can fail to answer."""

from typing import Any


class Fault(Exception):
    """The code hung, crashed or returned nonsense. The text completes the sentence "the code
    ...".
    """

    input: dict[str, Any] | None = None  # the arguments of the call, as a counterexample shows them
    state: Any = None  # the State from which those were made


class Refusal(Fault):
    """The code raised an exception or exited. Correct code may do so on a size or step that it
    rejects.
    """


class NotFinite(Fault):
    """The code returned NaN or infinity."""


class UnequalEnds(Fault):
    """The code returned different values at the first point of an axis and at its repetition."""


class Hung(Fault):
    """The code did not answer in time."""


class Unrepeatable(Fault):
    """The code gave two different answers to the same input."""
