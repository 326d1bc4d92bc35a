"""Symbolic proofs that formulas vanish where others do, within a bound counted in polynomial terms."""

from collections.abc import Iterable, Sequence

from sympy import Expr

from ..formulas.functions import Slope
from .normal import Field, Polynomial
from .tidy import SignOf


def vanish(
    targets: Iterable[Expr],
    constraints: Sequence[Expr] = (),
    sign: SignOf = lambda expr: 0,
    given: Iterable[tuple[str, Expr]] = (),
) -> bool:
    """True if each target is proved zero where the constraints are, away from the zeros of denominators.

    `given` are formulas for symbols, with no cycle among them.
    """
    field = Field(sign, work=1_000_000)
    try:
        for name, expr in given:
            field.bind(name, expr)
        left = [element.top for target in targets if (element := field(target))]
        return not left or _eliminate(field, left, [field(expr).top for expr in constraints], [])
    except ArithmeticError:
        return False


def _eliminate(
    field: Field, targets: list[Polynomial], constraints: list[Polynomial], divisors: list[Polynomial]
) -> bool:
    """Solve a constraint for an atom in which it is linear, and substitute; a product of factors is one case each."""
    if any(divisor.is_zero() for divisor in divisors):
        return False
    targets = [target for target in targets if not target.is_zero()]
    constraints = [constraint for constraint in constraints if not constraint.is_zero()]
    if not targets or not constraints:
        return not targets
    first, *rest = sorted(constraints, key=len)
    factors = [
        f for f, _ in field.factors(first)[1] if not field.sign(field.polynomial_expr(f)) and str(f) not in field.signs
    ]
    factors = [f for f in factors if not any((divisor % f).is_zero() for divisor in divisors)]
    if not 1 <= len(factors) <= 3:
        return _eliminate(field, targets, rest, divisors)
    slopes = [i for i, meaning in field.meanings.items() if isinstance(meaning, Slope)]
    for factor in factors:
        # A coefficient with a sign in it can vanish on a whole region, so it is no safe divisor.
        linear = [
            (factor.derivative(i), i) for i, degree in enumerate(factor.degrees()) if degree == 1 and i not in slopes
        ]
        linear = [(lead, i) for lead, i in linear if not any(lead.degrees()[j] > 0 for j in slopes)]
        if linear:
            lead, i = min(linear, key=lambda option: (option[1] in field.relations, len(option[0]), option[1]))
            groups = [[_substituted(field, p, factor, lead, i) for p in group] for group in (targets, rest, divisors)]
            proved = _eliminate(field, groups[0], groups[1], [*groups[2], lead])
        else:
            proved = _eliminate(field, [t for t in targets if not (t % factor).is_zero()], rest, divisors)
        if not proved:
            return False
    return True


def _substituted(field: Field, polynomial: Polynomial, factor: Polynomial, lead: Polynomial, i: int) -> Polynomial:
    """The polynomial with atom i replaced by the root of `factor`, times a power of that root's denominator."""
    root, total, power = -factor.subs({i: 0}), polynomial * 0, field.context.constant(1)
    for k in range(1, int(polynomial.degrees()[i]) + 2):
        total = field.times(total, lead) + field.times(polynomial.subs({i: 0}), power)
        polynomial, power = polynomial.derivative(i) / k, field.times(power, root)
    return field.reduced(total)
