"""Proofs that formulas vanish where others do, within a bound counted in polynomial terms."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy import Expr

from ..formulas.calculus import names_in, nodes, partial_derivative, rewrite, substitute
from ..formulas.functions import Abs, Jump, Sign, Slope
from .assumptions import Assumptions
from .normal import FlintPolynomial, RationalField, atoms_needed
from .signs import SignOf

WORK = 1_000_000  # the polynomial terms that one proof may compute, which take about a second
CASES = 4  # the most factors of one constraint that are followed as separate cases
# One equation is substituted in another, to see if that factors, only if their product has fewer
# terms than this.
SMALL = 400
INSIDE = sp.Symbol("@inside")  # the value of `sign` within its jump


def vanish(
    targets: Iterable[Expr],
    constraints: Sequence[Expr] = (),
    sign: SignOf = lambda expr: 0,
    given: Mapping[str, Expr] | None = None,
    *,
    rates: bool = False,
) -> Assumptions | None:
    """Prove that the targets are zero wherever the constraints are. Returns the assumptions, or
    None on failure.

    `sign` gives the known signs, and `given` has formulas for some symbols, with no cycle among
    them. The factors that are assumed not to vanish cut no whole branch off the solutions. If the
    targets are the `rates` of change of the constraints, a repeated factor would make them vanish
    trivially, and there is then no proof.
    """
    targets = list(targets)
    given = given or {}
    assumed = Assumptions()
    if any(
        isinstance(node, Jump | Sign) for node in nodes(*given.values(), *targets, *constraints)
    ):
        targets, constraints = (
            [_written_out(expr, given) for expr in group] for group in (targets, constraints)
        )
    prover = _Prover(given, assumed, sign, rates)
    try:
        proved = prover.proves([_between_jumps(target) for target in targets], constraints)
        for jump, weights in jumps_in(targets, prover.sign).items():
            proved = (
                proved
                and weights is not None
                and prover.proves(weights, [*constraints, jump.args[0]])
            )
        proved = proved and prover.covers_switches(targets, constraints)
    except ArithmeticError:
        return None
    assumed.require_real([*targets, *constraints, *given.values()], prover.sign)
    return assumed if proved else None


def jumps_in(exprs: Sequence[Expr], sign: SignOf) -> dict[Expr, list[Expr] | None]:
    """For each delta function in some formulas, its weight in each of them, in terms of INSIDE.

    The entry is None where the singularity is worse than a simple delta function: a derivative of
    one, or a product of two, as sign(sign(u)) gives.
    """
    found: dict[Expr, list[Expr] | None] = {}
    marker = sp.Symbol("@jump")
    for jump in (
        node for node in nodes(*exprs) if isinstance(node, Jump) and not sign(node.args[0])
    ):

        def within(node: Expr, jump: Expr = jump) -> Expr:
            if isinstance(node, Sign) and node.args[0] in (jump.args[0], -jump.args[0]):
                return INSIDE if node.args[0] == jump.args[0] else -INSIDE
            return marker if node == jump else node

        weights = [partial_derivative(rewrite(expr, within), marker.name) for expr in exprs]
        is_product = any(
            node == marker or (isinstance(node, Jump) and not sign(node.args[0]))
            for node in nodes(*weights)
        )
        is_simple = jump.args[1] == 0 and not is_product
        found[jump] = [*map(_between_jumps, weights)] if is_simple else None
    return found


def _between_jumps(expr: Expr) -> Expr:
    """A formula without its delta functions."""
    return rewrite(expr, lambda node: sp.S.Zero if isinstance(node, Jump) else node)


def _written_out(expr: Expr, given: Mapping[str, Expr]) -> Expr:
    while not names_in(expr).isdisjoint(given):
        expr = substitute(expr, given)
    return expr


def _base(factor: Expr) -> Expr:
    return factor.base if factor.is_Pow else factor


def branches_of(equation: Expr, others: Sequence[Expr], sign: SignOf) -> list[list[Expr]]:
    """The ways in which an equation can hold, each as a list of equations to put in its place.

    There is one for each factor, and one for each divisor whose zero set is a whole branch of the
    solutions together with the `others`.
    """
    found: list[list[Expr]] = []
    # Explicit factors can be read off, however large the rest of the equation is.
    for part in sp.Mul.make_args(equation) if equation.is_Mul else ():
        if names_in(part) and not sign(part) and not (part.is_Pow and part.exp.is_negative):
            found.append([part.args[0] if isinstance(part, Abs | Sign) else _base(part)])
    found = found if len(found) > 1 else []
    prover = _Prover(
        {}, Assumptions(), sign, False, work=WORK // 10, atoms=atoms_needed(equation, *others)
    )
    with suppress(ArithmeticError):
        for branch in prover.branches(equation, others):
            found += [] if branch in found or [-branch[0], *branch[1:]] in found else [branch]
    return found


class _Prover:
    """Eliminates atoms between polynomial constraints in the normal form, and records what it
    assumes.
    """

    def __init__(
        self,
        given: Mapping[str, Expr],
        assumed: Assumptions,
        sign: SignOf,
        rates: bool,
        *,
        work: int = WORK,
        atoms: int = 128,
    ):
        self.assumed, self.rates = assumed, rates
        self.sign = assumed.recording(sign)
        self.field = RationalField(self.sign, work=work, atoms=atoms)
        for name, expr in given.items():
            self.field.bind(name, expr)

    def _tops(self, exprs: Iterable[Expr]) -> list[FlintPolynomial]:
        """The numerators of those formulas that are not identically zero."""
        return [element.top for expr in exprs if (element := self.field(expr))]

    def proves(self, targets: Iterable[Expr], constraints: Sequence[Expr]) -> bool:
        """True if the targets are shown to vanish wherever the constraints do."""
        if not (left := self._tops(targets)):
            return True
        tops = self._tops(constraints)
        divisors = self._denominators(constraints)
        if self.rates and any(
            k > 1 and self._cases(f, divisors) for p in tops for f, k in self.field.factors(p)[1]
        ):
            return False
        return self._eliminate(left, tops, divisors)

    def _denominators(self, constraints: Iterable[Expr]) -> list[FlintPolynomial]:
        """The polynomials that cannot vanish where the constraints are defined."""
        parts = (
            n
            for n in nodes(*constraints)
            if isinstance(n, sp.log) or (n.is_Pow and n.exp.is_negative)
        )
        return self._tops(node.args[0] for node in parts if not self.sign(node.args[0]))

    def covers_switches(self, targets: list[Expr], constraints: Sequence[Expr]) -> bool:
        """True if the proof also holds where the argument of a `sign` is zero on a whole branch of
        the solutions.

        The normal form takes `sign` for 1 or -1, so such a branch needs a proof of its own.
        """
        for switch in nodes(*targets, *constraints):
            if (
                not isinstance(switch, Sign)
                or isinstance(switch, Slope)
                or self.sign(switch.args[0])
            ):
                continue

            def at_zero(expr: Expr, switch: Expr = switch) -> Expr:
                return _between_jumps(
                    rewrite(expr, lambda node: sp.S.Zero if node == switch else node)
                )

            there = [*map(at_zero, constraints), switch.args[0]]
            divisors = self._denominators(constraints)
            if self._codimension(self._tops(there), divisors) > self._codimension(
                self._tops(constraints), divisors
            ):
                self.assumed.nonzero[switch.args[0]] = None
            elif not (
                self.proves(map(at_zero, targets), there)
                and self.covers_switches([*map(at_zero, targets)], there)
            ):
                return False
        return True

    def _cases(
        self, constraint: FlintPolynomial, divisors: list[FlintPolynomial]
    ) -> list[FlintPolynomial]:
        """The factors by which a constraint can vanish, given that the divisors do not."""
        if constraint.is_zero():
            return []
        factors = (
            factor
            for factor, _ in self.field.factors(constraint)[1]
            if self.field.may_vanish(factor)
        )
        return [
            factor
            for factor in factors
            if not any((divisor % factor).is_zero() for divisor in divisors)
        ]

    def _pivot(self, factor: FlintPolynomial) -> tuple[FlintPolynomial, int] | None:
        """An atom in which a factor is linear, after its coefficient; or None.

        A coefficient that contains a sign is not used, since it can vanish on a whole region.
        """
        field = self.field
        linear = [
            (factor.derivative(i), i)
            for i, k in enumerate(factor.degrees())
            if k == 1 and i not in field.switches
        ]
        safe = [
            (lead, i)
            for lead, i in linear
            if not any(lead.degrees()[j] > 0 for j in field.switches)
        ]
        return min(
            safe,
            key=lambda option: (option[1] in field.relations, len(option[0]), option[1]),
            default=None,
        )

    def _eliminate(
        self,
        targets: list[FlintPolynomial],
        constraints: list[FlintPolynomial],
        divisors: list[FlintPolynomial],
    ) -> bool:
        """True if the targets vanish, shown by solving each constraint for an atom and substituting
        that.

        Each factor of a constraint is a case of its own.
        """
        if any(divisor.is_zero() for divisor in divisors):
            return False
        targets, constraints = (
            [p for p in group if not p.is_zero()] for group in (targets, constraints)
        )
        if not targets or not constraints:
            return not targets
        first, *rest = sorted(constraints, key=len)
        factors = self._cases(first, divisors)
        if not 1 <= len(factors) <= CASES:
            return self._eliminate(targets, rest, divisors)
        return all(self._on_factor(factor, targets, rest, divisors) for factor in factors)

    def _on_factor(
        self,
        factor: FlintPolynomial,
        targets: list[FlintPolynomial],
        rest: list[FlintPolynomial],
        divisors: list[FlintPolynomial],
    ) -> bool:
        """True if the targets vanish on one factor, including where the coefficient that was
        divided by is zero.
        """
        if (pivot := self._pivot(factor)) is None:
            return self._eliminate(
                [target for target in targets if not (target % factor).is_zero()], rest, divisors
            )
        lead, i = pivot
        solved = [
            [_substituted(self.field, p, factor, lead, i) for p in group]
            for group in (targets, rest, divisors)
        ]
        if not self._eliminate(solved[0], solved[1], [*solved[2], lead]):
            return False
        for divisor in self._cases(lead, divisors):  # the proof divided by it
            there = [divisor, factor.subs({i: 0}), *rest]
            if self._is_thin(there, [factor, *rest], divisors):
                self.assumed.nonzero[self.field.polynomial_expr(divisor)] = None
            elif not self._eliminate(targets, there, divisors):
                return False
        return True

    def _is_thin(
        self,
        part: list[FlintPolynomial],
        whole: list[FlintPolynomial],
        divisors: list[FlintPolynomial],
    ) -> bool:
        """Whether the solutions of `part` have fewer dimensions than those of `whole`, and so are
        no branch of them.
        """
        return len(whole) == 1 or self._codimension(part, divisors) > self._codimension(
            whole, divisors
        )

    def branches(self, equation: Expr, others: Sequence[Expr]) -> Iterator[list[Expr]]:
        """The ways in which an equation can hold, if there are more than the one that solving it
        would find.
        """
        field = self.field
        top = self.field(equation).top
        divisors = self._denominators([equation, *others])
        factors = field.factors(top)[1]
        cases = self._cases(top, divisors)
        atoms = (field.polynomial_expr(factor) for factor, _ in factors if len(factor) == 1)
        switches = [atom.args[0] for atom in atoms if isinstance(atom, Slope)]
        if len(cases) + len(switches) > 1 or any(k > 1 and f in cases for f, k in factors):
            yield from ([_base(field.polynomial_expr(factor))] for factor in cases)
            yield from ([switch] for switch in switches)
        for other in (f for expr in others for f in self._cases(self.field(expr).top, divisors)):
            if len(cases) == 1 and len(other) * len(top) < SMALL and (pivot := self._pivot(other)):
                known = [*divisors, pivot[0]]
                # If the unknown cannot vanish, neither can the value that replaces it.
                if not field.may_vanish(field.context.gen(pivot[1])):
                    known.append(other.subs({pivot[1]: 0}))
                solved = self._cases(_substituted(field, cases[0], other, *pivot), known)
                yield from (
                    [_base(field.polynomial_expr(factor))] for factor in solved if len(solved) > 1
                )
        if others:
            for factor in cases:
                # Where some coefficient cannot vanish, the factor is a graph, and has no further
                # branch.
                leads = [
                    factor.derivative(i) for i, degree in enumerate(factor.degrees()) if degree == 1
                ]
                pivot = self._pivot(factor)
                if pivot and all(self._cases(lead, divisors) for lead in leads):
                    for divisor in self._cases(pivot[0], divisors):
                        part = [divisor, factor.subs({pivot[1]: 0})]
                        rest = self._tops(others)
                        if not self._is_thin([*part, *rest], [factor, *rest], divisors):
                            yield [field.polynomial_expr(polynomial) for polynomial in part]

    def _codimension(
        self, constraints: list[FlintPolynomial], divisors: Sequence[FlintPolynomial] = ()
    ) -> float:
        """The number of independent constraints on their largest branch; infinite if they have no
        solution.
        """
        if any(divisor.is_zero() for divisor in divisors):
            return math.inf
        constraints = [constraint for constraint in constraints if not constraint.is_zero()]
        if not constraints:
            return 0
        first, *rest = sorted(constraints, key=len)
        least = math.inf
        for factor in self._cases(first, list(divisors)):
            if (pivot := self._pivot(factor)) is None:
                left = [p for p in rest if not (p % factor).is_zero()]
                known = list(divisors)
            else:
                left, known = (
                    [_substituted(self.field, p, factor, *pivot) for p in ps]
                    for ps in (rest, divisors)
                )
                known.append(pivot[0])
            least = min(least, 1 + self._codimension(left, known))
        return least


def _substituted(
    field: RationalField,
    polynomial: FlintPolynomial,
    factor: FlintPolynomial,
    lead: FlintPolynomial,
    i: int,
) -> FlintPolynomial:
    """The polynomial with atom i replaced by the root of `factor`, times a power of that root's
    denominator.
    """
    root = -factor.subs({i: 0})
    total = polynomial * 0
    power = field.context.constant(1)
    for k in range(1, int(polynomial.degrees()[i]) + 2):
        total = field.times(total, lead) + field.times(polynomial.subs({i: 0}), power)
        polynomial = polynomial.derivative(i) / k
        power = field.times(power, root)
    return field.reduced(total)
