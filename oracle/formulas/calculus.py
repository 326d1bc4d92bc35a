"""Walking, substituting and differentiating formulas.

Named sub-expressions make formulas graphs with shared nodes. SymPy's own methods walk them as
trees, which is exponential in the depth of sharing, so these visit each node once.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain

import sympy as sp
from sympy import Expr

from .functions import KINKS, Jump, Sign


def nodes(*roots: Expr) -> Iterator[Expr]:
    """Every distinct sub-expression, children before parents."""
    return iter(
        _below(roots[0])
        if len(roots) == 1
        else dict.fromkeys(chain.from_iterable(map(_below, roots)))
    )


@lru_cache(maxsize=4096)
def _below(root: Expr) -> tuple[Expr, ...]:
    """The distinct sub-expressions of one formula, children before parents."""
    found: dict[Expr, None] = {}
    stack = [(root, iter(root.args))]
    while stack:
        for child in stack[-1][1]:
            if not child.args:
                found[child] = None
            elif child not in found:
                stack.append((child, iter(child.args)))
                break
        else:
            found[stack.pop()[0]] = None
    return tuple(found)


@lru_cache(maxsize=4096)
def names_in(expr: Expr) -> frozenset[str]:
    """The names of the symbols in a formula."""
    return frozenset(node.name for node in nodes(expr) if node.is_Symbol)


def names_in_all(exprs: Iterable[Expr]) -> set[str]:
    """The names of the symbols in any of some formulas."""
    return {name for expr in exprs for name in names_in(expr)}


def has_kinks(exprs: Iterable[Expr]) -> bool:
    """True if some formula is piecewise: it contains abs, sign, min or max."""
    return any(isinstance(node, KINKS) for node in nodes(*exprs))


def switches_in(exprs: Iterable[Expr]) -> list[Expr]:
    """The formulas whose signs select the branches of abs, sign, min and max, each once up to its
    own sign.
    """
    found: dict[Expr, None] = {}
    for node in nodes(*exprs):
        if isinstance(node, KINKS):
            argument = node.args[0] - node.args[1] if len(node.args) == 2 else node.args[0]
            if names_in(argument) and -argument not in found:
                found[argument] = None
    return list(found)


def rewrite(expr: Expr, rule: Callable[[Expr], Expr], *, leaves_only: bool = False) -> Expr:
    """Apply a rule to every node, from the leaves up."""
    done: dict[Expr, Expr] = {}
    for node in nodes(expr):
        args = tuple(done[child] for child in node.args)
        rebuilt = node if all(new is old for new, old in zip(args, node.args)) else node.func(*args)
        done[node] = rebuilt if args and leaves_only else rule(rebuilt)
    return done[expr]


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace symbols by name, all at once."""
    if not any(name in values for name in names_in(expr)):
        return expr
    return rewrite(
        expr, lambda leaf: values.get(leaf.name, leaf) if leaf.is_Symbol else leaf, leaves_only=True
    )


def derivative_along(expr: Expr, field: Mapping[str, Expr], *, jumps: bool = False) -> Expr:
    """The derivative of a formula along a vector field, which is given by its coefficient for each
    symbol.

    The result is valid between the switches of a piecewise formula. With `jumps` it has a delta
    function at each jump of `sign`, and is valid across them too, as a proof needs.
    """
    rate: dict[Expr, Expr] = {}
    for node in nodes(expr):
        if node.is_Symbol:
            rate[node] = field.get(node.name, sp.S.Zero)
        elif jumps and isinstance(node, Sign):
            rate[node] = Jump(node.args[0], 0) * rate[node.args[0]]
        else:
            moving = [i for i, child in enumerate(node.args) if rate[child] is not sp.S.Zero]
            rate[node] = (
                sp.Add(*(_partial(node, i) * rate[node.args[i]] for i in moving))
                if moving
                else sp.S.Zero
            )
    return rate[expr]


@lru_cache(maxsize=4096)
def partial_derivative(expr: Expr, name: str) -> Expr:
    """The partial derivative of a formula by the symbol with this name."""
    return derivative_along(expr, {name: sp.S.One})


def _partial(node: Expr, i: int) -> Expr:
    """The derivative of one operation by its argument number `i`."""
    if node.is_Add:
        return sp.S.One
    if node.is_Mul:
        return sp.Mul(*node.args[:i], *node.args[i + 1 :])
    if node.is_Pow:
        return node * sp.log(node.base) if i else node.exp * node.base ** (node.exp - 1)
    return node.fdiff(i + 1)


@lru_cache(maxsize=4096)
def depth_and_size(expr: Expr) -> tuple[int, int]:
    """The depth and the number of nodes of a formula written out in full."""
    known: dict[Expr, tuple[int, int]] = {}
    for node in nodes(expr):
        below = [known[child] for child in node.args]
        known[node] = (1 + max((d for d, _ in below), default=0), 1 + sum(n for _, n in below))
    return known[expr]


def size(expr: Expr) -> int:
    """The number of nodes of a formula written out in full."""
    return depth_and_size(expr)[1]


def is_real(expr: Expr) -> bool:
    """False if some constant part of the formula is infinite, undefined or complex."""
    undefined = (sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo)
    return not any(
        node in undefined
        or isinstance(node, sp.AccumBounds)
        or (node.is_Pow and node.base.is_Rational and node.base < 0 and node.exp.is_Rational)
        for node in nodes(expr)
    )
