"""Writing a differential equation the way a person would."""

from functools import partial

import sympy as sp
from sympy import Expr

from ..formulas.bounded import bounded
from ..formulas.calculus import size
from ..formulas.isolate import is_polynomial, isolate
from ..formulas.printer import equation_text
from ..formulas.space import Space
from .signs import SignOf
from .tidy import normal, tidy


def has_derivative(expr: Expr, space: Space) -> bool:
    """True if the formula contains a derivative of a dependent variable."""
    return space.order(expr) > 0


def essential(residual: Expr, space: Space, sign: SignOf = lambda expr: 0) -> Expr:
    """The residual without its denominators and the factors that hold no derivative."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(normal(residual, sign))]
    above = [base**power for base, power in factors if not power.is_negative]
    kept = [factor for factor in above if has_derivative(factor, space)]
    return sp.Mul(*kept) if kept else residual


def sides(residual: Expr, space: Space) -> tuple[Expr, Expr]:
    """The two sides of an equation, with the terms that have derivatives on the left."""
    terms = sp.Add.make_args(residual)
    left = sp.Add(*(term for term in terms if has_derivative(term, space)))
    if left == 0:
        return residual, sp.S.Zero
    flip = -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(left)) else 1
    return flip * left, flip * (left - residual)


def readable(residual: Expr, space: Space, sign: SignOf = lambda expr: 0) -> str:
    """An equation as text, in its shortest form: with its denominators cleared, or solved for a
    derivative.
    """
    core = essential(residual, space, sign)
    forms = [sides(core, space), (residual, sp.S.Zero)]
    # Evolution equations are usually solved for a time derivative, which is along the last
    # variable.
    jets = {name: orders[::-1] for name, (_, orders) in space.jets(core).items() if any(orders)}
    for name in jets:
        if jets[name] != max(jets.values()) or size(core) >= 400:
            continue
        if is_polynomial(core, name) and (root := isolate(core, name)) is not None:
            expanded = bounded(partial(sp.expand, root, power_exp=False), 100_000)
            forms.append((sp.Symbol(name), min(tidy(root, sign), expanded or root, key=size)))

    def length(form: tuple[Expr, Expr]) -> int:
        is_solved_for_a_rate = form[0].is_Symbol and space.order(form[0]) == 1
        return size(form[0]) + size(form[1]) - (4 if is_solved_for_a_rate else 0)

    return equation_text(*min(forms, key=length))
