"""Laurent series in one small quantity, with formulas in normal form as coefficients."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import product

import sympy as sp
from sympy import Expr

from ..formulas.calculus import nodes, partial_derivative
from ..formulas.functions import Abs, Atan2, Max, Min, Sign, Slope
from .normal import RationalField, RationalFunction

EXACT = 10**6  # stands for an infinite power: a series that is known up to it has no remainder


@dataclass(slots=True)
class Laurent:
    """Σ terms[k]·h^k + O(h^known). Only `width` powers are kept, counted from the lowest."""

    field: RationalField
    terms: dict[int, RationalFunction]  # by rising power
    known: int
    width: int

    def made(self, terms: Mapping[int, RationalFunction], known: int = EXACT) -> "Laurent":
        """A series of the same kind with these terms, cut to its width."""
        kept = [k for k in sorted(terms) if k < known and terms[k]]
        if kept and kept[-1] >= kept[0] + self.width:
            known = kept[0] + self.width
        return Laurent(self.field, {k: terms[k] for k in kept if k < known}, known, self.width)

    @property
    def lowest(self) -> int:
        """The power of the leading term."""
        return next(iter(self.terms), self.known)

    @property
    def leading(self) -> RationalFunction:
        """The leading coefficient. Raises ZeroDivisionError if no term is known."""
        if not self.terms:
            raise ZeroDivisionError
        return self.terms[self.lowest]

    def __add__(self, other: "Laurent") -> "Laurent":
        known = min(self.known, other.known)
        both = {
            k: self.terms[k] + c for k, c in other.terms.items() if k in self.terms and k < known
        }
        return self.made(self.terms | other.terms | both, known)

    def __sub__(self, other: "Laurent") -> "Laurent":
        return self + other.times(-self.field.one)

    def times(self, factor: RationalFunction, shift: int = 0) -> "Laurent":
        """The series times a constant factor and h to the power `shift`."""
        return self.made({k + shift: c * factor for k, c in self.terms.items()}, self.known + shift)

    def __mul__(self, other: "Laurent") -> "Laurent":
        known = min(self.known + other.lowest, other.known + self.lowest, EXACT)
        cut = self.lowest + other.lowest + self.width
        terms = dict[int, RationalFunction]()
        for (i, a), (j, b) in product(self.terms.items(), other.terms.items()):
            if i + j >= cut:
                known = min(known, cut)
            elif i + j < known:
                terms[i + j] = terms[i + j] + a * b if i + j in terms else a * b
        return self.made(terms, known)

    def power(self, exponent: Fraction) -> "Laurent":
        """The series to a rational power. Raises ArithmeticError if that needs a fractional power
        of h.
        """
        if exponent.denominator == 1 and exponent >= 0:
            if exponent:
                return reduce(Laurent.__mul__, [self] * int(exponent))
            return self.made({0: self.field.one})
        shift = self.lowest * exponent
        lead = self.leading
        if shift.denominator != 1:
            raise ArithmeticError
        a = self.times(lead**-1, -self.lowest)
        count = 1 if len(a.terms) == 1 and a.known > EXACT // 2 else min(a.known, self.width)
        parts = [self.field.one]
        for d in range(1, count):  # the recurrence for the powers of a series that starts with 1
            steps = (
                a.terms[k] * parts[d - k] * self.field.lift(((exponent + 1) * k - d) / d)
                for k in a.terms
                if 0 < k <= d
            )
            parts.append(sum(steps, self.field.zero))
        unit = self.made(dict(enumerate(parts)), a.known if count == 1 else count)
        return unit.times(self.field.power(lead, exponent), int(shift))


def expand(
    expr: Expr, one: Laurent, value_of: Callable[[str], Laurent], done: dict[Expr, Laurent]
) -> Laurent:
    """The series of a formula, from those of its symbols. Raises ArithmeticError if it has none.

    `one` is the series 1, and `done` keeps the series of the sub-expressions between calls.
    """
    field = one.field
    for node in nodes(expr):
        if node not in done:
            args = [done[child] for child in node.args]
            if node.is_Symbol:
                done[node] = value_of(node.name)
            elif not args:
                done[node] = one.times(field(node))
            elif node.is_Add or node.is_Mul:
                done[node] = reduce(Laurent.__add__ if node.is_Add else Laurent.__mul__, args)
            elif node.is_Pow and node.exp.is_Rational:
                done[node] = args[0].power(Fraction(node.exp.p, node.exp.q))
            elif isinstance(node, Abs | Sign | Max | Min):
                done[node] = _piecewise(node, args, one)
            else:
                done[node] = _taylor(node, args, one)
    return done[expr]


def _piecewise(node: Expr, args: list[Laurent], one: Laurent) -> Laurent:
    """The series of abs, sign, min or max, whose branch the leading term selects."""
    gap = args[0] - args[1] if len(args) == 2 else args[0]
    sign = one.field.apply(Slope(sp.Symbol("@")), [gap.leading]) if gap.terms else one.field.zero
    if len(args) == 1:
        return (gap if isinstance(node, Abs) else one).times(sign)
    return (args[0] + args[1] + gap.times(sign if isinstance(node, Max) else -sign)).times(
        one.field.one / 2
    )


def _taylor(node: Expr, args: list[Laurent], one: Laurent) -> Laurent:
    """The series of a smooth function, by Taylor's formula about the constant terms of its
    arguments.
    """
    field = one.field
    if isinstance(node, Atan2):
        args = [a.times(field.one, -min(b.lowest for b in args)) for a in args]
    if any(a.lowest < 0 or a.known < 1 for a in args):
        raise ArithmeticError
    slots = [sp.Symbol(f"@{i}") for i in range(len(args))]
    base = {slot: a.terms.get(0, field.zero) for slot, a in zip(slots, args)}
    changes = [a - one.times(base[slot]) for slot, a in zip(slots, args)]
    smallest = min(change.lowest for change in changes)
    known = min(smallest + one.width, EXACT)
    total = one.made({}, known)
    pending = [(node.func(*slots), one, (0,) * len(args))]
    while pending:
        derivative, monomial, orders = pending.pop()
        values = dict(base)
        for part in nodes(derivative):
            if part not in values:
                values[part] = field.apply(part, [values[child] for child in part.args])
        total += monomial.times(values[derivative] / math.prod(map(math.factorial, orders)))
        for i in range(max((i for i, k in enumerate(orders) if k), default=0), len(args)):
            if monomial.lowest + changes[i].lowest < total.known:
                raised = (*orders[:i], orders[i] + 1, *orders[i + 1 :])
                pending.append(
                    (partial_derivative(derivative, slots[i].name), monomial * changes[i], raised)
                )
    return total
