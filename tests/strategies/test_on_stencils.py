"""The strategies draw what they promise, and shrink."""

from random import Random

import mpmath
import pytest
from harness import example
from hypothesis import find, given, settings

import oracle
from oracle import strategies

FTCS = example("heat-ftcs")


def least(strategy, condition):
    return find(
        strategy,
        condition,
        settings=settings(max_examples=300, derandomize=False),
        random=Random(0),
    )


def test_a_stencil_shrinks_to_short_numbers():
    stencil = least(strategies.stencils(FTCS), lambda stencil: stencil["u[1,0]"] >= 1.495)
    assert [float(stencil[name]) for name in ("x", "t", "u", "u[-1,0]", "u[1,0]")] == [
        1,
        1,
        1,
        1,
        1.5,
    ]


def test_a_group_element_shrinks_to_one_factor():
    g = least(
        strategies.group_elements("heat", max_factors=4), lambda g: "galilean" in dict(g.factors)
    )
    assert g.factors == (("galilean", "1"),)


def test_stencils_off_the_scheme():
    assert least(
        strategies.stencils(FTCS, on="lattice"), lambda stencil: stencil.unsolved()
    ).unsolved() == ["update"]
    assert (
        least(
            strategies.stencils(FTCS, on="nothing"),
            lambda stencil: "t_fixed_n" in stencil.unsolved(),
        )["t[1,0]"]
        != 1
    )


@given(strategies.stencils(FTCS))
def test_values_carry_fifty_digits(stencil):
    with mpmath.workdps(60):
        second = (stencil["u[1,0]"] - 2 * stencil["u"] + stencil["u[-1,0]"]) / stencil["h"] ** 2
        assert abs((stencil["u[0,1]"] - stencil["u"]) / stencil["k"] - second) < 1e-50
    assert "u[5,5]" not in stencil


@given(strategies.parameters("heat"))
def test_parameters_lie_in_their_ranges(values):
    ranges = oracle.load("heat").parameters
    assert values.keys() == ranges.keys()
    assert all(low - 1e-12 <= values[name] <= high + 1e-12 for name, (low, high) in ranges.items())


def test_a_function_shrinks_and_can_be_run():
    assert least(strategies.functions(), lambda formula: True) == "1 + 0.5*sin(a)"
    drawn = least(strategies.functions(), lambda formula: formula.count("sin") == 3)
    assert oracle.run("linear-ode", functions={"A": drawn, "B": "a"}).error < 1e-50


def test_transformations_bend_and_mix():
    psi = least(strategies.transformations(FTCS), lambda psi: "u^2" in psi.map["x"])
    assert psi.inverse().map["x"] != psi.map["x"]


def test_bad_argument():
    with pytest.raises(oracle.CaseError, match="did you mean 'galilean'"):
        strategies.group_elements("heat", generators=["galileo"])
