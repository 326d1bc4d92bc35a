"""What must come out for the paper's schemes, and for its misprints."""

import functools
import json

import pytest
from harness import DATA, cli, edited, example, result, unexpected

import oracle

PAPER = [
    "linear-ode", "linear-ode-hodograph", "heat", "heat-hodograph", "burgers-potential",
    "wave-characteristic", "wave", "wave-standard", "laplace-polar", "laplace-cartesian",
]  # fmt: skip
report = functools.cache(oracle.check)


def classes(name, generator):
    return report(name)[f"invariance:{generator}"].details["equations"]


@pytest.mark.parametrize("name", oracle.catalogue())
def test_every_verdict_is_expected_and_rests_on_a_proof_or_a_certificate(name):
    assert unexpected(report(name)) == {}
    for found in report(name):
        assert found.trials > 0
        if found.check.partition(":")[0] in ("symmetry", "invariance", "invariant", "solution"):
            assert found.evidence == ("proved" if found.verdict == "pass" else "certified"), str(
                found
            )


def test_the_catalogue_has_the_ten_cases_and_five_errata():
    assert set(PAPER) < set(oracle.catalogue()) and len(oracle.catalogue()) == 15


def test_orders():
    assert [report(name)["limit"].order for name in PAPER] == [
        "exact",
        "exact",
        1,
        1,
        1,
        1,
        1,
        2,
        1,
        1,
    ]


@pytest.mark.parametrize("name", PAPER[:2])
def test_linear_ode(name):
    assert (classes(name, "V1")["update"], classes(name, "V2")["update"]) == ("strong", "weak")
    assert report(name)["basis"].details == {"dimension": 4, "rank": 2, "count": 2}
    assert report(name)["solution:general"].verdict == "pass"


def test_heat():
    kept = list(oracle.load("heat").symmetries)[:6]
    assert [g for g in kept if classes("heat", g)["update"] == "weak"] == ["projective"]
    assert [g for g in kept if classes("heat", g)["motion"] == "weak"] == ["dilation", "projective"]
    assert classes("heat", "add_solution") == {
        "update": "broken",
        "flat": "strong",
        "motion": "broken",
    }
    assert report("heat")["basis"].details == {"dimension": 10, "rank": 6, "count": 4}
    assert report("heat")["limit"].details["smooth_order"] == 2


def test_heat_is_second_order_on_an_even_mesh():
    assert result(oracle.Case(extends="heat", lattice={"even": "hp = hm"}), "limit").order == 2


def test_six_generators_of_heat_close():
    found = result(
        oracle.Case(extends="heat", symmetries={"add_solution": False}, expect=False), "algebra"
    )
    assert (
        found.details["closed"]
        and found.details["brackets"]["[shift_t, projective]"] == "-2*scale_u + 4*dilation"
    )
    assert not report("heat")["algebra"].details["closed"]


def test_wave():
    assert report("wave-characteristic")["basis"].details == {
        "dimension": 12,
        "rank": 3,
        "count": 9,
    }
    assert [report(name)["invariance:boost"].verdict for name in ("wave", "wave-standard")] == [
        "pass",
        "fail",
    ]
    free = oracle.check(example("wave-free"))
    assert (free["solution:dalembert"].evidence, free["limit"].order) == ("proved", "exact")


def test_the_papers_tenth_wave_invariant_is_constant():
    found = result(
        oracle.Case(extends="wave-characteristic", invariants={"I8": "yp_up/yp"}), "basis"
    )
    assert found.verdict == "fail" and found.counterexample["dependent"] == ["I8"]


def test_five_pairs_are_linked():
    links = {(n, t["target"]) for n in PAPER for t in oracle.load(n).transformations.values()}
    assert {name for link in links for name in link} == set(PAPER) - {"wave-standard"} and len(
        links
    ) == 5


def test_errata_fail_for_the_reasons_given():
    assert report("heat-hodograph-invariant")["invariant:I4"].counterexample["generators"] == [
        "shift_v",
        "galilean",
        "projective",
    ]
    assert report("wave-product")["limit"].order == 0
    assert report("wave-rectangular-sign")["limit"].details["tends_to"] == {
        "update": "u_yz = -F(u)"
    }
    assert "approximates u_xx - u_tt = -4*F(u)" in report("wave-standard-sign")["limit"].message
    rotation = report("laplace-arctan")["invariance:rotation"].counterexample
    assert "epsilon" in rotation and abs(float(rotation["residual"])) == pytest.approx(
        3.14159, abs=1e-4
    )


def test_the_angle_is_right_in_all_four_quadrants():
    branch_cut = edited(
        oracle.load("laplace-arctan"),
        "lattice",
        "atan(y[0,1]/x[0,1]) - atan(y/x)",
        "atan2(y[0,1], x[0,1]) - atan2(y, x)",
    )
    assert result(branch_cut, "invariance:rotation").verdict == "fail"
    assert result("laplace-cartesian", "invariance:rotation", trials=600, seed=5).verdict == "pass"


@pytest.mark.parametrize(
    ("file", "failures", "order"),
    [
        ("heat", [], 1),
        ("heat-ftcs", ["invariance:galilean", "invariance:projective"], 2),
        ("linear-ode", [], "exact"),
    ],
)
def test_format_1_samples(file, failures, order):
    status, out, _ = cli("check", DATA / f"{file}.toml", "--json")
    results = json.loads(out)["results"]
    assert status == 0 and [r["check"] for r in results if r["verdict"] != "pass"] == failures
    assert [r["order"] for r in results if r["check"] == "limit"] == [order]


def test_the_catalogue_hands_down_no_claim_about_steps_or_runs():
    for name in ("heat", "wave-standard", "linear-ode"):
        parent, child = oracle.load(name), oracle.Case(extends=name)
        assert parent.convergence or parent.conserved
        assert not (
            child.convergence or child.conserved or child.when or child.stability is not None
        )
        assert child.scheme == parent.scheme
