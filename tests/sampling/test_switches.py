"""Steering draws onto every branch of abs, min, max and sign."""

import pytest
from harness import ode, result
from small_cases import SCALE

import oracle

THIN = [
    "max(0, 1e-9 - abs(u - 1.2345))",
    "max(0, 1e-12 - (u - 1.7)^2)",
    "(sign(u - 1.3) - sign(u - 1.30001))",
    "max(0, u - 1.3)*max(0, 1.3001 - u)",
    "max(0, 1e-5 - abs(u - 1.1))*max(0, 1e-5 - abs(t - 1.4))",
    "max(0, a - 1.99999)*u^2",
]


@pytest.mark.parametrize("bump", THIN)
def test_a_thin_branch_is_met(bump):
    fields = {"symmetries": SCALE, "parameters": {"a": [1, 2]}}
    in_the_scheme = oracle.check(
        ode("u_t = -u", f"u[1] = u - h*u + h*{bump}", **fields), only=["invariance", "limit"]
    )
    assert [found.verdict for found in in_the_scheme] == ["fail", "fail"]
    assert result(ode(f"u_t = -u + {bump}", [], **fields), "symmetry:scale").verdict == "fail"
    right = ode(
        f"u_t = -u + {bump}",
        f"u[1] = u - h*u + h*{bump}",
        parameters={"a": [1, 2]},
        limit={"order": 1},
    )
    assert result(right, "limit").verdict == "pass"


def test_a_thin_branch_of_an_invariant_and_of_a_solution():
    bump = "max(0, 1e-7 - abs(t - 1.2345))"
    case = ode(
        "u_t = 0",
        [],
        symmetries=SCALE,
        invariants={"I": f"t + u*{bump}"},
        solutions={"s": {"u": f"1 + {bump}"}},
    )
    assert [found.verdict for found in oracle.check(case, only=["invariant", "solution"])] == [
        "fail",
        "fail",
    ]


def test_a_branch_that_is_not_met_is_named():
    found = result(ode("u_t = -u", "u[1] = u - h*u + max(0, u[1] - u - 0.1)"), "limit")
    assert found.verdict == "pass" and found.details["skipped"] == {
        "no point was found where u - u[1] + 1/10 < 0": 1
    }
    assert "Not judged: no point was found where u - u[1] + 1/10 < 0 (1)" in found.message
