"""The functions that formulas may call.

SymPy's own Abs, sign, Min, Max and atan2 reason about complex arguments, which is slow and leaves
re() and im() in derivatives. Everything here is real, so these are plain classes with real
derivatives.
"""

from functools import cache
from typing import Any

import sympy as sp
from sympy import Expr


class Sign(sp.Function):
    """The sign of a real number. Its derivative is taken as 0; `Jump` has the part that this leaves
    out.
    """

    @classmethod
    def eval(cls, a: Expr) -> Expr | None:
        return sp.sign(a) if a.is_Rational else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.S.Zero


class Slope(Sign):
    """The derivative of abs. It is the sign, but any value in [-1, 1] at zero, so that a kink
    decides no verdict.
    """


class Jump(sp.Function):
    """Jump(a, k) is the kth derivative of 2δ(a), which is what differentiating sign(a) leaves at a
    = 0.
    """

    def fdiff(self, argindex: int = 1) -> Expr:
        return Jump(self.args[0], self.args[1] + 1)


class Abs(sp.Function):
    """The absolute value of a real number."""

    @classmethod
    def eval(cls, a: Expr) -> Expr | None:
        return abs(a) if a.is_Rational else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return Slope(self.args[0])


class Max(sp.Function):
    """The larger of two real numbers."""

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr | None:
        if a == b:
            return a
        if a.is_Rational and b.is_Rational:
            return max(a, b)
        return None

    def fdiff(self, argindex: int = 1) -> Expr:
        return (1 + Slope(self.args[argindex - 1] - self.args[2 - argindex])) / 2


class Min(sp.Function):
    """The smaller of two real numbers."""

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr | None:
        if a == b:
            return a
        if a.is_Rational and b.is_Rational:
            return min(a, b)
        return None

    def fdiff(self, argindex: int = 1) -> Expr:
        return (1 - Slope(self.args[argindex - 1] - self.args[2 - argindex])) / 2


class Atan2(sp.Function):
    """Atan2(y, x) is the angle of the point (x, y), from -π to π."""

    @classmethod
    def eval(cls, y: Expr, x: Expr) -> Expr | None:
        return sp.atan2(y, x) if y.is_Rational and x.is_Rational else None

    def fdiff(self, argindex: int = 1) -> Expr:
        y, x = self.args
        return (x if argindex == 1 else -y) / (x**2 + y**2)


class Arbitrary(sp.Function):
    """A partial derivative, of the given orders, of the user's arbitrary function `label`."""

    label: str
    orders: tuple[int, ...]

    def fdiff(self, argindex: int = 1) -> Expr:
        orders = tuple(k + (i == argindex - 1) for i, k in enumerate(self.orders))
        return arbitrary(self.label, orders)(*self.args)


@cache
def arbitrary(label: str, orders: tuple[int, ...]) -> Any:
    """The SymPy function for the derivative of these orders of the arbitrary function `label`."""
    return type(f"{label}@{orders}", (Arbitrary,), {"label": label, "orders": orders})


KINKS = (Sign, Abs, Max, Min)
_PLAIN = ["exp", "sqrt", "erf", "sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan"]
_HYPERBOLIC = ["sinh", "cosh", "tanh", "coth", "sech", "csch", "asinh", "acosh", "atanh"]

BUILTIN: dict[str, Any] = {name: getattr(sp, name) for name in _PLAIN + _HYPERBOLIC} | {
    "ln": sp.log,
    "log": sp.log,
    "acot": lambda a: sp.atan(1 / a),
    "asec": lambda a: sp.acos(1 / a),
    "acsc": lambda a: sp.asin(1 / a),
    "acoth": lambda a: sp.atanh(1 / a),
    "asech": lambda a: sp.acosh(1 / a),
    "acsch": lambda a: sp.asinh(1 / a),
    "atan2": Atan2,
    "abs": Abs,
    "sign": Sign,
    "min": Min,
    "max": Max,
}
BUILTIN |= {
    "arc" + name[1:]: BUILTIN[name]
    for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2")
}
RESERVED = frozenset(BUILTIN) | {"pi", "diff"}


def name_of(call: Expr) -> str:
    """The name of a built-in function as a formula spells it."""
    name = type(call).__name__.lower()
    return {"log": "ln", "slope": "sign"}.get(name, name)


def is_known(call: Expr) -> bool:
    """True if a function can be written in a formula: it is built in, or one of the case's own."""
    return isinstance(call, Arbitrary) or name_of(call) in BUILTIN
