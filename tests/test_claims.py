"""Conservation, dissipation, bounds, symplecticity and stability."""

import json
from random import Random

import claims as benchmark
import numpy as np
import pytest
from claim_cases import (
    ADVECTION,
    CODE,
    EULER,
    FORMULAS,
    HEAT,
    KINDS,
    MASS,
    SWINGS,
    WRONG_CODE,
    code,
    formulas,
)
from harness import ROOT, cli, example, result, unexpected
from hypothesis import given

import oracle
from oracle.strategies import grid_data

TRIALS = ROOT / "tests" / "trials" / "physics"
UPWIND = oracle.load(TRIALS / "upwind.toml")


def _has_failure(name):
    return bool(FORMULAS[name]().expect.get("fail"))


@pytest.mark.parametrize("name", FORMULAS)
def test_formulas(name):
    report = oracle.check(FORMULAS[name](), only=KINDS, trials=None if _has_failure(name) else 8)
    assert unexpected(report) == {}
    for found in report:
        if (
            found.verdict == "fail"
            and "limiter" not in found.message
            and name not in ("minmod beyond", "a double parasitic root")
        ):
            assert found.evidence == "certified", found.check
        elif found.verdict == "pass" and found.check.startswith(("conservation", "symplectic")):
            assert found.evidence == "proved", found.check


@pytest.mark.parametrize(("number", "name"), list(enumerate(CODE)))
def test_right_code(number, name):
    case = CODE[name](precision="single" if number % 3 == 1 else "double")
    assert unexpected(oracle.check(case, only=KINDS, trials=8, seed=number)) == {}


@pytest.mark.parametrize("name", WRONG_CODE)
def test_wrong_code(name):
    case = WRONG_CODE[name]()
    assert unexpected(oracle.check(case, only=case.expect["fail"])) == {}


def test_a_sample_of_the_mutants_is_rejected():
    numbers = Random(0).sample(range(len(benchmark.mutants())), 12)
    assert [benchmark.mutants()[k][:2] for k in numbers if benchmark.fate(k) != "fail"] == []


def test_the_flux_is_printed():
    assert result(UPWIND, "conservation:mass").details["flux"] == {"x": "u"}
    assert result(example("minmod"), "conservation:mass", trials=4).details["flux"] == {"x": "flux"}
    assert (
        result(example("heat-2d"), "conservation:heat", trials=4).details["flux"]["y"]
        == "(u - u[0,1,0])/h"
    )


def test_a_failure_is_small_and_true():
    found = result(TRIALS / "limiter-leak.toml", "conservation:mass").counterexample
    before, after = np.array(found["input"]["u"]), np.array(found["output"]["u"])
    assert len(before) == 7 and len(set(before)) <= 3
    assert after.sum() - before.sum() == pytest.approx(float(found["change"]), rel=1e-5)


def test_a_broken_bound_names_its_point():
    found = result(TRIALS / "lax-wendroff.toml", "bound:positive")
    (point,), *_ = found.counterexample["points"]
    assert found.counterexample["output"]["u"][point] < 0 <= min(found.counterexample["input"]["u"])
    assert f"point {point}" in found.message


def test_a_leak_at_the_seam_is_tied_to_its_place():
    def leaking(u, dx, dt):
        return u - dt / dx * (u - np.r_[u[0], u[:-1]])

    case = code(ADVECTION, "upwind", conserved=MASS)
    found = result(
        case.replace(implementation={**case.implementation, "call": leaking}), "conservation:mass"
    )
    assert found.verdict == "fail" and "tied to this place" in found.message


@pytest.mark.parametrize(
    ("equation", "scheme", "density", "conserves"),
    [
        (HEAT, EULER, "u^2", False),
        (ADVECTION, "u[0,1] = u - k/h*(u - u[-1,0])", "u^2", True),
        (ADVECTION, "u[0,1] = u - k/h*(u - u[-1,0])", "(u[1,0] - u)^2/h", True),
        ("u_t = u_xx + 1", f"{EULER} + k", "u", False),
        ("u_t = u_xx + x", f"{EULER} + k*x", "u", False),
        (
            "u_tt = u_xx",
            "u[0,1] = 2*u - u[0,-1] + k^2/h^2*(u[1,0] - 2*u + u[-1,0])",
            "(u[0,1] - u)^2/k^2",
            False,
        ),
    ],
)
def test_the_equation_is_told_from_the_scheme(equation, scheme, density, conserves):
    found = result(formulas(equation, scheme, conserved={"d": density}), "conservation:d")
    assert found.verdict == "fail" and found.details["equation_conserves"] is conserves


@pytest.mark.parametrize("case", [FORMULAS["euler beyond"], WRONG_CODE["heat beyond"]])
def test_instability_has_a_mode_and_a_limit(case):
    found = result(case(), "stability")
    assert found.details["step_limit"] == {"ratio": "dt/dx^2", "value": 0.5}
    assert found.counterexample["mode"] == [pytest.approx(np.pi)] and "sawtooth" in found.message
    assert found.counterexample["growth"] == pytest.approx(1.04, abs=1e-4)


def test_growth_at_every_ratio_has_no_limit():
    found = result(FORMULAS["centred"](), "stability")
    assert "step_limit" not in found.details and "every dt/dx" in found.message


def test_the_amplification_is_that_of_the_textbook():
    found = result(UPWIND, "stability", trials=4).details
    theta = np.array(found["amplification"]["wavenumber"])
    factor = 1 - 0.8 * (1 - np.exp(-1j * theta))
    assert found["at"] == "dt/dx = 0.8"
    assert np.allclose(found["amplification"]["growth"], abs(factor), atol=1e-4)
    assert np.allclose(
        found["amplification"]["phase_error"], -np.unwrap(np.angle(factor)) - 0.8 * theta, atol=1e-4
    )


