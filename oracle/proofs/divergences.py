"""Writing a formula on a grid as a difference of fluxes, so that its sum over a periodic grid is
zero.

Terms that are shifts of one another differ by such a difference. So each term is shifted to a
standard place, which gives its flux, and what is then left must cancel.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import groupby, product
from random import Random

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.polys.matrices import DomainMatrix

from ..arithmetic.program import Program
from ..formulas.bounded import bounded
from ..formulas.calculus import names_in
from ..formulas.space import Offset, Space, minus, split
from .normal import TooLarge
from .tidy import is_zero, normal

Coefficients = dict[Expr, Expr]  # for each product of data, its coefficient
TERMS = 4000  # the most terms in a formula that is multiplied out
# Up to so many multiples of the equations are shifted to where they give the shortest flux.
ALIGNED = 4
MULTIPLIERS = 150  # the most terms in the combination of the equations that is sought


class SummationByParts:
    """Summation by parts on a periodic grid, for polynomials in the data.

    `fields` are the variables that hold data, `time` is the axis that is not summed over, and
    `plain` rewrites the coordinates of a formula in a standard way.
    """

    def __init__(
        self, space: Space, time: int, fields: Collection[str], plain: Callable[[Expr], Expr]
    ):
        self.space = space
        self.time = time
        self.fields = fields
        self.plain = plain
        self.axes = [axis for axis in range(len(space.origin)) if axis != time]

    def shift(self, expr: Expr, by: Offset) -> Expr:
        return self.plain(self.space.shift(expr, by)) if any(by) else expr

    def sites(self, expr: Expr) -> list[Offset]:
        """The sites at which a formula uses data."""
        return self.space.sites(name for name in names_in(expr) if split(name)[0] in self.fields)

    def across(self, site: Offset) -> Offset:
        """The part of an offset that lies in space."""
        return tuple(0 if axis == self.time else k for axis, k in enumerate(site))

    def terms(self, expr: Expr) -> Coefficients:
        """A formula multiplied out, with each function and each denominator left whole."""
        if not self.sites(expr):
            return {sp.S.One: expr}
        if expr.is_Add:
            return _collected(item for part in expr.args for item in self.terms(part).items())
        if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 1)):
            return {expr: sp.S.One}
        found = {sp.S.One: sp.S.One}
        for factor in (
            map(self.terms, expr.args) if expr.is_Mul else [self.terms(expr.base)] * int(expr.exp)
        ):
            if len(found) * len(factor) > TERMS:
                raise TooLarge
            found = _collected(
                (a * b, c * d) for (a, c), (b, d) in product(found.items(), factor.items())
            )
        return found

    def _home(self, monomial: Expr) -> Offset:
        """The lowest site of a monomial, which is moved to the origin to give its standard
        position.
        """
        return min(map(self.across, self.sites(monomial)), default=self.space.origin)

    def remainder(self, terms: Coefficients) -> Coefficients:
        """The terms with each shifted to its standard position. Their sum over the grid is
        unchanged.
        """
        back = {monomial: minus(self.space.origin, self._home(monomial)) for monomial in terms}
        return _collected(
            (self.shift(m, back[m]), self.shift(c, back[m])) for m, c in terms.items()
        )

    def fluxes(self, terms: Coefficients) -> dict[int, Expr]:
        """For each axis a flux F, such that the terms equal their remainder plus the sum of F −
        F[−1].
        """
        parts: dict[int, list[Expr]] = {axis: [] for axis in self.axes}
        for monomial, coefficient in terms.items():
            term = monomial * coefficient
            home = self._home(monomial)
            for axis in self.axes:
                k = home[axis]
                unit = self.space.unit(axis)
                for j in range(1 - k, 1) if k > 0 else range(1, 1 - k):
                    parts[axis].append(sp.sign(k) * self.shift(term, tuple(j * i for i in unit)))
                term = self.shift(term, tuple(-k * i for i in unit))
        return {axis: sp.Add(*found) for axis, found in parts.items()}

    def combination(self, target: Coefficients, equations: Sequence[Expr]) -> Expr | None:
        """A sum of multiples of the equations that differs from the target by fluxes alone, or
        None.

        The multipliers are sought among the quotients of the target's terms by those of the
        equations, lowest degree first.
        """
        wanted = self.remainder(target)
        own = [self.terms(equation) for equation in equations]
        columns: dict[tuple[int, Expr], Coefficients] = {}
        monomials = [m for m, c in wanted.items() if not is_zero(c)]
        for _ in range(2):
            found = {
                (k, q): None
                for k, terms in enumerate(own)
                for m in monomials
                for q in self._quotients(m, terms)
            }
            for _, batch in groupby(
                sorted((key for key in found if key not in columns), key=_degree), _degree
            ):
                for k, q in batch:
                    if len(columns) == MULTIPLIERS:
                        return None
                    columns[k, q] = self.remainder(
                        _collected((q * m, c) for m, c in own[k].items())
                    )
                if (weights := _solved(list(columns.values()), wanted)) is not None:
                    return self._aligned(
                        [w * q * equations[k] for w, (k, q) in zip(weights, columns) if w], target
                    )
            monomials = list(dict.fromkeys(m for column in columns.values() for m in column))[
                :MULTIPLIERS
            ]
        return None

    def _aligned(self, parts: Sequence[Expr], target: Coefficients) -> Expr:
        """The sum of the parts, each shifted to where it shares most terms with the target, which
        keeps the flux short.
        """
        shifts = sorted(
            {self.across(shift) for shift in product((0, -1, 1), repeat=len(self.space.origin))},
            key=np.count_nonzero,
        )
        if len(parts) > ALIGNED:
            return sp.Add(*parts)
        options = ([self.shift(part, shift) for shift in shifts] for part in parts)
        return sp.Add(
            *(
                max(each, key=lambda part: len(self.terms(part).keys() & target.keys()))
                for each in options
            )
        )

    def _quotients(self, monomial: Expr, equation: Coefficients) -> Iterator[Expr]:
        """The monomials that, times some term of the equation, give a shift of this monomial."""
        shifts = {
            minus(self._home(term), self.across(site))
            for term in equation
            for site in self.sites(monomial)
        }
        for shifted in (self.shift(monomial, shift) for shift in sorted(shifts)):
            for term in equation:
                if term == 1 or not names_in(term) <= names_in(shifted):
                    continue
                quotient = shifted / term
                if quotient.as_numer_denom()[1] == 1:
                    yield quotient


def _degree(multiplier: tuple[int, Expr]) -> float:
    return float(
        sum(
            power
            for base, power in multiplier[1].as_powers_dict().items()
            if base != 1 and power.is_Number
        )
    )


def _collected(items: Iterator[tuple[Expr, Expr]]) -> Coefficients:
    """Pairs of a monomial and a coefficient, with the coefficients of equal monomials added."""
    groups: dict[Expr, list[Expr]] = {}
    for monomial, coefficient in items:
        groups.setdefault(monomial, []).append(coefficient)
    return {monomial: total for monomial, parts in groups.items() if (total := sp.Add(*parts)) != 0}


def total(terms: Coefficients) -> Expr:
    """The formula with these terms."""
    return sp.Add(*(monomial * coefficient for monomial, coefficient in terms.items()))


def grouped(terms: Coefficients) -> Expr:
    """The formula with these terms for reading: those whose coefficients differ only by a number
    share a bracket.
    """
    groups: dict[Expr, list[Expr]] = {}
    for monomial, coefficient in terms.items():
        for part in sp.Add.make_args(
            bounded(partial(sp.expand, normal(coefficient), deep=False)) or coefficient
        ):
            number, factor = part.as_coeff_Mul()
            groups.setdefault(factor, []).append(number * monomial)
    sums = {factor: sp.Add(*parts).as_content_primitive() for factor, parts in groups.items()}
    return sp.Add(
        *(_keep_coeff(content, factor * rest) for factor, (content, rest) in sums.items())
    )


def _keep_coeff(number: Expr, rest: Expr) -> Expr:
    """A number times a formula, without the multiplying out that SymPy applies to a bare sum."""
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and number != 1 else number * rest


def _solved(columns: Sequence[Coefficients], wanted: Coefficients) -> list[Expr] | None:
    """The weights with which the columns add up to `wanted`, or None.

    Random numbers first show which columns are needed, so that the symbolic system is small.
    """
    monomials = list(dict.fromkeys(m for column in (*columns, wanted) for m in column))
    table = [[column.get(m, sp.S.Zero) for column in (*columns, wanted)] for m in monomials]
    program = Program(entry for row in table for entry in row)
    rng = Random(0)
    numbers = np.reshape(
        program.in_floats({name: rng.uniform(0.7, 1.3) for name in program.inputs}),
        (len(table), -1),
    )
    if not np.isfinite(numbers).all() or (basis := _independent(numbers.T))[-1:] == [len(columns)]:
        return None
    weights = np.linalg.lstsq(numbers[:, basis], numbers[:, -1])[0]
    needed = [k for k, weight in zip(basis, weights) if abs(weight) > 1e-9]
    square = sp.Matrix(
        [[table[i][k] for k in (*needed, -1)] for i in _independent(numbers[:, needed])]
    )
    reduced = bounded(lambda: DomainMatrix.from_Matrix(square).to_field().rref()[0].to_Matrix())
    if reduced is None:
        return None
    return [reduced[needed.index(k), -1] if k in needed else sp.S.Zero for k in range(len(columns))]


def _independent(vectors: np.ndarray) -> list[int]:
    """The numbers of the rows that are no combination of those before them."""
    basis = np.zeros((0, vectors.shape[1]))
    chosen = list[int]()
    for k, vector in enumerate(vectors):
        rest = vector - basis.T @ (basis @ vector)
        if np.linalg.norm(rest) > 1e-8 * np.linalg.norm(vector):
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            chosen = [*chosen, k]
    return chosen
