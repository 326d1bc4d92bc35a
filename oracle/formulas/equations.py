"""Writing a differential equation the way a person would."""

import sympy as sp
from sympy import Expr

from .bounded import bounded
from .calculus import names_in, size
from .isolate import is_polynomial, isolate
from .printer import equation_text
from .space import Space
from .tidy import SignOf, normal, tidy


def has_derivative(expr: Expr, space: Space) -> bool:
    return space.order(expr) > 0


def essential(residual: Expr, space: Space, sign: SignOf = lambda expr: 0) -> Expr:
    """The residual without its denominators and the factors that hold no derivative."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(normal(residual, sign))]
    above = [base**power for base, power in factors if not power.is_negative]
    kept = [factor for factor in above if has_derivative(factor, space)]
    return sp.Mul(*kept) if kept else residual


def sides(residual: Expr, space: Space) -> tuple[Expr, Expr]:
    """Terms with derivatives on the left, the others on the right."""
    terms = sp.Add.make_args(residual)
    left = sp.Add(*(term for term in terms if has_derivative(term, space)))
    if left == 0:
        return residual, sp.S.Zero
    flip = -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(left)) else 1
    return flip * left, flip * (left - residual)


def readable(residual: Expr, space: Space, sign: SignOf = lambda expr: 0) -> str:
    """The shortest of: the equation with its denominators cleared, or solved for one of its derivatives."""
    core = essential(residual, space, sign)
    forms = []
    if size(core) < 400:
        # Evolution equations are usually solved for the time derivative, which is along the last variable.
        for name, (_, orders) in sorted(space.jets(core).items(), key=lambda item: item[1][1][::-1], reverse=True):
            if any(orders) and is_polynomial(core, name) and (root := isolate(core, name)) is not None:
                expanded = bounded(lambda: sp.expand(root, power_exp=False), 100_000)  # noqa: B023
                short = min(tidy(root, sign), expanded or root, key=size)
                if name not in names_in(short):
                    forms.append((sp.Symbol(name), short))
                    break
    forms.append(sides(core, space))
    return equation_text(
        *min(
            forms,
            key=lambda form: size(form[0]) + size(form[1]) - 4 * (form[0].is_Symbol and space.order(form[0]) == 1),
        )
    )
