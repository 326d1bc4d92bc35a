"""Formulas as NumPy expressions. A name of the user's only ever appears in one as a quoted key."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr

from ...arithmetic.balls import Point
from ...arithmetic.tape import RECIPROCALS, WAVES, coefficient
from ...formulas.calculus import partial, rewrite, substitute
from ...formulas.functions import Arbitrary, Slope, name_of
from ...formulas.printer import ordered_terms

_SPELT = {"ln": "log", "min": "minimum", "max": "maximum", "erf": "vectorize(math.erf)"}


def python(expr: Expr, symbol: Callable[[str], str]) -> str:
    """`symbol` gives the expression for a name."""

    def tight(part: Expr) -> str:
        is_plain = part.is_Symbol or part.is_Function or (part.is_Integer and part >= 0)
        return python(part, symbol) if is_plain else f"({python(part, symbol)})"

    if expr.is_Symbol:
        return symbol(expr.name)
    if expr.is_Atom:
        return str(expr) if expr.is_Rational else repr(float(expr))
    if expr.is_Add:
        return " + ".join(python(term, symbol) for term in ordered_terms(expr)).replace("+ -1 * ", "- ")
    if expr.is_Mul:
        return " * ".join(python(f, symbol) if f.is_Number or f.is_Pow else tight(f) for f in expr.args)
    if expr.is_Pow:
        return f"{tight(expr.base)} ** {tight(expr.exp)}"
    name = "sign" if isinstance(expr, Slope) else name_of(expr)
    arguments = ", ".join(python(argument, symbol) for argument in expr.args)
    if name in RECIPROCALS:
        return f"(1 / np.{RECIPROCALS[name]}({arguments}))"
    return f"np.{_SPELT.get(name) or ('arc' + name[1:] if name[0] == 'a' and name != 'abs' else name)}({arguments})"


def definite(expr: Expr, constants: Point) -> Expr:
    """With the constants as numbers, and each arbitrary function as the sum of waves that it was drawn as."""

    def drawn(call: Expr) -> Expr:
        if not isinstance(call, Arbitrary):
            return call
        names = [f"@{k}" for k in range(len(call.args))]
        total = sp.Symbol(coefficient(call.label, "mean"))
        for wave in range(WAVES):
            amplitude, phase = (sp.Symbol(coefficient(call.label, role, wave)) for role in ("amplitude", "phase"))
            rates = (sp.Symbol(coefficient(call.label, "frequency", wave, k)) for k in range(len(names)))
            total += amplitude * sp.sin(phase + sum(rate * sp.Symbol(name) for rate, name in zip(rates, names)))
        for name in (name for name, count in zip(names, call.orders) for _ in range(count)):
            total = partial(total, name)
        return substitute(total, dict(zip(names, call.args)))

    return substitute(rewrite(expr, drawn), {name: sp.Float(float(value)) for name, value in constants.items()})
