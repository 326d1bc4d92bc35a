"""Graph algorithms for ordering equations and matching them to their unknowns."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

import numpy as np
import scipy

T = TypeVar("T", bound=Hashable)


def solution_order(needs: Mapping[T, Iterable[T]]) -> list[list[T]]:
    """The groups of unknowns that must be solved together, each group after those that it needs.

    `needs` lists for each unknown the names that its equation contains; names that are not keys are
    known already. The groups are the strongly connected components of that graph.
    """
    unknowns = list(needs)
    number = {unknown: k for k, unknown in enumerate(unknowns)}
    edges = [(number[a], number[b]) for a in unknowns for b in needs[a] if b in number]
    with suppress(CycleError):  # most graphs have no cycle, and SciPy takes long to load
        return _in_order(unknowns, edges, range(len(unknowns)))
    matrix = scipy.sparse.coo_matrix(
        (np.ones(len(edges)), tuple(zip(*edges))), (len(unknowns),) * 2
    )
    labels = scipy.sparse.csgraph.connected_components(matrix, connection="strong")[1]
    return _in_order(unknowns, edges, labels.tolist())


def _in_order(
    unknowns: list[T], edges: list[tuple[int, int]], labels: Sequence[int]
) -> list[list[T]]:
    """The unknowns grouped by their labels, with the groups in topological order."""
    groups: dict[int, list[T]] = {}
    for unknown, label in zip(unknowns, labels):
        groups.setdefault(label, []).append(unknown)
    sorter = TopologicalSorter[int](dict.fromkeys(groups, ()))
    for a, b in edges:
        if labels[a] != labels[b]:
            sorter.add(labels[a], labels[b])
    return [groups[label] for label in sorter.static_order()]


def best_assignment(merits: Sequence[Sequence[float]]) -> list[int]:
    """A different column for each row, such that the sum of their merits is the largest.

    The merits are whole numbers. Among equally good assignments the earlier rows get the earlier
    columns, so that the answer does not depend on SciPy's version.
    """
    table = np.array(merits, dtype=float)
    rows, columns = np.indices(table.shape)
    tie_break = columns * float(table.shape[1]) ** -(rows + 1)  # any assignment's sum is below 1
    return scipy.optimize.linear_sum_assignment(table - tie_break, maximize=True)[1].tolist()
