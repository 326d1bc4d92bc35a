"""Judging code: faults of real kinds are rejected, and their mended twins pass."""

import math
import shutil
import subprocess

import numpy as np
import pytest
from harness import EXAMPLES, example, ode, result, unexpected
from solver_cases import CORRECT, solver_case
from solvers.faults import forward_euler, loose_relative_tolerance

import oracle


@pytest.mark.parametrize(
    ("family", "function", "failures"),
    [
        ("drag", "drag_absolute", {"invariance:galilean", "limit"}),
        ("laplacian", "laplacian_over_h", {"invariance:stretch", "solution:cubic", "limit"}),
        ("volumes", "widths_swapped", {"invariance:mirror", "limit"}),
        ("runge_kutta", "stages_at_start", {"limit", "conformance"}),
        (
            "curl",
            "curl_wrong_sign",
            {"invariance:spin", "invariance:gradient", "invariance:quarter_turn", "limit"},
        ),
        ("limiter", "limiter_one_way", {"invariance:mirror", "limit", "conformance"}),
        (
            "laplacian",
            "weights_off",
            {"invariance:shift_u", "invariance:tilt", "solution:cubic", "limit"},
        ),
        ("implicit", "absolute_tolerance", {"invariance:scale_u"}),
        ("plane", "heat_2d_with_one_spacing", {"invariance:swap", "limit"}),
    ],
)
def test_fault_is_rejected(family, function, failures):
    report = oracle.check(solver_case(family, function))
    assert {r.check for r in report if r.verdict == "fail" and not r.expected_failure} == failures


@pytest.mark.parametrize(("family", "function"), CORRECT)
@pytest.mark.parametrize("precision", ["double", "single"])
def test_correct_code_passes(family, function, precision):
    report = oracle.check(solver_case(family, function, precision=precision), seed=1, trials=12)
    assert unexpected(report) == {}
    assert 0 < report["limit"].details["resolution"] < 0.2


@pytest.mark.parametrize("precision", ["double", "single"])
def test_no_false_alarm_over_some_seeds(precision):
    """benchmarks/false_alarms.py runs a hundred."""
    case = solver_case("euler", forward_euler, precision=precision)
    checks = ["invariance:scale_u", "invariance:dilation", "limit", "conformance"]
    assert [
        seed for seed in range(8) if not oracle.check(case, only=checks, seed=seed, trials=4).ok
    ] == []


def second(u):
    return np.roll(u, -1) - 2 * u + np.roll(u, 1)


@pytest.mark.parametrize(
    ("precision", "flaw", "resolution"),
    [("single", 1e-3, 1e-4), ("double", 1e-11, 1e-13), ("arbitrary", 1e-30, 1e-45)],
)
def test_smallest_defect_is_what_the_report_says(precision, flaw, resolution):
    right = result(
        solver_case("euler", lambda u, dx, dt: u + dt / dx**2 * second(u), precision=precision),
        "conformance",
    )
    assert right.verdict == "pass" and right.details["resolution"] < resolution
    wrong = solver_case(
        "euler",
        lambda u, dx, dt: u + dt / dx**2 * (second(u) + flaw * second(u)),
        precision=precision,
    )
    assert result(wrong, "conformance").verdict == "fail"


def test_conformance_names_the_variable_and_the_point():
    def step(u, dx, dt):
        new = u + dt / dx**2 * second(u)
        new[0] = u[0]
        return new

    found = result(solver_case("euler", step), "conformance").counterexample
    u, ratio = np.array(found["input"]["u"]), found["input"]["dt"] / found["input"]["dx"] ** 2
    assert (found["variable"], found["point"]) == ("u", [0])
    assert float(found["expected"]) == pytest.approx(u[0] + ratio * second(u)[0], rel=1e-5)


def test_conformance_names_a_coordinate_that_did_not_move():
    case = oracle.Case(
        extends="heat",
        implementation={"call": lambda u: u, "time": "t", "grid": "rough", "halo": 1},
    )
    assert result(case, "conformance").counterexample["variable"] == "x"


def test_conformance_takes_the_spacing_from_the_lattice():
    def step(u, dx, dt):
        return u + dt / dx**2 * sum(np.roll(u, 1, a) - 2 * u + np.roll(u, -1, a) for a in (0, 1))

    case = oracle.Case(
        extends=example("heat-2d"),
        implementation={"call": step, "time": "t", "boundary": "periodic"},
    )
    assert result(case, "conformance").verdict == "pass"


def test_a_grid_that_cannot_follow_is_named():
    assert (
        "the code's grid cannot follow"
        in result(solver_case("euler", "forward_euler"), "invariance:galilean").message
    )


