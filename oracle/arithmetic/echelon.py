"""Sparse Gaussian elimination on balls. An entry whose ball holds zero counts as zero."""

import heapq
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from flint import arb

from .balls import ONE, ZERO

# The column of a row's constant term: a row stands for Σ row[k]·x[k] + row[CONSTANT] = 0.
CONSTANT = ""
Row = dict[Any, arb]


class Echelon:
    """A linear system in row echelon form, to which rows are added one at a time. Its length is its
    rank.

    `prefer` ranks the columns as pivots; by default the largest entry is taken. With `rounded`,
    radii are dropped, since long eliminations inflate them far beyond the true error.
    """

    def __init__(
        self,
        rows: Iterable[Row] = (),
        *,
        prefer: Callable[[Any], Any] | None = None,
        rounded: bool = False,
    ):
        self.prefer = prefer
        self.rounded = rounded
        self.rows: list[tuple[Any, Row]] = []
        self.pivots: dict[Any, int] = {}
        for row in rows:
            self.add(row)

    def __len__(self) -> int:
        return len(self.rows)

    def reduce(self, row: Mapping[Any, arb]) -> Row:
        """The remainder of a row after the pivot columns have been eliminated from it."""
        rest = dict(row)
        queue = [self.pivots[column] for column in rest if column in self.pivots]
        heapq.heapify(queue)
        while queue:
            pivot, known = self.rows[heapq.heappop(queue)]
            factor = rest.pop(pivot)
            for column, entry in known.items():
                if column in rest:
                    rest[column] -= factor * entry
                else:
                    rest[column] = -factor * entry
                    if column in self.pivots:
                        heapq.heappush(queue, self.pivots[column])
        return {
            column: entry
            for column, entry in rest.items()
            if column == CONSTANT or ZERO not in entry
        }

    def add(self, row: Mapping[Any, arb]) -> Any:
        """Add a row, and return its pivot column; None if it depends on the rows before it."""
        rest = self.reduce(row)
        columns = [column for column in rest if column != CONSTANT]
        if not columns:
            return None
        pivot = max(columns, key=self.prefer or (lambda column: abs(rest[column]).mid()))
        self.insert(pivot, rest)
        return pivot

    def insert(self, pivot: Any, rest: Row) -> None:
        """Add a row that is already reduced, with a pivot of the caller's choice."""
        scale = ONE / rest.pop(pivot)
        self.pivots[pivot] = len(self.rows)
        self.rows.append(
            (pivot, {k: (v * scale).mid() if self.rounded else v * scale for k, v in rest.items()})
        )

    def solve(self, free: Mapping[Any, arb] | None = None) -> Row:
        """The value of each pivot's unknown, by back substitution. The other unknowns are those in
        `free`, or 0.
        """
        values = {CONSTANT: ONE, **(free or {})}
        for pivot, row in reversed(self.rows):
            value = -sum(
                (entry * values[column] for column, entry in row.items() if column in values), ZERO
            )
            values[pivot] = value.mid() if self.rounded else value
        return {pivot: values[pivot] for pivot in self.pivots}

    def null_space(self, columns: Iterable[Any]) -> list[Row]:
        """A basis of the null space, with one vector for each of the `columns` that is no pivot.

        That vector is 1 in its own column, and 0 in the other free ones.
        """
        vectors = [
            self.solve({column: ONE}) | {column: ONE}
            for column in columns
            if column not in self.pivots
        ]
        return [
            {column: entry for column, entry in vector.items() if ZERO not in entry}
            for vector in vectors
        ]


def is_finite(rows: Iterable[Mapping[Any, arb]]) -> bool:
    """True if every entry of every row is finite."""
    return all(map(arb.is_finite, [entry for row in rows for entry in row.values()]))