def test_amplification_is_drawn(tmp_path):
    assert (
        cli("plot", "wave-standard", "--kind", "amplification", "-o", tmp_path / "a.svg").status
        == 0
    )
    assert (
        cli(
            "check", TRIALS / "upwind.toml", "--only", "stability", "--html", tmp_path / "a.html"
        ).status
        == 0
    )
    assert (
        "phase error" in (tmp_path / "a.svg").read_text()
        and "phase error" in (tmp_path / "a.html").read_text()
    )


def test_an_invariant_is_no_first_integral():
    top = oracle.load(TRIALS / "kahan.toml").replace(
        invariants={"s": "x + y"}, conserved={"s": "x + y"}
    )
    assert (
        "[conserved]" in result(top, "invariant:s").message
        and result(top, "conservation:s").verdict == "fail"
    )


def test_a_domain_that_misses_the_bound_is_a_warning():
    found = result(UPWIND.replace(domain={"u": [1, 2]}), "bound:positive", trials=4)
    assert "off the edge" in found.details["warnings"][0]


def test_claims_are_carried():
    case = UPWIND.replace(transformations={"t": {"dependent": ["w"], "map": {"w": "exp(u)"}}})
    image = case.transform("t")
    assert image.conserved["mass"] == "ln(w)" and image.stability is not None
    assert result(case, "transport:t", trials=8).verdict == "pass"


def test_a_density_that_would_jump_at_the_cut_of_an_angle_is_dropped():
    polar = {"u_re": "exp(u_re)*cos(u_im)", "u_im": "exp(u_re)*sin(u_im)"}
    image = example("schrodinger").transform(map=polar)
    assert not image.conserved and "conservation:charge" in image.description
    assert example("schrodinger").transform(map={"u": "2*u"}).conserved.keys() == {
        "charge",
        "energy",
    }


def test_claims_that_are_dropped_are_named():
    case = UPWIND.replace(transformations={"t": {"map": {"x": "x + u/9"}}})
    assert (
        not case.transform("t").conserved and "conservation:mass" in case.transform("t").description
    )
    assert "drops conservation:mass" in result(case, "transport:t", trials=8).message


@pytest.mark.parametrize(
    ("change", "kept"), [({"p": "p + q^2"}, True), ({"q": "3*q"}, True), ({"q": "exp(q)"}, False)]
)
def test_only_a_canonical_map_carries_the_form(change, kept):
    image = oracle.load(TRIALS / "symplectic-euler.toml").transform(map=change)
    assert (
        result(image, "symplectic", trials=4).verdict == "pass"
        if kept
        else "symplectic" in image.description
    )


@given(grid_data(CODE["leapfrog"]()))
def test_grid_data_have_the_arguments_of_code(data):
    assert data["u"].shape == data["u_prev"].shape == data["x"].shape and 0 < data["dt"] <= data[
        "dx"
    ] * (1 + 1e-12)


def test_claims_survive_a_round_trip(tmp_path):
    for case in (UPWIND, example("verlet")):
        (tmp_path / "a.toml").write_text(case.replace(name="a").to_toml())
        assert oracle.load(tmp_path / "a.toml") == case.replace(name="a")
    assert json.loads(oracle.check(TRIALS / "parasitic-root.toml", only="stability").to_json())[
        "results"
    ][0]["roots"]


@pytest.mark.parametrize(
    ("make", "key", "cause"),
    [
        (
            lambda: formulas(HEAT, EULER, bounds={"b": "u = 0"}),
            "bounds.b",
            "expected an inequality",
        ),
        (
            lambda: formulas(HEAT, EULER, bounds={"b": "u => 0"}),
            "bounds.b",
            "expected an inequality",
        ),
        (lambda: formulas(HEAT, EULER, bounds={"b": "u >="}), "bounds.b", "expected an inequality"),
        (lambda: formulas(HEAT, EULER, conserved={"c": "h"}), "conserved.c", "names no variable"),
        (lambda: formulas(HEAT, EULER, conserved={"c": "u_x^2"}), "conserved.c", "a derivative"),
        (
            lambda: formulas(HEAT, EULER, symplectic={"pairs": [["u", "v"]]}),
            "symplectic.pairs",
            "'v' is not",
        ),
        (
            lambda: formulas(HEAT, EULER, symplectic={"pairs": ["u", "u"]}),
            "symplectic.pairs",
            "a list of pairs",
        ),
        (
            lambda: formulas(HEAT, EULER, symplectic={"pairs": [["u", "u"]]}),
            "symplectic.pairs",
            "twice",
        ),
        (lambda: formulas(HEAT, EULER, stability={"limit": 1}), "stability.limit", "unknown key"),
        (lambda: code(HEAT, "heat", how={"halo": 1}, conserved=MASS), "conserved", "periodic"),
        (
            lambda: code(
                SWINGS, "verlet", independent=["t"], dependent=["q", "p"], dissipated={"d": "z"}
            ),
            "dissipated.d",
            "z",
        ),
    ],
)
def test_bad_input(make, key, cause):
    with pytest.raises(oracle.CaseError, match=cause) as caught:
        make()
    assert caught.value.key == key


def test_a_lattice_with_no_level_is_inconclusive():
    found = result(oracle.load("wave").replace(stability={}), "stability")
    assert found.verdict == "inconclusive" and "right_ray" in found.message
