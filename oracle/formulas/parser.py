"""The formula parser: recursive descent from tokens to SymPy objects. Nothing is ever evaluated as
code.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, reduce

import sympy as sp
from sympy import Expr

from .. import limits
from ..errors import CaseError, did_you_mean
from . import constants
from .bounded import bounded
from .calculus import depth_and_size, is_real, names_in, partial_derivative
from .complex_parts import NOT_ANALYTIC, UNIT, joined
from .functions import BUILTIN, RESERVED, arbitrary
from .space import INDEX, Position, Space, at
from .tokens import Token, spelt_out, tokenize

# Function calls allowed for one formula. Nested `diff` can make a short text arbitrarily expensive.
PARSING_CALLS = 5_000_000


@dataclass(frozen=True)
class Scope:
    """What the names in a formula mean: the variables of a `Space`, fixed values, and
    definitions.
    """

    space: Space
    # The names that stand for a given formula, such as fixed parameters.
    values: Mapping[str, Expr] = field(default_factory=dict)
    # The text of each named sub-expression.
    defines: Mapping[str, str] = field(default_factory=dict)
    total: bool = False  # whether diff along an independent variable is the total derivative
    derivative: Callable[[Expr, str], Expr] = partial_derivative  # what diff means otherwise
    _parsed: dict[str, Expr] = field(default_factory=dict, init=False)

    @cached_property
    def declared(self) -> list[str]:
        """Every name that the case declares."""
        space = self.space
        return [
            *space.variables,
            *space.constants,
            *self.values,
            *self.defines,
            *space.functions,
            *space.indices,
            *(space.complex or ()),
        ]

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        return {spelt_out(name): name for name in ["pi", *self.declared]} | {
            name: name for name in self.declared
        }

    def resolve(self, name: str) -> str:
        """The declared name that a typed one stands for: θ may be typed for theta, and theta for
        θ.
        """
        known = self._by_spelling.get(name) or self._by_spelling.get(spelt_out(name))
        if known or self.space.jet(name):
            return known or name
        space = self.space
        spelt = replace(
            space,
            independent=tuple(map(spelt_out, space.independent)),
            dependent=tuple(map(spelt_out, space.dependent)),
        )
        jet = spelt.jet(spelt_out(name))
        if jet:
            return space.derivative(space.dependent[spelt.dependent.index(jet[0])], jet[1])
        return name

    def define(self, name: str) -> Expr:
        """A named sub-expression as a formula.

        Those that it uses are parsed first, in a loop, so that a long chain of definitions needs no
        recursion.
        """
        path = [name]
        while name not in self._parsed:
            try:
                used = (
                    self.resolve(t.text)
                    for t in tokenize(self.defines[path[-1]])
                    if t.kind == "name"
                )
                missing = next(
                    (n for n in used if n in self.defines and n not in self._parsed), None
                )
                if missing in path:
                    cycle = " -> ".join([*path[path.index(missing) :], missing])
                    raise CaseError(f"the definitions are cyclic: {cycle}")
                if missing:
                    path.append(missing)
                else:
                    self._parsed[path[-1]] = parse(self.defines[path[-1]], self)
                    path.pop()
            except CaseError as error:
                raise error.at(key=f"define.{path[-1]}") from None
        return self._parsed[name]


def parse_sides(text: str, scope: Scope) -> tuple[Expr, Expr | None]:
    """The two sides of `a = b`, or an expression and None."""

    sides = bounded(lambda: _Parser(tokenize(text), scope).sides(), PARSING_CALLS)
    if sides is None:
        raise CaseError("the formula is too large or too deeply nested to work with")
    return sides


def parse(text: str, scope: Scope) -> Expr:
    """A formula with no equals sign."""
    left, right = parse_sides(text, scope)
    if right is not None:
        raise CaseError("an expression is expected here, without '='")
    return left


def parse_equation(text: str, scope: Scope) -> Expr:
    """The residual of an equation: its left side less its right side."""
    left, right = parse_sides(text, scope)
    return left if right is None else left - right


class _Parser:
    """Parses one list of tokens. The methods `sides`, `sum`, `product`, `signed` and `atom` are the
    grammar's rules.
    """

    def __init__(self, tokens: list[Token], scope: Scope):
        self.tokens = tokens
        self.scope = scope
        self.space = scope.space
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *kinds: str) -> Token | None:
        """The next token if it is of one of these kinds, which is then consumed; otherwise None."""
        if self.next.kind not in kinds:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, kind: str) -> Token:
        """Consume the next token, which must be of this kind."""
        if token := self.take(kind):
            return token
        found = self.next
        before = self.tokens[self.position - 1]
        if found.kind in ("name", "number", "(", "√") and before.kind in (
            "name",
            "number",
            ")",
            "]",
        ):
            raise CaseError(
                f"an operator is missing: write {before.text}*{found.text}", column=found.column
            )
        wanted = {"end": "the end of the formula", "number": "a whole number"}.get(kind, repr(kind))
        raise CaseError(f"expected {wanted}, found {_shown(found)}", column=found.column)

    def build(self, token: Token, make: Callable[[], Expr]) -> Expr:
        """The node that `make` builds. Any error in it is reported at the column of `token`."""
        try:
            result = make()
        except CaseError as error:
            error.column = error.column or token.column
            raise
        if not is_real(result) or (not names_in(result) and result.is_extended_real is False):
            raise CaseError(
                "this is not a real number (a division by zero, or a complex value)",
                column=token.column,
            )
        return result

    def sides(self) -> tuple[Expr, Expr | None]:
        if self.next.kind == "end":
            raise CaseError("the formula is empty")
        left = self.sum()
        right = self.sum() if self.take("=") else None
        self.expect("end")
        return _within_limits(left), right if right is None else _within_limits(right)

    def sum(self) -> Expr:
        terms = [self.product()]
        while self.next.kind in ("+", "-"):
            terms.append(self.product())
        return constants.checked(sp.Add(*terms))

    def product(self) -> Expr:
        factors = self.signed()
        while operator := self.take("*", "/"):
            more = self.signed()
            factors += (
                more
                if operator.kind == "*"
                else [self.reciprocal(operator, factor) for factor in more]
            )
            if len(factors) > 64:
                factors = [constants.checked(sp.Mul(*factors))]
        return constants.checked(sp.Mul(*factors))

    def reciprocal(self, token: Token, factor: Expr) -> Expr:
        return self.build(token, lambda: 1 / factor)

    def signed(self) -> list[Expr]:
        """One factor as a list, with a minus sign as a factor of its own, since SymPy would
        multiply that into a bracket.
        """
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign.kind == "-"
        self.depth += 1
        if self.depth > limits.NESTING:
            raise CaseError(
                f"the formula is nested deeper than the limit of {limits.NESTING}",
                column=self.next.column,
            )
        value = self.atom()
        if operator := self.take("^"):
            base = value
            exponent = sp.Mul(*self.signed())
            value = self.build(operator, lambda: constants.power(base, exponent))
        self.depth -= 1
        return [sp.S.NegativeOne, value] if negative else [value]

    def atom(self) -> Expr:
        token = self.next
        if self.take("number"):
            return self.build(token, lambda: constants.number(token.text))
        if self.take("("):
            inner = self.sum()
            self.expect(")")
            return inner
        if self.take("√"):
            radicand = self.atom() if self.next.kind != "√" else sp.Mul(*self.signed())
            return self.build(token, lambda: sp.sqrt(radicand))
        if not self.take("name"):
            raise CaseError(
                f"expected a number, a name or '(', found {_shown(token)}", column=token.column
            )
        name = self.scope.resolve(token.text)
        if (
            name in self.space.functions
            or name in BUILTIN
            or name == "diff"
            or self.is_built_in(name, NOT_ANALYTIC)
        ):
            return self.call(token, name)
        return self.symbol(token, name)

    def is_built_in(self, name: str, among: Collection[str]) -> bool:
        """True if the name has its built-in meaning for complex formulas. A name that the case
        declares wins.
        """
        return self.space.complex is not None and name in among and name not in self.scope.declared

    def integers(self, token: Token, count: int, what: str) -> Position:
        """The `count` numbers of a bracketed list whose '[' has been read. Offsets may be
        fractions.
        """
        values: list[int | Fraction] = []
        while True:
            sign = self.take("+", "-")
            bracket = self.take("(")  # ½ reads as (1/2)
            digits = self.next
            if not re.fullmatch(r"\d+|\d*\.\d{1,6}" if what == "offsets" else r"\d+", digits.text):
                cause = f"{what} are plain numbers, as in u[1,0], but here is {_shown(digits)}"
                raise CaseError(cause, column=digits.column)
            if len(digits.text) > 9 or Fraction(digits.text) > limits.OFFSET:
                raise CaseError(f"{what} are limited to {limits.OFFSET}", column=digits.column)
            value = Fraction(self.expect("number").text) * (-1 if sign and sign.kind == "-" else 1)
            if what == "offsets" and self.take("/"):
                if not re.fullmatch(r"[1-9]\d{0,5}", self.next.text):
                    raise CaseError(
                        f"expected a fraction such as 1/2, found {_shown(self.next)}",
                        column=self.next.column,
                    )
                value /= int(self.expect("number").text)
            if bracket:
                self.expect(")")
            values.append(int(value) if value.denominator == 1 else value)
            if not self.take(","):
                break
        self.expect("]")
        if len(values) != count:
            cause = f"wrong number of {what}: '{token.text}' has {len(values)}, but needs {count}"
            raise CaseError(cause, column=token.column)
        return tuple(values)

    def symbol(self, token: Token, name: str) -> Expr:
        """The value of a name that is no function, with any offsets that follow it."""
        space, scope = self.space, self.scope
        if parts := self.parts(name):
            start = self.position
            real = self.symbol(token, parts[0])
            self.position = start  # the offsets serve both
            return joined((real, self.symbol(token, parts[1])))
        if self.is_built_in(name, ("i", "I")):
            return UNIT
        if name in space.variables or name in scope.defines:
            offset = (
                self.integers(token, len(space.origin), "offsets")
                if self.take("[")
                else space.origin
            )
            if name in scope.defines:
                return space.shift(scope.define(name), offset)
            return sp.Symbol(at(name, offset))
        if name in scope.values:
            value = scope.values[name]
        elif name in space.constants:
            value = sp.Symbol(name)
        elif name in space.indices:
            value = sp.Symbol(INDEX + name)
        elif name == "pi":
            value = sp.pi
        elif jet := space.jet(name):
            if sum(jet[1]) > limits.DERIVATIVE_ORDER:
                raise CaseError(
                    f"derivatives are limited to order {limits.DERIVATIVE_ORDER}",
                    column=token.column,
                )
            value = sp.Symbol(space.derivative(*jet))
        else:
            raise CaseError(self.unknown(name), column=token.column)
        if self.next.kind == "[":
            raise CaseError(
                f"'{name}' is not a variable, so it takes no offsets", column=self.next.column
            )
        return value

    def parts(self, name: str) -> list[str]:
        """The names of the two parts of a complex variable, parameter or derivative; none for
        anything else.
        """
        for whole, pair in (self.space.complex or {}).items():
            names = [part + name.removeprefix(whole) for part in pair]
            if name == whole or (
                name.startswith(whole + "_")
                and self.space.jet(names[0])
                and not self.space.jet(name)
            ):
                return names
        return []

    def unknown(self, name: str) -> str:
        """The message for a name that is not declared, with the likeliest remedy."""
        space = self.space
        if name in ("i", "I", "conj", "re", "im", "arg") and space.complex is None:
            return (
                f"unknown name '{name}'; for complex values, list the variables that have them:"
                ' complex = ["u"]'
            )
        if self.next.kind == "(":
            hint = (
                did_you_mean(name, [*RESERVED, *space.functions])
                or "; declare it under [functions]"
            )
            return f"unknown function '{name}'{hint}"
        derivatives = [
            f"{u}_{x * k}" for u in space.dependent for x in space.independent for k in (1, 2, 3)
        ]
        hint = did_you_mean(
            name, [*self.scope.declared, "pi", *(derivatives if "_" in name else [])]
        )
        if name == "e":
            hint = "; write exp(...) for the exponential"
        elif len(name) == 2 and all(letter in self.scope.declared for letter in name):
            hint = f"; did you mean '{name[0]}*{name[1]}'?"
        return (
            f"unknown name '{name}'{hint or '; declare it under [parameters], [define] or steps'}"
        )

    def call(self, token: Token, name: str) -> Expr:
        """A call of the named function, whose arguments come next."""
        arity = self.space.functions.get(
            name, 2 if name.endswith("atan2") or name == "arctan2" else 1
        )
        orders = self.primes(token, arity) if name in self.space.functions else ()
        if not self.take("("):
            raise CaseError(f"'{name}' is a function: write {name}(...)", column=token.column)
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.expect(")")
        if name == "diff":
            return self.build(token, lambda: self.diff(args))
        if name in ("min", "max"):
            if not 2 <= len(args) <= limits.NESTING:
                raise CaseError(
                    f"'{name}' takes 2 to {limits.NESTING} arguments", column=token.column
                )
            return reduce(BUILTIN[name], args)
        if len(args) != arity:
            raise CaseError(
                f"'{name}' takes {arity} argument(s), not {len(args)}", column=token.column
            )
        if orders:
            return arbitrary(name, orders)(*args)
        if self.is_built_in(name, NOT_ANALYTIC):
            return self.build(token, lambda: NOT_ANALYTIC[name](args[0]))
        return self.build(token, lambda: constants.call(BUILTIN[name], *args))

    def primes(self, token: Token, arity: int) -> tuple[int, ...]:
        """The derivative orders in A''(x) or F'[1,0](u, r)."""
        count = 0
        while self.take("'"):
            count += 1
        if count == 1 and self.take("["):
            orders = self.integers(token, arity, "derivative orders")
        elif count and arity > 1:
            raise CaseError(
                f"give the order for each argument, as in {token.text}'[1,0](...)",
                column=token.column,
            )
        else:
            orders = (count,) * arity
        if min(orders) < 0 or sum(orders) > limits.DERIVATIVE_ORDER:
            raise CaseError(
                f"derivative orders run from 0 to {limits.DERIVATIVE_ORDER}", column=token.column
            )
        return orders

    def diff(self, args: list[Expr]) -> Expr:
        """The derivative that diff(expr, x, ...) stands for."""
        expr, names = args[0], []
        for arg in args[1:]:
            if arg.is_Symbol:
                names.append(arg.name)
            elif arg.is_Integer and names and 1 <= arg <= limits.DERIVATIVE_ORDER:
                names += names[-1:] * (int(arg) - 1)
            else:
                raise CaseError("write diff(expr, x), diff(expr, x, t) or diff(expr, x, 2)")
        if not 1 <= len(names) <= limits.DERIVATIVE_ORDER:
            raise CaseError(
                f"diff takes a formula and 1 to {limits.DERIVATIVE_ORDER} variables: diff(expr, x)"
            )
        for name in names:
            total = self.scope.total and name in self.space.independent
            expr = (
                self.space.total(expr, self.space.independent.index(name))
                if total
                else self.scope.derivative(expr, name)
            )
            if self.space.order(_within_limits(expr)) > limits.DERIVATIVE_ORDER:
                raise CaseError(f"derivatives are limited to order {limits.DERIVATIVE_ORDER}")
        return expr


def _shown(token: Token) -> str:
    return token.text if token.kind == "end" else repr(token.text[:30])


def _within_limits(expr: Expr) -> Expr:
    """The formula unchanged. Raises a CaseError if it is too deep or too large when written out."""
    depth, count = depth_and_size(expr)
    if depth > limits.EXPANDED_NESTING or count > limits.EXPANDED_NODES:
        raise CaseError(
            "with its definitions written out, the formula is past the limit of"
            f" {limits.EXPANDED_NESTING} levels or {limits.EXPANDED_NODES} nodes"
        )
    return expr
