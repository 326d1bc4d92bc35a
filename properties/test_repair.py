"""A scheme that `invariantize` has made is invariant, and invariantizing it again changes no
solution.
"""

from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
from oracle.strategies import group_elements, stencils

ERMAKOV = oracle.Case(
    name="ermakov",
    independent=["x"],
    dependent=["u"],
    grid={"x": "h"},
    equation={"ermakov": "u_xx = 1/u^3"},
    scheme={"update": "(u[1] - 2*u + u[-1])/h^2 = 1/u^3"},
    symmetries={
        "shift": {"x": "1"},
        "dilation": {"x": "2*x", "u": "u"},
        "projective": {"x": "x^2", "u": "x*u"},
    },
)
HEAT = oracle.load(Path(__file__).parent.parent / "examples" / "schemes" / "heat-ftcs.case.toml")
pytestmark = pytest.mark.parametrize("plain", [ERMAKOV, HEAT], ids=lambda case: case.name)


@cache
def repaired(case):
    return oracle.invariantize(case).case


@given(data=st.data())
def test_the_result_is_invariant(plain, data):
    stencil = data.draw(stencils(repaired(plain)), label="stencil")
    g = data.draw(group_elements(repaired(plain), max_factors=3), label="g")
    assert g(stencil).unsolved() == []


@given(data=st.data())
def test_a_second_repair_changes_no_solution(plain, data):
    once, twice = repaired(plain), repaired(repaired(plain))
    for one, other in ((once, twice), (twice, once)):
        stencil = data.draw(stencils(one), label="stencil")
        for equation in (*other.scheme.values(), *other.lattice.values()):
            left, right = (stencil.value(side) for side in equation.split("="))
            assert abs(left - right) <= 1e-35 * (1 + abs(left))
