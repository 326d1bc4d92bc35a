"""A normal form for formulas: quotients of polynomials in symbols and transcendental atoms.

Equal normal forms mean equal values wherever the formulas are real and no argument of `sign`
vanishes. The converse can fail. Work is counted in polynomial terms, so what is proved does not
depend on the machine.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from itertools import compress
from random import Random
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx
from sympy import Expr

from ..formulas.calculus import names_in, nodes, partial_derivative
from ..formulas.functions import Abs, Arbitrary, Atan2, Max, Min, Sign, Slope
from ..formulas.space import INDEX

FlintPolynomial = Any
ATOMS = 256  # the most atoms in one field
INDEPENDENT = 31  # the most exponents, or angles, among which a linear relation is sought


class TooLarge(ArithmeticError):
    """The bound on work has been reached."""


@dataclass(eq=False, slots=True)
class RationalFunction:
    """A formula in normal form: the quotient top/bottom of two polynomials in the atoms of a field.

    It is false if it is zero.
    """

    field: "RationalField"
    top: FlintPolynomial
    bottom: FlintPolynomial

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __add__(self, other: "RationalFunction | int") -> "RationalFunction":
        f = self.field
        b = self.field.lift(other)
        if self.bottom == b.bottom:
            return f.quotient(self.top + b.top, self.bottom)
        shared = self.bottom.gcd(b.bottom)
        mine = self.bottom / shared
        theirs = b.bottom / shared
        return f.quotient(
            f.times(self.top, theirs) + f.times(b.top, mine), f.times(self.bottom, theirs)
        )

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(self.field, -self.top, self.bottom)

    def __sub__(self, other: "RationalFunction | int") -> "RationalFunction":
        return self + -self.field.lift(other)

    def __mul__(self, other: "RationalFunction | int") -> "RationalFunction":
        f = self.field
        b = self.field.lift(other)
        for number, rest in ((b, self), (self, b)):
            if number.top.is_constant() and number.bottom.is_one() and number:  # nothing can cancel
                return RationalFunction(f, f.times(rest.top, number.top), rest.bottom)
        return f.quotient(f.times(self.top, b.top), f.times(self.bottom, b.bottom))

    def __truediv__(self, other: "RationalFunction | int") -> "RationalFunction":
        return self * self.field.lift(other) ** -1

    def __pow__(self, n: int) -> "RationalFunction":
        if n < 0:
            return self.field.quotient(self.bottom, self.top) ** -n
        if n <= 1:
            return self if n else self.field.one
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half

    def rational(self) -> Fraction | None:
        """The value as a fraction if it is constant, and otherwise None."""
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        if self:
            return _fraction(self.top.leading_coefficient() / self.bottom.leading_coefficient())
        return Fraction(0)

    @property
    def key(self) -> str:
        """A string that is the same for equal elements."""
        return f"{self.top}|{self.bottom}"


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


@cache
def _ring(atoms: int) -> tuple[Any, tuple[FlintPolynomial, ...]]:
    """The ring of polynomials in so many atoms, and its generators."""
    context = fmpq_mpoly_ctx.get(("g", atoms), "lex")
    return context, context.gens()


@cache
def _test_point(seed: int) -> list[int]:
    """A random integer for each atom."""
    return Random(seed).sample(range(2, 10**6), ATOMS)


def _factor(
    polynomial: FlintPolynomial, name: str
) -> tuple[Any, list[tuple[FlintPolynomial, int]]]:
    """The factors of a polynomial whose text is `name`, found in a ring of just its own atoms,
    which is far quicker.
    """
    if len(polynomial) < 2:
        return polynomial.factor()
    used = sorted(set(map(int, re.findall(r"g(\d+)", name))))
    constant, found = polynomial.project_to_context(
        _ring(len(used))[0], {i: k for k, i in enumerate(used)}
    ).factor()
    return constant, [
        (f.project_to_context(polynomial.context(), dict(enumerate(used))), k) for f, k in found
    ]


def atoms_needed(*exprs: Expr) -> int:
    """The number of atoms to allow for some formulas. Every operation costs in proportion, used or
    not.
    """
    kinds = (
        1 if n.is_Symbol else 4 * (n.is_Function or (n.is_Pow and not n.exp.is_Integer))
        for n in nodes(*exprs)
    )
    return 8 * (1 + sum(kinds) // 8)


class RationalField:
    """The rational functions in the atoms met so far. Call it on a formula to get the normal form.

    An atom is a symbol, or a part such as exp(x) or a root that is not rational in the others.
    Relations between atoms, such as sin² + cos² = 1, are applied as they arise. `sign` gives the
    sign of a formula where it is known, and else 0. TooLarge is raised once `work` terms have been
    computed.
    """

    def __init__(
        self,
        sign: Callable[[Expr], int] = lambda expr: 0,
        *,
        atoms: int = 128,
        work: int = 3_000_000,
    ):
        self.context, self.generators = _ring(min(atoms, ATOMS))
        self.sign = sign
        self.work = work
        # Newer atoms get lower numbers, and so lead in the relations.
        self.meanings: dict[int, Expr] = {}
        self.relations: dict[int, tuple[int, FlintPolynomial]] = {}
        self.exponents: dict[int, RationalFunction] = {}
        self.logarithms: dict[int, RationalFunction] = {}
        self.angles: list[
            tuple[RationalFunction, Callable[[], tuple[RationalFunction, RationalFunction]]]
        ] = []
        self.switches: set[int] = set()  # the atoms that stand for an unknown sign
        self._positive: set[str] = set()  # exponentials
        self._roots: set[str] = set()  # never negative, but they may vanish
        # Signs of factors, without which a formula would not be real.
        self._required: dict[str, RationalFunction] = {}
        self._atoms: dict[tuple[Any, ...], int] = {}
        self._factored: dict[str, tuple[Fraction, list[tuple[FlintPolynomial, int]]]] = {}
        self._written: dict[str, Expr] = {}
        self._done: dict[Expr, RationalFunction] = {}
        self._bound: dict[Expr, Expr] = {}
        self.zero = self.lift(0)
        self.one = self.lift(1)

    def lift(self, value: "RationalFunction | Fraction | int") -> RationalFunction:
        """A number as an element."""
        if isinstance(value, RationalFunction):
            return value
        return self.whole(self.context.constant(fmpq(value.numerator, value.denominator)))

    def whole(self, polynomial: FlintPolynomial) -> RationalFunction:
        """A polynomial as an element."""
        return RationalFunction(self, polynomial, self.context.constant(1))

    def times(self, a: FlintPolynomial, b: FlintPolynomial) -> FlintPolynomial:
        """The product of two polynomials, counted against the work that is left."""
        self.work -= len(a) * len(b) + 10
        if self.work < 0 or a.total_degree() + b.total_degree() > 200:
            raise TooLarge
        return a * b

    def quotient(self, top: FlintPolynomial, bottom: FlintPolynomial) -> RationalFunction:
        """The element top/bottom in lowest terms."""
        top = self.reduced(top)
        bottom = self.reduced(bottom)
        if bottom.is_zero():
            raise ZeroDivisionError
        self.work -= 0 if bottom.is_constant() else 3 * (len(top) + len(bottom))
        if len(top) + len(bottom) > 30_000:
            raise TooLarge
        if bottom.is_one():
            return RationalFunction(self, top, bottom)
        shared = top.gcd(bottom) * bottom.leading_coefficient()
        return RationalFunction(self, top / shared, bottom / shared)

    def may_vanish(self, factor: FlintPolynomial) -> bool:
        """Whether an irreducible factor can be zero in the domain."""
        if str(factor) in self._positive or self._index(factor) in self.switches:
            return False
        return not self.sign(self.polynomial_expr(factor))

    def reduced(self, polynomial: FlintPolynomial) -> FlintPolynomial:
        """A polynomial modulo the relations between the atoms."""
        for i in () if polynomial.is_constant() else sorted(self.relations):
            polynomial %= self.relations[i][1]
        return polynomial

    def factors(
        self, polynomial: FlintPolynomial
    ) -> tuple[Fraction, list[tuple[FlintPolynomial, int]]]:
        """A polynomial's constant factor, and its irreducible factors with their multiplicities."""
        if len(polynomial) > 3000:
            raise TooLarge
        if (name := str(polynomial)) not in self._factored:
            constant, found = _factor(polynomial, name)
            self._factored[name] = (
                _fraction(constant),
                sorted(((f, int(k)) for f, k in found), key=lambda f: str(f[0])),
            )
        constant, factors = self._factored[name]
        return constant, list(factors)

    def atom(self, key: tuple[Any, ...], meaning: Callable[[], Expr]) -> int:
        """The number of the atom with this key. If it is new, `meaning` gives its formula."""
        if key not in self._atoms:
            expr = meaning()
            if len(self._atoms) == len(self.generators):
                raise TooLarge
            self._atoms[key] = len(self.generators) - 1 - len(self._atoms)
            self.meanings[self._atoms[key]] = expr
        return self._atoms[key]

    def generator(self, i: int) -> RationalFunction:
        """Atom number `i` as an element."""
        return self.whole(self.generators[i])

    def _root_of(self, i: int, q: int, value: RationalFunction) -> RationalFunction:
        """Record that an atom's qth power is a polynomial in older atoms."""
        self.relations.setdefault(i, (q, self.generators[i] ** q - value.top / value.bottom))
        return self.generator(i)

    def __call__(self, expr: Expr) -> RationalFunction:
        for node in () if expr in self._done else nodes(expr):
            if node not in self._done:
                bound = self._bound.get(node)
                self._done[node] = (
                    self.apply(node, [self._done[a] for a in node.args])
                    if bound is None
                    else self(bound)
                )
        return self._done[expr]

    def bind(self, name: str, expr: Expr) -> None:
        """From now on, let a symbol stand for a formula."""
        self._bound[sp.Symbol(name)] = expr

    def apply(self, node: Expr, args: list[RationalFunction]) -> RationalFunction:
        """The operation at the top of `node`, on other arguments."""
        if node.is_Rational:
            return self.lift(Fraction(node.p, node.q))
        if node is sp.E:
            return self._exp(self.one)
        if node.is_Symbol or node is sp.pi:
            return self.generator(self.atom((node,), lambda: node))
        if node.is_Add or node.is_Mul:
            return reduce(
                RationalFunction.__add__ if node.is_Add else RationalFunction.__mul__, args
            )
        if not args:
            raise ZeroDivisionError
        if node.is_Pow:
            exponent = args[1].rational()
            if exponent is not None:
                return self.power(args[0], exponent)
            base = args[0].rational()
            if base is None or base > 0:
                return self._exp(args[1] * self._log(args[0]))
            if (sign := self._alternating(args[1])) is not None:
                return sign * self._exp(args[1] * self._log(-args[0]))
        elif (
            not isinstance(node, Arbitrary)
            and (known := self._elementary(node.func, *args)) is not None
        ):
            return known
        key = (node.func, *(a.key for a in args))
        new = key not in self._atoms
        value = self.generator(self.atom(key, lambda: node.func(*map(self.expr, args))))
        if new and node.func in (Atan2, sp.atan):
            y, x = args if len(args) == 2 else (args[0], self.one)
            self.angles.append(
                (value, lambda: (x * (r := self.power(x * x + y * y, Fraction(-1, 2))), y * r))
            )
        return value

    def _alternating(self, a: RationalFunction) -> RationalFunction | None:
        """(-1)^a, with an atom for each lattice index in a; None unless a is a whole combination of
        those.
        """
        result = self.one
        if not a.bottom.is_constant():
            return None
        for powers, c in (a.top / a.bottom).terms():
            if sum(powers) > 1 or c.q != 1:
                return None
            index = self.meanings[powers.index(1)] if any(powers) else sp.S.One
            if any(powers) and not (index.is_Symbol and index.name.startswith(INDEX)):
                return None
            if c.p % 2 and any(powers):
                i = self.atom(("parity", index), lambda: (-1) ** index)  # noqa: B023
                self.switches.add(i)
                result *= self._root_of(i, 2, self.one)
            elif c.p % 2:
                result = -result
        return result

    def _elementary(
        self, function: Any, a: RationalFunction, b: RationalFunction | None = None
    ) -> RationalFunction | None:
        """The normal form of an elementary function of its arguments; None if it must be an atom of
        its own.
        """
        if function is sp.exp:
            return self._exp(a)
        if function is sp.log:
            return self._log(a)
        if function in (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc):
            c, s = self._circle(a)
        elif function in (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch):
            e = self._exp(a)
            c = (e + e**-1) / 2
            s = (e - e**-1) / 2
        elif function in (Abs, Slope, Sign):
            return a * self._sign(a) if function is Abs else self._sign(a)
        elif function in (Max, Min) and b is not None:
            gap = (a - b) * self._sign(a - b)
            return (a + b + (gap if function is Max else -gap)) / 2
        elif function in (sp.atan, sp.asin, sp.asinh, sp.atanh, sp.erf, Atan2) and not a:
            return self.zero if b is None or self._sign(b).rational() == 1 else None
        else:
            return None
        one = self.one
        ratios = {
            "sin": (s, one),
            "cos": (c, one),
            "tan": (s, c),
            "cot": (c, s),
            "sec": (one, c),
            "csc": (one, s),
        }
        top, bottom = ratios[function.__name__[:3]]
        return top / bottom

    def derivative(self, a: RationalFunction, name: str) -> RationalFunction:
        """The partial derivative of an element by the symbol with this name."""

        def of(polynomial: FlintPolynomial) -> RationalFunction:
            used = compress(range(len(self.generators)), polynomial.degrees())
            moving = (i for i in used if name in names_in(self.meanings[i]))
            rates = ((i, self(partial_derivative(self.meanings[i], name))) for i in moving)
            return sum(
                (self.whole(polynomial.derivative(i)) * rate for i, rate in rates), self.zero
            )

        if not a or a.bottom.is_one():
            return of(a.top) if a else a
        return (of(a.top) - a * of(a.bottom)) / self.whole(a.bottom)

    def separated(
        self, elements: Sequence[RationalFunction], names: Collection[str]
    ) -> list[list[RationalFunction]]:
        """The linear relations that hold if one among these elements holds for all values of the
        named symbols. Each has a coefficient for every element, which is free of those symbols.
        """
        common = self.one.top
        for each in elements:
            common = self.times(common, each.bottom / common.gcd(each.bottom))
        moving = [
            i for i, meaning in self.meanings.items() if not names_in(meaning).isdisjoint(names)
        ]
        rows: dict[tuple[int, ...], list[dict[tuple[int, ...], Any]]] = {}
        for k, each in enumerate(elements):
            for powers, c in self.reduced(self.times(each.top, common / each.bottom)).terms():
                rest = list(powers)
                for i in moving:
                    rest[i] = 0
                row = rows.setdefault(tuple(powers[i] for i in moving), [{} for _ in elements])
                row[k][tuple(rest)] = c
        return [
            [self.whole(self.context.from_dict(entry)) for entry in row] for row in rows.values()
        ]

    def _split(self, a: RationalFunction) -> tuple[Fraction, list[tuple[FlintPolynomial, int]]]:
        """An element's constant factor, and its irreducible factors with their positive or negative
        powers.
        """
        top, above = self.factors(a.top)
        bottom, below = self.factors(a.bottom)
        return top / bottom, above + [(f, -k) for f, k in below]

    def _known_sign(self, factor: FlintPolynomial) -> RationalFunction | None:
        """The sign of a factor if it is settled already: by its kind, by the domain, by a root, or
        as an atom.
        """
        name = str(factor)
        if name in self._positive or name in self._roots:
            return self.one
        if name in self._required:
            return self._required[name]
        if (Slope, name) in self._atoms:
            return self.generator(self._atoms[Slope, name])
        return self.lift(sign) if (sign := self.sign(self.polynomial_expr(factor))) else None

    def _factor_sign(self, factor: FlintPolynomial) -> RationalFunction:
        """The sign of a factor, as a new atom whose square is 1 if it is not known."""
        if (known := self._known_sign(factor)) is not None:
            return known
        i = self.atom((Slope, str(factor)), lambda: Slope(self.polynomial_expr(factor)))
        self.switches.add(i)
        return self._root_of(i, 2, self.one)

    def _sign(self, a: RationalFunction) -> RationalFunction:
        if not a:
            return a
        constant, factors = self._split(a)
        signs = (self._factor_sign(f) for f, k in factors if k % 2)
        return reduce(RationalFunction.__mul__, signs, self.lift(1 if constant > 0 else -1))

    def _positive_factors(self, a: RationalFunction) -> list[tuple[FlintPolynomial, int]]:
        """The factors of a value that must be positive for its formula to be real. That determines
        one unknown sign.
        """
        constant, factors = self._split(a)
        odd = [f for f, k in factors if k % 2]
        if unknown := [f for f in odd if self._known_sign(f) is None]:
            others = (self._factor_sign(f) for f in odd if f is not unknown[-1])
            self._required[str(unknown[-1])] = reduce(
                RationalFunction.__mul__, others, self.lift(1 if constant > 0 else -1)
            )
        elif self._sign(a).rational() == -1:
            raise ZeroDivisionError
        for n, k in ((abs(constant.numerator), 1), (constant.denominator, -1)):
            primes = sp.factorint(n, limit=1000, use_rho=False, use_pm1=False, use_ecm=False)
            factors += [
                (self.context.constant(int(p)), k * int(e)) for p, e in sorted(primes.items())
            ]
        return factors

    def _absolute(self, factor: FlintPolynomial) -> RationalFunction:
        if factor.is_constant():
            return self.whole(factor)
        return self.whole(factor) * self._factor_sign(factor)

    def _index(self, factor: FlintPolynomial) -> int | None:
        """The number of the atom that a polynomial is, if it is a single one; otherwise None."""
        if len(factor) == 1 and factor.total_degree() == 1:
            return factor.degrees().index(1)
        return None

    def power(self, a: RationalFunction, exponent: Fraction) -> RationalFunction:
        """An element to a rational power, with an atom for the root of each factor."""
        if exponent.denominator == 1:
            return a**exponent.numerator
        if not a and exponent > 0:
            return a
        result = self.one
        for factor, k in self._positive_factors(a):
            result *= self._root(factor, k * exponent)
        return result

    def _root(self, factor: FlintPolynomial, exponent: Fraction) -> RationalFunction:
        base = self._absolute(factor)
        q = exponent.denominator
        if q == 1:
            return base**exponent.numerator
        if q > 100:
            raise TooLarge
        i = self.atom(("root", q, str(factor)), lambda: self.expr(base) ** sp.Rational(1, q))
        self._roots.add(str(self.generators[i]))
        return self._root_of(i, q, base) ** exponent.numerator

    def _log(self, a: RationalFunction) -> RationalFunction:
        """The logarithm, as a sum over the irreducible factors."""
        if not a:
            raise ZeroDivisionError
        total = self.zero
        for factor, k in self._positive_factors(a):
            total += self._log_factor(factor) * k
        return total

    def _log_factor(self, factor: FlintPolynomial) -> RationalFunction:
        i = self._index(factor)
        if i in self.exponents:
            return self.exponents[i]
        if i in self.relations and self.meanings[i].is_Pow:
            q, relation = self.relations[i]
            return self._log(self.whole(self.generators[i] ** q - relation)) / q
        base = self._absolute(factor)
        i = self.atom((sp.log, str(factor)), lambda: sp.log(self.expr(base)))
        self.logarithms[i] = base
        return self.generator(i)

    def _exp(self, a: RationalFunction) -> RationalFunction:
        """The exponential, with logarithms cancelled and known exponentials reused."""
        result = self.one
        for i, base in list(self.logarithms.items()):
            if a.bottom.degrees()[i] == 0 and (
                k := self.quotient(a.top.derivative(i), a.bottom).rational()
            ):
                result = result * self.power(base, k)
                a = a - self.generator(i) * self.lift(k)
            elif a.bottom.is_constant() and a.top.degrees()[i] == 1:  # u^(2m − 1) is (u^m)^2/u
                for powers, c in a.top.derivative(i).terms():
                    weight = _fraction(c / a.bottom.leading_coefficient())
                    monomial = self.whole(self.context.term(1, powers))
                    if any(powers):
                        j = self.atom(
                            (sp.Pow, i, powers),
                            lambda: self.expr(base) ** self.expr(monomial),  # noqa: B023
                        )
                        self.exponents[j] = monomial * self.generator(i)
                        self._positive.add(str(self.generators[j]))
                    result *= self.power(self.generator(j) if any(powers) else base, weight)
                a = self.quotient(a.top.subs({i: 0}), a.bottom)
        if not a:
            return result
        weights = self._combination(a, list(self.exponents.values()))
        if weights is None:
            i = self.atom((sp.exp, a.key), lambda: sp.exp(self.expr(a)))
            self.exponents[i] = a
            self._positive.add(str(self.generators[i]))
            return result * self.generator(i)
        for i, weight in zip(list(self.exponents), weights):
            result *= self.power(self.generator(i), weight)
        return result

    def _circle(self, a: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
        """The cosine and the sine of an element, by the addition formulas if it is a sum of known
        angles.
        """
        weights = self._combination(a, [angle for angle, _ in self.angles])
        if weights is None or any(w.denominator != 1 or abs(w) > 24 for w in weights):
            cosine = self.generator(self.atom((sp.cos, a.key), lambda: sp.cos(self.expr(a))))
            i = self.atom((sp.sin, a.key), lambda: sp.sin(self.expr(a)))
            pair = cosine, self._root_of(i, 2, self.one - cosine * cosine)
            if weights is None:
                self.angles.append((a, lambda: pair))
            return pair
        c, s = self.one, self.zero
        for (_, values), weight in zip(list(self.angles), weights):
            for _ in range(abs(weight.numerator)):
                dc, ds = values()
                ds = ds if weight > 0 else -ds
                c, s = c * dc - s * ds, s * dc + c * ds
        return c, s

    def _combination(
        self, a: RationalFunction, basis: list[RationalFunction]
    ) -> list[Fraction] | None:
        """The rational weights with which the basis adds up to `a`, or None.

        They are guessed from the values at integer points, and then verified.
        """
        n = len(basis)
        if n > INDEPENDENT:
            raise TooLarge
        points = [_test_point(k)[: len(self.generators)] for k in range(n + 1)]
        rows = [[e.top(*point) / e.bottom(*point) for e in [*basis, a]] for point in points]
        echelon, rank = fmpq_mat(rows).rref()
        if rank != n:
            return None
        weights = [_fraction(echelon[i, n]) for i in range(n)]
        return None if sum((e * self.lift(-w) for e, w in zip(basis, weights)), a) else weights

    def polynomial_expr(self, polynomial: FlintPolynomial) -> Expr:
        """A polynomial as a formula."""
        if len(polynomial) > 1000:
            raise TooLarge
        if (name := str(polynomial)) not in self._written:
            self._written[name] = sp.Add(
                *(self._term(powers, c) for powers, c in polynomial.terms())
            )
        return self._written[name]

    def _term(self, powers: tuple[int, ...], c: Any) -> Expr:
        atoms = compress(range(len(powers)), powers)
        return sp.Mul(
            sp.Rational(int(c.p), int(c.q)), *(self.meanings[i] ** int(powers[i]) for i in atoms)
        )

    def expr(self, a: RationalFunction) -> Expr:
        """An element as a formula, in factors."""
        if not a:
            return sp.S.Zero
        constant, factors = self._split(a)
        parts = [self.polynomial_expr(f) ** k for f, k in factors]
        return sp.Mul(sp.Rational(constant.numerator, constant.denominator), *parts)
