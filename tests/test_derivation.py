"""Deriving invariants, manifolds, symmetries and the leading error."""

import json

import pytest
from harness import DATA, cli, example, ode, pde, result, unexpected

import oracle
from oracle.proofs.tidy import is_zero

SHIFTS = {"shift_x": {"x": 1}, "shift_t": {"t": 1}, "galilean": {"x": "t", "u": 1}}
LAYERS = {"independent": ["x", "t"], "dependent": ["u"], "lattice": {"flat": "t[1,0] = t"}}
CURVE = {"independent": ["x"], "dependent": ["u"]}
GROUPS = {
    "sl2": oracle.Case(
        **CURVE,
        stencil=[[-1], [0], [1], [2]],
        symmetries={"a": {"u": 1}, "b": {"u": "u"}, "c": {"u": "u^2"}},
    ),
    "euclid": oracle.Case(
        **CURVE,
        stencil=[[-1], [0], [1]],
        symmetries={"a": {"u": 1}, "b": {"x": 1}, "c": {"x": "-u", "u": "x"}},
    ),
    "burgers": oracle.Case(
        **LAYERS,
        stencil=[[-1, 0], [0, 1]],
        symmetries=SHIFTS
        | {"d": {"x": "x", "t": "2*t", "u": "-u"}, "p": {"x": "t*x", "t": "t^2", "u": "x - t*u"}},
    ),
    "kdv": oracle.Case(
        **LAYERS,
        stencil=[[-2, 0], [-1, 0], [2, 0], [0, 1]],
        symmetries=SHIFTS | {"d": {"x": "x", "t": "3*t", "u": "-2*u"}},
    ),
}
SIZES = {
    "sl2": (8, 3), "euclid": (6, 3), "burgers": (10, 5), "kdv": (14, 4), "heat": (10, 6), "heat-hodograph": (10, 6),
    "burgers-potential": (10, 6), "wave": (12, 3), "wave-characteristic": (12, 3), "wave-standard": (9, 2),
    "linear-ode": (4, 2), "linear-ode-hodograph": (4, 2), "laplace-polar": (9, 1), "laplace-cartesian": (9, 1),
}  # fmt: skip


@pytest.mark.parametrize("name", SIZES)
def test_invariants_paste_in_and_pass(name):
    case = GROUPS.get(name) or oracle.load(name)
    found = oracle.find_invariants(case, timeout=120)
    assert (
        (found.dimension, found.rank) == SIZES[name]
        and found.complete
        and len(found.invariants) == found.count
    )
    assert max(map(len, found.invariants.values())) < 130
    pasted = case.replace(invariants=found.invariants, basis=case.basis or {})
    assert unexpected(oracle.check(pasted, only=["invariant", "basis"], seed=7)) == {}
    if name == "heat":  # the paper's four add nothing, so the two sets are functionally equivalent
        both = case.replace(
            invariants={**found.invariants, **{f"paper {k}": v for k, v in case.invariants.items()}}
        )
        assert result(both, "basis").counterexample["dependent"] == [
            f"paper I{k}" for k in range(1, 5)
        ]
        assert "t[1,0] - t" in found.manifolds


def test_the_papers_scheme_comes_from_the_generators_alone():
    case = oracle.load("linear-ode")
    bare = case.replace(scheme=None, lattice=None, invariants=None, stencil=[[0], [1]])
    (manifold,) = oracle.find_invariants(bare).manifolds
    assert is_zero(
        case._model.formula(manifold, "", "variable", "site") ** 2
        - case._model.scheme["update"] ** 2
    )


def test_no_closed_form_gives_the_count_and_exit_3(tmp_path):
    case = oracle.Case(**CURVE, stencil=[[0], [1]], symmetries={"airy": {"x": 1, "u": "u^2 + x"}})
    (tmp_path / "hard.toml").write_text(case.to_toml())
    status, out, _ = cli("invariants", tmp_path / "hard.toml", "--json")
    found = json.loads(out)
    assert (status, found["count"], found["rank"], found["invariants"]) == (3, 3, 1, {})
    assert "no closed form" in found["message"] and "more time will not help" in found["message"]


def test_surviving_combinations_have_exact_coefficients():
    case = pde(
        "u_t = u_xx",
        "(u[0,1] - u)/k = (u[1,0] - 2*u + u[-1,0])/h^2 + h*sin(x - c*t)*u + h*(u - sqrt(2)*x)",
        parameters={"c": [1, 2]},
        symmetries={"X": {"x": 1}, "T": {"t": 1}, "U": {"u": 1}},
    )
    assert oracle.find_symmetries(case).generators == ()
    kept = case.replace(
        scheme={
            "s": "(u[0,1] - u)/k = (u[1,0] - 2*u + u[-1,0])/h^2 + h*sin(x - c*t)*(u - sqrt(2)*x)"
        }
    )
    (found,) = oracle.find_symmetries(kept).generators
    x, t, u = (kept._model.formula(found[name], "") for name in "xtu")
    assert is_zero(x / t - kept._model.formula("c", "")) and is_zero((u / x) ** 2 - 2)


def test_search_recovers_the_six_of_heat():
    heat = oracle.load("heat")
    found = oracle.find_symmetries(heat.replace(symmetries=None, expect=None), search=3)
    assert (len(found.generators), len(found.equation), found.complete) == (6, 10, True)
    assert [dict(g) for g in found.lost] == [
        {"u": "1"},
        {"u": "x"},
        {"u": "2*t + x^2"},
        {"u": "x^3 + 6*t*x"},
    ]
    declared = oracle.Case(
        extends=heat, symmetries={"add_solution": False}, expect=False
    )._model.generators.values()
    again = heat.replace(
        symmetries={str(i): g for i, g in enumerate(found.generators)}
    )._model.generators.values()
    assert all(field in list(again) for field in declared)


def test_search_moves_the_steps_too():
    status, out, _ = cli("symmetries", DATA / "heat-ftcs.toml", "--search", 2, "--json")
    found = json.loads(out)
    assert status == 0 and {"x": "x", "t": "2*t", "h": "h", "k": "2*k"} in found["generators"]
    assert found["lost"] == [{"x": "2*t", "u": "-u*x"}]


def test_what_only_holds_infinitesimally_is_not_shown():
    found = oracle.find_symmetries("laplace-arctan")
    assert found.generators == () and not found.complete and "left out" in found.message


@pytest.mark.parametrize(
    ("case", "term"),
    [
        (example("heat-ftcs"), "(k/2 - h^2/12)*u_xxxx"),
        (pde("u_t + u_x = 0", "u[0,1] = u - k/h*(u - u[-1,0])"), "(k - h)/2*u_xx"),
        (ode("u_t = u", "u[1] - u = h*(u + u[1])/2"), "-h^2*u/12"),
        (oracle.load("laplace-polar"), "eps*u_rr/(2*r)"),
    ],
)
def test_leading_error(case, term):
    (found,) = result(case, "limit").details["leading_error"].values()
    assert is_zero(case._model.formula(f"{found} - ({term})", "", "variable", "derivative", "step"))


def test_leading_error_on_a_moving_mesh():
    assert result("burgers-potential", "limit").details["leading_error"] == {
        "burgers": "-w_xxx*(hp - hm)/3"
    }


def test_what_an_inconsistent_scheme_tends_to():
    case = pde("u_t = u_xx", "(u[0,1] - u[0,-1])/(2*k) = (u[1,0] - u[0,1] - u[0,-1] + u[-1,0])/h^2")
    assert result(case, "limit").details["tends_to"] == {"s0": "u_t - u_xx + k^2*u_tt/h^2 = 0"}
