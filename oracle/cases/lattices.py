"""The short forms of a lattice: [grid], and equations such as x = n*h that give points by their
indices.
"""

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from ..formulas.calculus import names_in, rewrite, substitute
from ..formulas.isolate import candidate_roots
from ..formulas.space import INDEX, Space, at, split
from .tables import Formulas


def grid_equations(space: Space, grid: dict[str, str]) -> dict[str, str]:
    """The lattice equations that [grid] stands for.

    Each variable grows by its step along its own index, and is constant along the others.
    """
    equations = {}
    for x, step in grid.items():
        for axis, index in enumerate(space.indices):
            later = at(x, space.unit(axis))
            if space.independent[axis] == x:
                equations[f"{x}_step"] = f"{later} - {x} = {step}"
            else:
                equations[f"{x}_fixed_{index}"] = f"{later} = {x}"
    return equations


def with_counted_signs(expr: Expr, space: Space, counters: Mapping[str, str]) -> Expr:
    """A formula in which (-1)^x is written with the index that x equals, and so is real."""

    def counted(node: Expr) -> Expr:
        if not (node.is_Pow and node.base.is_negative):
            return node
        indices = {
            name: sp.Symbol(INDEX + counters[x])
            + (space.site(name) or space.origin)[space.indices.index(counters[x])]
            for name in names_in(node.exp)
            if (x := split(name)[0]) in counters
        }
        return node.base ** substitute(node.exp, indices)

    return rewrite(expr, counted)


def tied_indices(space: Space, lattice: Formulas) -> tuple[Formulas, Formulas]:
    """The indices that equations such as x = n*h give in terms of the points, and the lattice
    without indices.

    In that second form, each such equation is replaced by equations between differences.
    """
    tied = Formulas()
    relative = dict(lattice)
    for label, expr in lattice.items():
        expr = substitute(expr, tied)
        indices = sorted(name for name in names_in(expr) if name.startswith(INDEX))
        absolute = space.sites(names_in(expr)) == [space.origin] and not space.names_dependent(expr)
        if absolute and len(indices) == 1 and (roots := candidate_roots(expr, indices[0])):
            tied[indices[0]] = root = max(
                roots, key=lambda root: not root.could_extract_minus_sign()
            )
            del relative[label]
            for axis, index in enumerate(space.indices):
                change = (
                    space.shift(root, space.unit(axis)) - root - int(INDEX + index == indices[0])
                )
                relative[f"{label} along {index}"] = sp.together(change).as_numer_denom()[0]
    return tied, {label: substitute(expr, tied) for label, expr in relative.items()}
