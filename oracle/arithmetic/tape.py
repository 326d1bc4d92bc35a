"""Formulas flattened to a list of elementary operations, with automatic differentiation."""

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp
from sympy import Expr

from ..formulas.calculus import nodes
from ..formulas.functions import Arbitrary, Jump, Slope, name_of

WAVES = 3  # an arbitrary function is a constant plus this many sine waves
Operation = tuple[str, Any, Any]
RECIPROCALS = {
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
    "coth": "tanh",
    "sech": "cosh",
    "csch": "sinh",
}


def coefficient(function: str, role: str, wave: int = 0, argument: int = 0) -> str:
    """The name of the input that holds an arbitrary function's mean, or a wave's amplitude, phase
    or frequency.
    """
    return f"{function}@{role}{wave}.{argument}"


class Tape:
    """A list of elementary operations, each a kind with up to two arguments.

    An argument is the position of an earlier operation. Equal operations are stored once.
    """

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self._positions: dict[Operation, int] = {}
        self._recorded: dict[Expr, int] = {}
        self.one = self.number(1)
        self.minus_one = self.number(-1)

    def emit(self, kind: str, a: Any = None, b: Any = None) -> int:
        """The position of an operation, which is appended if it is new."""
        operation = (kind, a, b)
        position = self._positions.setdefault(operation, len(self.operations))
        if position == len(self.operations):
            self.operations.append(operation)
        return position

    def number(self, p: int, q: int = 1) -> int:
        return self.emit("number", Fraction(p, q))

    def times(self, a: int, b: int) -> int:
        if self.one in (a, b):
            return a if b == self.one else b
        if self.minus_one in (a, b):
            return self.emit("neg", a if b == self.minus_one else b)
        return self.emit("mul", min(a, b), max(a, b))

    def power(self, a: int, n: int) -> int:
        if n < 0:
            return self.emit("div", self.one, self.power(a, -n))
        if n <= 1:
            return a if n else self.one
        half = self.power(a, n // 2)
        return self.times(self.emit("square", half), a if n % 2 else self.one)

    def record(self, expr: Expr) -> int:
        """Put a formula on the tape, and return the position of its value."""
        recorded = self._recorded
        for node in () if expr in recorded else nodes(expr):
            if node not in recorded:
                recorded[node] = self._node(node, [recorded[child] for child in node.args])
        return recorded[expr]

    def _node(self, node: Expr, args: list[int]) -> int:
        """The position of one node of a formula, from those of its arguments."""
        if node.is_Symbol:
            return self.emit("input", node.name)
        if node.is_Rational:
            return self.number(node.p, node.q)
        if node is sp.pi:
            return self.emit("pi")
        if node is sp.E:
            return self.emit("exp", self.one)
        if node.is_Add:
            return reduce(self._add, sorted(args, key=lambda a: self.operations[a][0] == "neg"))
        if node.is_Mul:
            return self._product(args)
        if node.is_Pow:
            if node.exp.is_Integer:
                return self.power(args[0], node.exp.p)
            if node.exp.is_Rational and node.exp.q == 2:
                return self.power(self.emit("sqrt", args[0]), node.exp.p)
            return self.emit("pow", *args)
        if isinstance(node, Jump):
            return self.number(0)
        if isinstance(node, Arbitrary):
            return self._arbitrary(node, args)
        if not node.is_Function:  # an infinity or the imaginary unit
            return self.emit("div", self.one, self.number(0))
        name = "slope" if isinstance(node, Slope) else name_of(node)
        if name in RECIPROCALS:
            return self.emit("div", self.one, self.emit(RECIPROCALS[name], args[0]))
        return self.emit(name, *args)

    def _add(self, a: int, b: int) -> int:
        kind, inner, _ = self.operations[b]
        return self.emit("sub", a, inner) if kind == "neg" else self.emit("add", a, b)

    def _product(self, args: list[int]) -> int:
        above, below = [], []
        for a in args:
            if self.operations[a][:2] == ("div", self.one):
                below.append(self.operations[a][2])
            elif a != self.minus_one:
                above.append(a)
        result = reduce(self.times, above, self.one)
        if below:
            result = self.emit("div", result, reduce(self.times, below))
        return self.emit("neg", result) if self.minus_one in args else result

    def _arbitrary(self, node: Arbitrary, args: list[int]) -> int:
        """A derivative of an arbitrary function, as that of its sum of sine waves."""

        def given(role: str, wave: int = 0, argument: int = 0) -> int:
            return self.emit("input", coefficient(node.label, role, wave, argument))

        order = sum(node.orders)
        terms = [] if order else [given("mean")]
        for wave in range(WAVES):
            angle = given("phase", wave)
            factor = given("amplitude", wave)
            for i, (a, k) in enumerate(zip(args, node.orders)):
                angle = self.emit("add", angle, self.times(given("frequency", wave, i), a))
                factor = self.times(factor, self.power(given("frequency", wave, i), k))
            term = self.times(factor, self.emit("cos" if order % 2 else "sin", angle))
            terms.append(self.emit("neg", term) if order % 4 >= 2 else term)
        return reduce(self._add, terms)

    def arguments(self, position: int) -> list[int]:
        """The positions of an operation's arguments."""
        kind, a, b = self.operations[position]
        if kind in ("input", "number", "pi"):
            return []
        if b is None:
            return [a]
        return [a, b]

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The operations that the outputs depend on, in order."""
        found = set()
        stack = list(outputs)
        while stack:
            position = stack.pop()
            if position not in found:
                found.add(position)
                stack += self.arguments(position)
        return sorted(found)

    def partial(self, position: int, which: int) -> int | None:
        """The position of an operation's derivative by one of its arguments; None if that is
        zero.
        """
        kind, a, b = self.operations[position]
        emit, one = self.emit, self.one
        match kind:
            case "sign" | "slope":
                return None
            case "add":
                return one
            case "sub":
                return self.minus_one if which else one
            case "neg":
                return self.minus_one
            case "mul":
                return a if which else b
            case "square":
                return emit("add", a, a)
            case "div":
                return emit("neg", emit("div", position, b)) if which else emit("div", one, b)
            case "pow":
                return self.times(position, emit("ln", a) if which else emit("div", b, a))
            case "atan2":
                return emit(
                    "div",
                    emit("neg", a) if which else b,
                    emit("add", emit("square", a), emit("square", b)),
                )
            case "max" | "min":
                wins = emit("sub", a, b) if (kind == "max") != bool(which) else emit("sub", b, a)
                return self.times(self.number(1, 2), emit("add", one, emit("slope", wins)))
            case "abs":
                return emit("slope", a)
            case "exp":
                return position
            case "ln":
                return emit("div", one, a)
            case "sqrt":
                return emit("div", self.number(1, 2), position)
            case "sin" | "sinh" | "cosh":
                return emit({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[kind], a)
            case "cos":
                return emit("neg", emit("sin", a))
            case "tan" | "tanh":
                return emit("add" if kind == "tan" else "sub", one, emit("square", position))
            case "atan" | "atanh":
                return emit(
                    "div", one, emit("add" if kind == "atan" else "sub", one, emit("square", a))
                )
            case "asin" | "acos" | "asinh":
                root = emit(
                    "sqrt", emit("add" if kind == "asinh" else "sub", one, emit("square", a))
                )
                return emit("div", self.minus_one if kind == "acos" else one, root)
            case "acosh":
                return emit("div", one, emit("sqrt", emit("sub", emit("square", a), one)))
            case "erf":
                factor = emit("div", self.number(2), emit("sqrt", emit("pi")))
                return self.times(factor, emit("exp", emit("neg", emit("square", a))))
        raise NotImplementedError(kind)

    def gradient(self, output: int, names: Iterable[str]) -> dict[str, int]:
        """The positions of one output's derivatives by the named inputs that it depends on, in
        reverse mode.
        """
        wanted, live = set(names), set()
        order = self.needed([output])
        for position in order:
            kind, a, _ = self.operations[position]
            if (kind == "input" and a in wanted) or any(
                arg in live for arg in self.arguments(position)
            ):
                live.add(position)
        adjoint = {output: self.one}
        result = {}
        for position in reversed(order):
            if position not in adjoint or position not in live:
                continue
            if self.operations[position][0] == "input":
                result[self.operations[position][1]] = adjoint[position]
            for which, arg in enumerate(self.arguments(position)):
                if arg in live and (rate := self.partial(position, which)) is not None:
                    term = self.times(adjoint[position], rate)
                    adjoint[arg] = self._add(adjoint[arg], term) if arg in adjoint else term
        return result
