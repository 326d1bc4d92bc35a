"""Code is judged at every point, on every size and on rough data; round-off excuses nothing
else.
"""

import math
import re

import numpy as np
import pytest
from harness import GRID, example, ode, result, unexpected
from solver_cases import LINE, solver_case
from solvers.faults import (
    backward_euler,
    crank_nicolson_with_walls,
    forward_euler,
    laplacian,
    limiter,
    weno,
)

import oracle

ROLL = {"roll": {"n": "n + 1"}}


def euler(step, **implementation):
    return solver_case("euler", step, **implementation)


def operator(call, expression="u_x", order=None, **implementation):
    table = {"call": call, "operator": expression} | (implementation or {"boundary": "periodic"})
    return oracle.Case(**LINE, limit={"order": order} if order else None, implementation=table)


def with_stuck(index):
    def step(u, dx, dt):
        new = forward_euler(u, dx, dt)
        new[index(len(u))] = u[index(len(u))]
        return new

    return step


@pytest.mark.parametrize(
    ("index", "place"),
    [(lambda n: 0, "seam"), (lambda n: -1, "seam"), (lambda n: n // 3, "interior")],
)
def test_one_wrong_point_fails_every_check_and_is_placed(index, place):
    report = oracle.check(
        oracle.Case(extends=euler(with_stuck(index)), discrete=ROLL),
        only=["*e:roll", "conf*", "limit"],
    )
    assert [found.verdict for found in report] == ["fail"] * 3
    for check in ("conformance", "limit"):
        assert (
            report[check].counterexample["variable"],
            report[check].counterexample["place"],
        ) == ("u", place)


def test_an_index_shift_tells_an_edge_from_the_interior():
    def second(u, dx):
        return np.gradient(np.gradient(u, dx), dx)

    with_halo, without = (
        oracle.Case(extends=operator(second, "u_xx", halo=k), discrete=ROLL) for k in (2, 1)
    )
    assert result(with_halo, "invariance:roll").verdict == "pass"
    assert result(without, "invariance:roll").counterexample["place"] == "edge"
    assert "widen `halo`" in result(without, "limit").message


def test_the_seam_is_judged_although_the_scheme_names_x():
    def step(x, u, dx, dt, end=None):
        new = forward_euler(u, dx, dt) + dt * x
        return new if end is None else np.r_[new[:-1], end(new)]

    fields = {"extends": example("heat-ftcs"), "equation": {"heat": "u_t = u_xx + x"}}
    fields["scheme"] = {"update": "(u[0,1] - u)/k = (u[1,0] - 2*u + u[-1,0])/h^2 + x"}
    right, wrong = (
        result(oracle.Case(**fields, implementation=euler(call).implementation), "conformance")
        for call in (step, lambda x, u, dx, dt: step(x, u, dx, dt, lambda new: new[-2]))
    )
    assert right.verdict == "pass" and "held to either side's" in right.message
    assert (wrong.verdict, wrong.counterexample["place"]) == ("fail", "seam")


@pytest.mark.parametrize(
    "is_wrong",
    [lambda n: n % 2, lambda n: n % 4 == 2, lambda n: n > 256, lambda n: n <= 4],
    ids=["odd", "2 mod 4", "large", "tiny"],
)
def test_a_fault_at_some_sizes(is_wrong):
    case = euler(lambda u, dx, dt: forward_euler(u, dx, dt * (1.01 if is_wrong(len(u)) else 1)))
    assert result(case, "conformance").verdict == "fail"
    assert is_wrong(4) or result(case, "limit").verdict == "fail"


@pytest.mark.parametrize(
    "takes",
    [lambda n: n % 2 == 0, lambda n: n & (n - 1) == 0, lambda n: n == 64, lambda n: n >= 30],
)
def test_code_that_refuses_sizes_is_offered_others(takes):
    def step(u, dx, dt):
        assert takes(len(u)), "not this size"
        return forward_euler(u, dx, dt)

    report = oracle.check(euler(step), only=["*e:mirror", "conformance", "limit"], trials=16)
    assert unexpected(report) == {} and report["limit"].order == 2
    assert all("not this size" in found.message and found.details["skipped"] for found in report)


def test_zero_over_zero_on_flat_data_is_an_error():
    def ratios(u, dx, dt, c):
        return limiter(u, dx, dt, c) + 0 * ((u - np.roll(u, 1)) / (np.roll(u, -1) - u))

    found = result(solver_case("limiter", ratios), "invariance:scale_u")
    assert found.verdict == "error" and "NaN" in found.message


def test_nan_where_the_equation_is_singular_is_no_error():
    def curvature(u, dx):
        return laplacian(u, dx) / abs(np.roll(u, -1) - np.roll(u, 1)) * 2 * dx

    found = result(operator(curvature, "u_xx/abs(u_x)"), "invariance:stretch")
    assert found.verdict == "pass" and "singular on such data" in found.message


def test_nan_for_a_step_that_the_scheme_can_take_is_an_error():
    case = euler(lambda u, dx, dt: forward_euler(u, dx, dt) * (np.nan if dt > 0.2 * dx**2 else 1))
    assert result(case, "conformance").verdict == "error"


def test_a_tail_of_the_wrap_around_is_no_defect_but_a_defect_beside_it_is():
    fields = {
        "extends": solver_case("backward", backward_euler),
        "solutions": {"s": {"u": "x^2 + 2*t"}},
    }
    right = result(oracle.Case(**fields), "solution:s")
    assert right.verdict == "pass" and "wrap-around" in right.message
    wrong = oracle.Case(
        **fields, implementation={"call": lambda u, dx, dt: backward_euler(u, dx, dt * (1 + 1e-6))}
    )
    assert result(wrong, "solution:s").verdict == "fail"


def test_walls_that_reach_past_the_halo_are_named():
    found = result(solver_case("walls", crank_nicolson_with_walls), "limit")
    assert found.order == 2 and "walls reach further in than its halo" in found.message


@pytest.mark.parametrize("fault", ["history", "random"])
def test_state_and_randomness_are_not_round_off(fault):
    last = {}

    def step(u, dx, dt):
        old, last["u"] = last.get("u", u), u
        drift = np.mean(old) if fault == "history" else np.random.default_rng().random()
        return forward_euler(u, dx, dt) + 1e-10 * drift

    for found in oracle.check(euler(step), only=["*e:scale_u", "conformance", "limit"]):
        assert (
            found.verdict == "inconclusive"
            and "keeps state between calls, or uses random" in found.message
        )


def test_a_pass_that_could_not_see_a_gross_defect_is_inconclusive():
    case = oracle.Case(
        extends=euler(lambda u, dx, dt: forward_euler(u, dx, 2 * dt), precision="single"),
        domain={"k": [1e-13, 2e-13]},
    )
    found = result(case, "conformance")
    assert found.verdict == "inconclusive" and "round-off hides" in found.message


@pytest.mark.parametrize(("digits", "verdict"), [(9, "pass"), (3, "error")])
def test_lost_digits_are_named(digits, verdict):
    case = euler(
        lambda u, dx, dt: np.array([float(f"{v:.{digits - 1}e}") for v in forward_euler(u, dx, dt)])
    )
    for found in oracle.check(case, only=["conformance", "limit"]):
        assert found.verdict == verdict
        said = re.search(
            r"only about (\d+) digits",
            " ".join([found.message, *found.details.get("warnings", ())]),
        )
        assert abs(int(said[1]) - digits) <= 1


def taylor(order):
    return lambda u, dt: u * sum(dt**k / math.factorial(k) for k in range(order + 1))


def one_sided(order):
    offsets = np.arange(order + 1) - (order + 1) // 2
    weights = [
        sum(
            math.prod(-j / (i - j) for j in offsets if j not in (i, k)) / (i - k)
            for k in offsets
            if k != i
        )
        for i in offsets
    ]
    return lambda u, dx: sum(w * (np.roll(u, -k) - u) for k, w in zip(offsets, weights)) / dx


def growth(call, order, precision="double"):
    return ode(
        "u_t = u",
        [],
        limit={"order": order} if order else None,
        implementation={"call": call, "time": "t", "precision": precision},
    )


@pytest.mark.parametrize("seed", range(3))
def test_high_orders(seed):
    assert result(operator(one_sided(9), order=9), "limit", seed=seed).order == 9
    assert result(operator(one_sided(9), order=10), "limit", seed=seed).verdict != "pass"
    assert result(growth(taylor(5), 6, "single"), "limit", seed=seed).verdict != "pass"
    assert (
        result(
            operator(weno, order=6, boundary="periodic", precision="single"), "limit", seed=seed
        ).verdict
        != "pass"
    )
    assert result(growth(taylor(19), None), "limit", seed=seed).order != "exact"
    assert result(growth(taylor(19), "exact"), "limit", seed=seed).verdict == "fail"
    assert result(operator(one_sided(21)), "limit", seed=seed).order != "exact"


def test_exact_is_said_only_where_it_is_claimed():
    claimed, unclaimed = (
        result(growth(lambda u, dt: u * np.exp(dt), order), "limit") for order in ("exact", None)
    )
    assert (claimed.order, unclaimed.verdict, unclaimed.order) == ("exact", "pass", None)


def test_a_fractional_order_is_not_rounded_up():
    found = result(growth(lambda u, dt: taylor(2)(u, dt) + dt**2.5, 2), "limit")
    assert (found.verdict, found.order) == ("fail", 1.5)


@pytest.mark.parametrize(
    ("case", "limit"),
    [
        (euler(lambda u, dx, dt: forward_euler(u, dx, dt / 2)), {"heat": "u_t = 0.5*u_xx"}),
        (
            euler(lambda u, dx, dt: forward_euler(u, dx, dt) - 3 * dt * u),
            {"heat": "u_t = u_xx - 3*u"},
        ),
        (operator(lambda u, dx: (np.roll(u, -1) - np.roll(u, 1)) / dx), {"the result": "2*u_x"}),
        (growth(lambda u, dt: u * (1 - dt), 1), {"e0": "u_t = -u"}),
    ],
)
def test_what_inconsistent_code_does_solve(case, limit):
    found = result(case, "limit")
    assert found.details["tends_to"] == limit and "nearly right" not in found.message


def test_a_slight_constant_error_reads_differently():
    found = result(growth(lambda u, dt: taylor(4)(u, dt) + 1e-9 * dt, 4), "limit")
    assert (found.verdict, found.order) == ("fail", 0) and "nearly right" in found.message


@pytest.mark.parametrize("seed", range(3))
def test_shrinking_keeps_the_defect_of_code_plain(seed):
    found = result(
        solver_case("weno", lambda u, dx: weno(u, dx, sign=-1)), "conformance", seed=seed
    ).counterexample
    assert abs(float(found["found"]) / float(found["expected"]) - 1) > 1e-3


def test_an_operators_scheme_is_compared_as_written():
    def case(call):
        return operator(call, "u_x^2").replace(steps=["dx"], scheme={"square": "((u[1] - u)/dx)^2"})

    assert (
        result(case(lambda u, dx: ((np.roll(u, -1) - u) / dx) ** 2), "conformance").verdict
        == "pass"
    )
    assert result(case(lambda u, dx: (np.roll(u, -1) - u) / dx), "conformance").verdict == "fail"


def test_a_symmetry_of_code_can_hold_locally():
    def step(u, dt):
        return np.arctan(np.tan(u)) + dt

    case = ode(
        "u_t = 1",
        [],
        symmetries={"shift": {"u": 1}},
        domain={"u": [-1, 1]},
        implementation={"call": step, "time": "t"},
    )
    assert result(case, "invariance:shift").details["holds_locally"]
    assert result(case.replace(local=["shift"]), "invariance:shift").verdict == "pass"
    broken = oracle.Case(
        extends=case,
        local=["shift"],
        implementation={"call": lambda u, dt: u + dt * (1 + u / 1000)},
    )
    assert result(broken, "invariance:shift").verdict == "fail"


def test_warnings_about_code():
    case = oracle.Case(
        extends=euler(forward_euler), parameters={"nu": 2}, lattice=GRID | {"ratio": "k = h^2/6"}
    )
    assert result(case, "limit").details["warnings"] == [
        "the parameter 'nu' is not used",
        "the grids that the code is given ignore the lattice equation 'ratio', except in conformance",
    ]
    assert result(case, "conformance").verdict == "pass"


def test_a_stiff_step_is_not_read_as_a_low_order():
    def peaceman_rachford(u, dx, dy, dt):
        a, b = (
            (np.roll(np.eye(n), 1, 0) - 2 * np.eye(n) + np.roll(np.eye(n), -1, 0)) * dt / 2 / h**2
            for n, h in zip(u.shape, (dx, dy))
        )
        w = np.linalg.solve(np.eye(len(a)) - a, u + u @ b)
        return np.linalg.solve(np.eye(len(b)) - b, (w + a @ w).T).T

    assert (
        result(solver_case("plane", peaceman_rachford).replace(limit={"order": 2}), "limit").order
        == 2
    )


def test_a_tie_that_round_off_breaks_is_no_defect():
    def eno(u, dx):
        slope = u - np.roll(u, 1)
        left, right = slope - np.roll(slope, 1), np.roll(slope, -1) - slope
        return (slope + np.where(abs(left) < abs(right), left, right) / 2) / dx

    case = operator(eno).replace(symmetries={"shift": {"u": 1}})
    assert [result(case, "invariance:shift", seed=seed).verdict for seed in range(5)] == [
        "pass"
    ] * 5
