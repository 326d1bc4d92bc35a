"""Ordering unknowns that depend on one another."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def blocks(needs: Mapping[T, Iterable[T]]) -> list[list[T]]:
    """The strongly connected components, each after those it needs (Tarjan's method, without recursion)."""
    number: dict[T, int] = {}
    low: dict[T, int] = {}
    waiting: list[T] = []
    found = []
    for root in needs:
        if root in number:
            continue
        number[root] = low[root] = len(number)
        path = [(root, iter(needs[root]), len(waiting))]
        waiting.append(root)
        while path:
            node, edges, start = path[-1]
            for other in edges:
                if other in needs and other not in number:
                    number[other] = low[other] = len(number)
                    path.append((other, iter(needs[other]), len(waiting)))
                    waiting.append(other)
                    break
                if other in low:
                    low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] == number[node]:
                    found.append(waiting[start:])
                    for member in waiting[start:]:
                        del low[member]
                    del waiting[start:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return found
