"""Hypothesis strategies for formulas and polynomials, and a scope to read them in."""

import sympy as sp
from hypothesis import strategies as st

from oracle.formulas.functions import BUILTIN
from oracle.formulas.parser import Scope, parse
from oracle.formulas.space import Space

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


X, Y, Z = SYMBOLS = sp.symbols("x y z")


SMALL = st.integers(-3, 3)


TERMS = st.dictionaries(st.tuples(*[st.integers(0, 3)] * 3), SMALL, max_size=6)


def written(terms):
    return sp.Add(*(c * X**i * Y**j * Z**k for (i, j, k), c in terms.items()))
