"""The one exception type for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


class CaseError(ValueError):
    """Bad input. The text names the file, the key and the cause."""

    def __init__(
        self,
        cause: str,
        *,
        file: str | None = None,
        key: str | None = None,
        column: int | None = None,
    ):
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.key = key
        self.column = column

    def __str__(self) -> str:
        key = f"{self.key}, column {self.column}" if self.key and self.column else self.key
        return ": ".join(part for part in (self.file, key, self.cause) if part)

    def at(self, *, file: str | None = None, key: str | None = None) -> "CaseError":
        """Fill in the parts of the location that are not known yet."""
        self.file = self.file or file
        self.key = self.key or key
        return self


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    close = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    return f"; did you mean '{by_folded[close[0]]}'?" if close else ""