def test_code_that_misses_an_exact_solution():
    case = oracle.Case(
        extends=example("heat-ftcs"),
        solutions={"s": {"u": "exp(x + t)"}},
        implementation=solver_case("euler", "forward_euler").implementation,
    )
    assert "does not reproduce" in result(case, "solution:s").message


@pytest.mark.parametrize(
    ("precision", "step", "cause"),
    [
        (
            "arbitrary",
            lambda u, dx, dt: u.astype(float) + float(dt / dx**2) * second(u),
            "casts its mpmath numbers",
        ),
        (
            "arbitrary",
            lambda u, dx, dt: u + dt / dx**2 * second(np.array([math.fsum([v]) for v in u])),
            "casts its mpmath numbers",
        ),
        (
            "double",
            lambda u, dx, dt: (u + dt / dx**2 * second(u)).astype(np.float32),
            "single precision",
        ),
    ],
)
def test_lost_digits_are_noticed(precision, step, cause):
    found = result(solver_case("euler", step, precision=precision), "invariance:scale_u")
    assert found.verdict == "error" and cause in found.message


@pytest.mark.parametrize(
    ("family", "function"), [("runge_kutta", "runge_kutta"), ("rough", "widths_right")]
)
def test_arbitrary_precision(family, function):
    assert (
        unexpected(oracle.check(solver_case(family, function, precision="arbitrary"), trials=8))
        == {}
    )


@pytest.mark.parametrize("flaw", [1e-2, -1e-2, 1e-3, -1e-3])
def test_a_tolerance_does_not_excuse_a_wrong_coefficient(flaw):
    case = solver_case(
        "implicit", lambda u, dx, dt: loose_relative_tolerance(u, dx, (1 + flaw) * dt)
    )
    found = result(case, "limit")
    assert found.verdict == "fail" or abs(flaw) < found.details["resolution"] < 1e-2


def test_a_failure_that_does_not_repeat_is_no_pass():
    wrong = {"left": 3}  # one call and the two that estimate its round-off
    seen = []

    def step(u, dx, dt):
        seen.append(dx)
        slips = len(seen) > 2 and wrong["left"] > 0  # the first two calls probe the precision
        wrong["left"] -= slips
        return u + (2 if slips else 1) * dt / dx**2 * second(u)

    found = result(solver_case("euler", step), "conformance")
    assert found.verdict == "inconclusive" and "did not repeat" in found.message


def test_stiff_equation():
    def backward_euler(t, u, dt):
        return (u + 1e4 * dt * np.cos(t + dt)) / (1 + 1e4 * dt)

    case = ode("u_t = 1e4*(cos(t) - u)", [], implementation={"call": backward_euler, "time": "t"})
    assert result(case, "limit").order == 1


def test_spectral_derivative_is_exact():
    def derivative(u, dx):
        return np.fft.ifft(2j * np.pi * np.fft.fftfreq(len(u), dx) * np.fft.fft(u)).real

    code = {"call": derivative, "operator": "u_x", "boundary": "periodic"}
    assert (
        result(oracle.Case(independent=["x"], dependent=["u"], implementation=code), "limit").order
        == "exact"
    )


def test_numpy_heat_scheme_conforms():
    report = oracle.check(EXAMPLES / "invariant_heat.case.toml")
    assert (
        unexpected(report) == {}
        and report["limit"].order == 1
        and report["conformance"].verdict == "pass"
    )


def test_c_program(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    subprocess.run(
        ["cc", "-O2", "-Wall", "-Werror", "-o", "ftcs", "ftcs.c"], cwd=tmp_path / "c", check=True
    )
    report = oracle.check(tmp_path / "c" / "ftcs.case.toml")
    assert unexpected(report) == {} and report["limit"].order == 2


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("scipy_rk45", 5),
        ("pypde_diffusion", 2),
        ("findiff_second", 3),
        ("fipy_diffusion", 2),
        ("fdtd_yee", 2),
        ("devito_wave", 2),
    ],
)
def test_real_library(name, order):
    report = oracle.check(
        EXAMPLES / "libraries" / f"{name}.case.toml", trials=8 if name == "fdtd_yee" else 16
    )
    assert unexpected(report) == {} and report["limit"].order == order


@pytest.mark.parametrize("name", ["pypde_walls", "scipy_poisson"])
def test_whole_run_of_a_real_library(name):
    report = oracle.check(
        EXAMPLES / "libraries" / f"{name}.case.toml", only=["convergence", "invariance"], trials=8
    )
    assert unexpected(report) == {} and report["convergence"].order == 2
