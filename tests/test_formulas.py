"""The parser, the printer, evaluation and the normal form."""

import contextlib

import mpmath
import pytest
import sympy as sp
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

from oracle import CaseError
from oracle.arithmetic.balls import precision, to_mpmath
from oracle.arithmetic.program import Program, System, evaluate
from oracle.arithmetic.series import Series, SeriesProgram
from oracle.formulas.calculus import partial_derivative, substitute
from oracle.formulas.functions import BUILTIN
from oracle.formulas.parser import Scope, parse, parse_equation
from oracle.formulas.printer import text
from oracle.formulas.space import Space
from oracle.proofs.elimination import vanish
from oracle.proofs.tidy import is_zero, normal

SPACE = Space(
    ("x", "t"), ("u",), ("n", "m"), ("h",), ("E", "I", "S", "gamma", "lambda", "theta"), {"F": 2}
)
SCOPE = Scope(SPACE, total=True)
UNARY = sorted(set(BUILTIN) - {"atan2", "arctan2", "min", "max"})


def read(formula):
    return parse(formula, SCOPE)


def formulas(leaves, functions):
    def grow(inner):
        return st.one_of(
            st.builds("({}{}{})".format, inner, st.sampled_from("+-*/"), inner),
            st.builds(
                "({})^{}".format, inner, st.sampled_from(["2", "-1", "3", "(1/2)", "(-3/2)", "x"])
            ),
            st.builds("{}({})".format, st.sampled_from([*functions, "-"]), inner),
            st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "atan2"]), inner, inner),
        )

    return st.recursive(st.sampled_from(leaves), grow, max_leaves=7)


@settings(max_examples=400)
@given(
    formulas(
        ["x", "u[1,-2]", "u_xt", "E", "lambda", "n", "pi", "2", "0.1", "F(x, u)", "F'[1,2](t, 3)"],
        UNARY,
    )
)
def test_print_then_parse_is_the_identity(formula):
    with contextlib.suppress(CaseError):
        expr = read(formula)
        try:
            again = read(text(expr))
        except CaseError as error:
            pytest.fail(f"{text(expr)}: {error}")
        assert again == expr


@settings(max_examples=600)
@given(
    st.text()
    | st.lists(
        st.sampled_from(
            [*"()[],+-*/^='.e²√_ 0919xuF", "diff", "min", "exp", "ln", "u[", "**", "pi"]
        )
    ).map("".join)
)
def test_any_text_is_a_formula_or_a_case_error(formula):
    try:
        assert isinstance(parse_equation(formula, SCOPE), sp.Expr)
    except CaseError as error:
        assert str(error)


@settings(max_examples=300)
@given(
    formulas(
        ["x", "t", "(x - t)", "2", "(1/3)"],
        ["exp", "ln", "sqrt", "sin", "cos", "tanh", "abs", "atan"],
    ),
    st.sampled_from([0.7, -1.3]),
)
def test_normal_form_keeps_the_value(formula, x):
    """What is proved rests on this."""
    with contextlib.suppress(CaseError), precision(200):
        point = {"x": arb(x), "t": arb(0.4)}
        before = evaluate(read(formula), point)
        if before.is_finite() and before.rad() < 1e-30:
            assert 0 in evaluate(normal(read(formula)), point) - before


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("0.1", "1/10"),
        ("-x^2", "-(x*x)"),
        ("2^3^2", "512"),
        ("x**-2", "1/(x*x)"),
        ("u[0,0]", "u"),
        ("u_tx", "u_xt"),
        ("diff(u^2, x)", "2*u*u_x"),
        ("diff(u, x, 2)", "u_xx"),
        ("diff(F(x, u), x)", "F'[1,0](x, u) + F'[0,1](x, u)*u_x"),
        ("u[−1,0] − 2·u × x² +\xa0θ", "u[-1,0] - 2*u*x^2 + theta"),
        ("x⁻¹ + √t + ½*π + 𝑥", "1/x + sqrt(t) + pi/2 + x"),
    ],
)
def test_spellings(formula, same):
    assert read(formula) == read(same)


def test_sympys_own_names_are_the_users():
    assert {symbol.name for symbol in read("E*I + S*gamma + lambda").free_symbols} == {
        "E",
        "I",
        "S",
        "gamma",
        "lambda",
    }


def test_substitution_is_simultaneous():
    assert substitute(read("-x"), {"x": read("-x")}) == read("x")


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("9^9^9^9", "exponent is too large"),
        ("(9^999)^999", "more than 4000 digits"),
        ("(x^999)^999", "exponent is too large"),
        ("exp(1e9*ln(9))", "limit"),
        ("exp(exp(exp(9)))", "limit"),
        ("1e999999999", "exponent is too large"),
        ("(" * 20_000 + "x" + ")" * 20_000, "nested deeper"),
        ("x+" * 60_000 + "x", "characters"),
        ("u[9999999,0]", "limited to 200"),
        ("diff(u, x, 12, t, 12)", "diff takes"),
        ("2x", "write 2*x"),
        ("u[1]", "wrong number of offsets"),
        ("1/0", "not a real number"),
        ("sqrt(-1)", "not a real number"),
        ("asin(2)", "not a real number"),
        ("gama", "did you mean 'gamma'"),
        ("sine(x)", "did you mean 'sin"),
        ("__import__('os').system('true')", "unexpected character"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(formula, cause):
    with pytest.raises(CaseError) as error:
        read(formula)
    assert cause in str(error.value)


@pytest.mark.parametrize("name", UNARY)
def test_balls_mpmath_derivatives_and_series_agree(name):
    expr = read(
        f"{name}({'3*x' if name in ('acosh', 'arccosh', 'acoth', 'asec', 'acsc') else 'x'}) * x^x"
    )
    context = mpmath.mp.clone()
    context.dps = 40
    function = Program([expr])
    expected = context.taylor(
        lambda x: function.in_mpmath({"x": x}, context)[0], context.mpf(0.625), 3
    )
    with precision(200):
        point = {"x": arb(0.625)}
        series = Series(SeriesProgram([expr], ["x"]), point)
        found = [series.values()[0], *(series.extend(k, {"x": arb(k == 1)})[0] for k in (1, 2, 3))]
        slopes = [
            System([expr], ["x"])(point)[1][0]["x"],
            evaluate(partial_derivative(expr, "x"), point),
        ]
        for ball, value in zip(found + slopes, expected + expected[1:2] * 2):
            assert abs(to_mpmath(ball, context) - value) < 1e-25


@pytest.mark.parametrize(
    ("formula", "zero"),
    [
        ("sin(x + t) - sin(x)*cos(t) - cos(x)*sin(t)", True),
        ("ln(exp(x/t)*sqrt(t)) - x/t - ln(t)/2", True),
        ("max(x, t) + min(x, t) - x - t", True),
        ("u^(2*h - 1) - (u^h)^2/u", True),
        ("sqrt(x^2) - x", False),
        ("abs(x*t) - x*t", False),
        ("exp(x) - exp(x*(1 + 1e-30))", False),
    ],
)
def test_identities(formula, zero):
    assert is_zero(read(formula)) == zero


def test_proof_covers_every_branch_of_a_constraint():
    assert vanish([read("(x - 1)*(x - 2)*t")], [read("x^2 - 3*x + 2")])
    assert not vanish([read("x - 1")], [read("x^2 - 3*x + 2")])
