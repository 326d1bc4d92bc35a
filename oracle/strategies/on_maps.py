"""A strategy for point transformations."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from hypothesis import reject
from hypothesis import strategies as st

from ..cases.case import CaseLike, load, model_of
from ..errors import CaseError
from ..formulas.calculus import substitute
from ..formulas.printer import text
from ..formulas.space import Space
from ..groups.transformation import Transformation

_BENDS: list[Callable[[sp.Expr], sp.Expr]] = [lambda z: z, lambda z: z**2, sp.sin]
_STRETCHES = [
    (lambda z: 2 * z + 1, lambda z: (z - 1) / 2),
    (lambda z: -z, lambda z: -z),
    (sp.exp, sp.log),
    (sp.sinh, sp.asinh),
]


def _may_meet(space: Space, a: str, b: str) -> bool:
    """True if a transformation may mix two variables: both or neither are stages, and they lie at
    one place.

    On a staggered grid the coordinates are needed at every place, so they mix only with each other.
    """
    if space.staggered and (a in space.independent) != (b in space.independent):
        return False
    return (a in space.stages) == (b in space.stages) and space.place(a) == space.place(b)


@st.composite
def transformations(draw: Any, case: CaseLike, *, max_factors: int = 2) -> Transformation:
    """Invertible point transformations that keep the variables' names.

    They are products of shears z → z + a·f(w), stretches of one variable and swaps of two. Any
    variables may meet, so most are nonlinear or mix dependent with independent ones.
    """
    loaded = load(case)
    space = model_of(loaded).space
    names = space.variables
    forward = backward = {name: sp.Symbol(name) for name in names}
    for _ in range(draw(st.integers(1, max_factors))):
        first = draw(st.sampled_from(names))
        partners = [name for name in names if name != first and _may_meet(space, first, name)]
        second = draw(st.sampled_from(partners or [first]))
        kind = draw(
            st.sampled_from(["shear", "shear", "stretch", "swap"] if partners else ["stretch"])
        )
        z = sp.Symbol(first)
        w = sp.Symbol(second)
        if kind == "shear":
            bend = (
                draw(st.sampled_from([1, -1, 2, -2, 3, 5])) * draw(st.sampled_from(_BENDS))(w) / 10
            )
            step = {first: z + bend}
            undo = {first: z - bend}
        elif kind == "stretch":
            there, back = draw(st.sampled_from(_STRETCHES))
            step = {first: there(z)}
            undo = {first: back(z)}
        else:
            step = undo = {first: w, second: z}
        forward = forward | {name: substitute(expr, forward) for name, expr in step.items()}
        backward = {name: substitute(expr, undo) for name, expr in backward.items()}
    try:
        return Transformation(
            loaded,
            map={n: text(e) for n, e in forward.items()},
            inverse={n: text(e) for n, e in backward.items()},
        )
    except CaseError:  # the domain is so wide that a stretch overflows it
        return reject()
