"""A whole run commutes with the group and with point transformations, and stays on exact
solutions.
"""

import re

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import oracle
from oracle.strategies import transformations

few = settings(max_examples=max(4, settings().max_examples // 4))
fractions = st.integers(-9, 9).filter(bool).map(lambda k: f"({k}/20)")

# Data that solve nothing, as formulas of the indices; and a symmetry as a finite map with a
# parameter e.
WAVE = {"x": "1 + (n - m)/20", "t": "1 + (n + m)/20", "u": "1 + sin(n/3 + m/5)/4"}
PROBLEMS = {
    "linear-ode": ({"x": "1/2 + n/10", "u": "3/2"}, {"u": "u + e*exp(sin(x))"}),
    "heat": (
        {"x": "1/2 + n/5 + sin(n)/30", "t": "1/2 + m/200", "u": "1 + sin(n/2 + m/9)/5"},
        {"x": "x/(1 - e*t)", "t": "t/(1 - e*t)", "u": "u*sqrt(1 - e*t)*exp(-e*x^2/(4*(1 - e*t)))"},
    ),
    "burgers-potential": (
        {"x": "1/2 + n/5", "t": "1/2 + m/200", "w": "cos(n/2)/3"},
        {"x": "x + e*t", "w": "w + e*x + e^2*t/2"},
    ),
    "wave": (WAVE, {"x": "x*cosh(e) + t*sinh(e)", "t": "t*cosh(e) + x*sinh(e)"}),
    "laplace-cartesian": (
        {"x": "(1 + n/10)*cos(m/10)", "y": "(1 + n/10)*sin(m/10)", "u": "1 + n*m/30"},
        {"x": "x*cos(9*e) - y*sin(9*e)", "y": "x*sin(9*e) + y*cos(9*e)"},
    ),
}
FUNCTIONS = {"A": "sin(a)", "B": "a^2", "F": None}


def solve(case, data, **options):
    functions = {
        name: FUNCTIONS[name] or ("sin(a)" if arity == 1 else "a2*sin(a1)")
        for name, arity in case.functions.items()
    }
    found = oracle.run(case, sites=6, initial=data, functions=functions, **options)
    # As when x and u change places where u has an extremum.
    assume("tangled" not in (found.stopped or ""))
    assert found.stopped is None
    return found.values


def assert_commutes(case, image, psi, data):
    """Solving the image from transformed data gives the transformed solution."""
    pattern = rf"\b({'|'.join(data)})\b"
    moved = {
        name: re.sub(pattern, lambda match: f"({data[match[0]]})", formula)
        for name, formula in psi.map.items()
    }
    method = "boundary-value" if case.name.startswith("laplace") else "march"
    first, second = solve(case, data, method=method), solve(image, moved, method=method)
    with mpmath.workdps(60):
        for site in np.ndindex(first[case.dependent[0]].shape):
            expected = psi({name: array[site] for name, array in first.items()})
            for name, value in expected.items():
                assert abs(second[name][site] - value) < 1e-50, (
                    f"{name} at {site} is {second[name][site]}, but should be {value}"
                )


@pytest.mark.parametrize("name", PROBLEMS)
@few
@given(e=fractions)
def test_run_commutes_with_a_group_element(name, e):
    case, (data, element) = oracle.load(name), PROBLEMS[name]
    g = oracle.Transformation(
        case, map={x: re.sub(r"\be\b", e, formula) for x, formula in element.items()}
    )
    assert_commutes(case, case, g, data)


@pytest.mark.parametrize("name", PROBLEMS)
@few
@given(data=st.data())
def test_run_commutes_with_a_point_transformation(name, data):
    case = oracle.load(name)
    psi = data.draw(transformations(case, max_factors=1), label="psi")
    assert_commutes(case, psi.image, psi, PROBLEMS[name][0])


@few
@given(width=st.integers(40, 50), pace=st.integers(1, 5))
def test_exact_solution_is_reproduced_over_a_hundred_steps(case, solution, width, pace):
    # Steps for which the explicit schemes are stable, so that round-off does not grow.
    steps = {"eps": f"{pace}/200"} if case.steps else {"h": f"{width}/100", "tau": f"{pace}/100"}
    sites = [7] * (len(case.independent) - 1) + [101]
    found = oracle.run(case, sites=sites, solution=solution, parameters=steps, digits=50)
    assert found.stopped is None
    assert found.error < 1e-50
