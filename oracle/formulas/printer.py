"""Formulas as text that the parser reads back unchanged."""

import sympy as sp
from sympy import Expr

from ..errors import CaseError
from .calculus import size
from .functions import BUILTIN, Arbitrary, name_of
from .space import INDEX


def text(expr: Expr) -> str:
    """A formula as text."""
    if expr.is_Add:
        first, *rest = (text(term) for term in ordered_terms(expr))
        return first + "".join(
            f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in rest
        )
    if expr.is_Mul or expr.is_Rational or (expr.is_Pow and _is_reciprocal(expr)):
        return _product(expr)
    if expr.is_Pow:
        if expr.exp is sp.S.Half:
            return f"sqrt({text(expr.base)})"
        return f"{_tight(expr.base)}^{_tight(expr.exp)}"
    if expr.is_Symbol:
        return str(expr.name).removeprefix(INDEX)
    if expr.is_Float:
        return repr(float(expr)) if expr._prec <= 53 else str(expr)
    if expr in (sp.pi, sp.E):
        return "pi" if expr is sp.pi else "exp(1)"
    if isinstance(expr, sp.Equality):
        return f"{text(expr.lhs)} = {text(expr.rhs)}"
    if isinstance(expr, sp.Derivative):
        return f"diff({text(expr.expr)}, {', '.join(map(text, expr.variables))})"
    if isinstance(expr, sp.Indexed):
        return f"{expr.base}[{','.join(map(text, expr.indices))}]"
    return f"{function_name(expr)}({', '.join(map(text, expr.args))})"


def function_name(call: Expr) -> str:
    """The name of a function as it is written, with the primes of a derivative."""
    if isinstance(call, Arbitrary):
        if len(call.orders) == 1 or not any(call.orders):
            return call.label + "'" * call.orders[0]
        return f"{call.label}'[{','.join(map(str, call.orders))}]"
    if isinstance(call, sp.core.function.AppliedUndef):
        return str(call.name)
    if name_of(call) not in BUILTIN:
        raise CaseError(f"'{type(call).__name__}' cannot be used in a formula")
    return name_of(call)


def ordered_terms(total: Expr) -> list[Expr]:
    """The terms of a sum in a stable order, a positive one first."""
    terms = sorted(
        total.args, key=lambda term: (term.is_number, sp.default_sort_key(term.as_coeff_Mul()[1]))
    )
    first = next((term for term in terms if term.as_coeff_Mul()[0] > 0), terms[0])
    return [first, *(term for term in terms if term is not first)]


def fraction(product: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Whether a product is negative, and its factors above and below the line."""
    coefficient, rest = product.as_coeff_Mul(rational=True)
    above = [sp.Integer(abs(coefficient.p))] if abs(coefficient.p) != 1 else []
    below = [sp.Integer(coefficient.q)] if coefficient.q != 1 else []
    for factor in sorted(sp.Mul.make_args(rest), key=sp.default_sort_key):
        if factor.is_Pow and _is_reciprocal(factor):
            below.append(
                factor.base
                if factor.exp == -1
                else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        elif factor is not sp.S.One:
            above.append(factor)
    return coefficient.p < 0, above, below


def _is_reciprocal(power: Expr) -> bool:
    return bool(power.exp.is_Rational and power.exp < 0)


def _product(expr: Expr) -> str:
    if expr.is_Integer:
        return str(expr)
    negative, above, below = fraction(expr)
    top = "*".join(map(_factor, above)) or "1"
    # 2*(a + b) would be multiplied out.
    if len(below) == 2 and below[0].is_Integer and below[1].is_Add:
        bottom = f"/{_factor(below[1])}/{below[0]}"
    elif len(below) > 1:
        bottom = f"/({'*'.join(map(_factor, below))})"
    else:
        bottom = "".join(f"/{_factor(factor)}" for factor in below)
    return ("-" if negative else "") + top + bottom


def _factor(expr: Expr) -> str:
    """A formula as a factor, in brackets if it needs them."""
    if expr.is_Add or expr.is_Mul or (expr.is_Number and expr < 0):
        return f"({text(expr)})"
    return text(expr)


def _tight(expr: Expr) -> str:
    """A formula as a base or an exponent, in brackets if it needs them."""
    plain = (
        expr.is_Symbol
        or expr.is_Function
        or expr in (sp.pi, sp.E)
        or (expr.is_Integer and expr >= 0)
    )
    return text(expr) if plain else f"({text(expr)})"


def equation_text(left: Expr, right: Expr | None) -> str:
    """An equation as text. None stands for a right side of 0."""
    return f"{text(left)} = {'0' if right is None else text(right)}"


def abridged(expr: Expr, length: int = 80) -> str:
    """A formula for a message, cut short if it is long."""
    shown = text(expr) if size(expr) < 10 * length else "a long formula"
    return shown if len(shown) <= length else shown[: length - 4] + " ..."
