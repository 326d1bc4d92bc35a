"""The short forms of a lattice: [grid], and equations such as x = n*h that give points by their
indices.
"""

import sympy as sp

from ..formulas.calculus import names_in, substitute
from ..formulas.isolate import candidate_roots
from ..formulas.space import INDEX, Space, at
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
