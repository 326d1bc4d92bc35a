"""The signs that formulas have throughout a domain."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from random import Random

import sympy as sp
from flint import arb
from sympy import Expr

from ..arithmetic.balls import precision
from ..arithmetic.program import Program, evaluate
from ..formulas.calculus import names_in, nodes, substitute
from ..formulas.functions import Arbitrary
from ..formulas.space import split

BOXES = 400  # the most pieces of the domain that the search for a negative value looks at
SignOf = Callable[[Expr], int]


def signs_on(
    domain: Mapping[str, tuple[float, float]],
    steps: Collection[str] = (),
    may_leave: Callable[[str], bool] = lambda name: False,
) -> SignOf:
    """A function that gives the sign of a formula throughout the domain, at any site; 0 if it
    cannot be told.

    The `steps` are positive. A symbol that `may_leave` the domain can take any value.
    """

    @lru_cache(maxsize=4096)
    def sign(expr: Expr) -> int:
        if expr.is_Mul or isinstance(expr, sp.exp):
            return math.prod(map(sign, expr.args)) if expr.is_Mul else 1
        if expr.is_Pow and (base := sign(expr.base)) and (base > 0 or expr.exp.is_Integer):
            return 1 if base > 0 or expr.exp.is_even else -1
        if expr.is_Add and len(signs := set(map(sign, expr.args))) == 1 and 0 not in signs:
            return signs.pop()
        names = names_in(expr)
        if expr.is_Symbol and expr.name in steps and expr.name not in domain:
            return 1
        if expr.is_Rational:
            return int(sp.sign(expr))
        if any(split(n)[0] not in domain or may_leave(n) for n in names) or any(
            isinstance(n, Arbitrary) for n in nodes(expr)
        ):
            return 0
        with precision(64):
            value = evaluate(
                expr, {n: arb(domain[split(n)[0]][0]).union(domain[split(n)[0]][1]) for n in names}
            )
        if value > 0:
            return 1
        if value < 0:
            return -1
        return 0

    return sign


def negative_somewhere(
    expr: Expr, domain: Mapping[str, tuple[float, float]], steps: Collection[str]
) -> bool:
    """Whether a formula is negative on a part of the domain, on stencils shrunk to a point.

    A formula with a symbol that has no range, such as a derivative, says nothing about the domain.
    """
    names = {name: split(name)[0] for name in names_in(expr)}
    expr = substitute(
        expr,
        {
            n: sp.S.Zero if n in steps and n not in domain else sp.Symbol(v)
            for n, v in names.items()
        },
    )
    if not names_in(expr) <= domain.keys() or any(
        isinstance(node, Arbitrary) for node in nodes(expr)
    ):
        return False
    program = Program([expr])
    order = sorted(names_in(expr))
    rng = Random(0)
    boxes = [{name: domain[name] for name in order}] if order else []
    with precision(64):
        # The list grows: a box on which the sign is undecided adds its two halves.
        for count, box in enumerate(boxes):
            if program({name: arb(rng.uniform(*ends)) for name, ends in box.items()})[0] < 0:
                return True
            if (
                count < BOXES
                and not program({name: arb(a).union(b) for name, (a, b) in box.items()})[0] >= 0
            ):
                name = max(
                    order, key=lambda n: (box[n][1] - box[n][0]) / (domain[n][1] - domain[n][0])
                )
                low, high = box[name]
                boxes += [
                    box | {name: (low, (low + high) / 2)},
                    box | {name: ((low + high) / 2, high)},
                ]
    return False
