"""No branch, root or magnitude is left out in silence."""

import pytest
from harness import GRID, SECOND, cli, example, ode, pde, result

import oracle
from oracle.sampling.stencils import stencils_on

SCALE = {"scale": {"u": "u"}}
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


@pytest.mark.parametrize(
    "scheme",
    [
        "(u[1] - u*(1 - h))*abs(u[1] - 1) = 0",
        "(u[1] - u*(1 - h))*sign(u - 1.9) = 0",
        "u[1]^2 - (1.999 + u*(1 - h))*u[1] + 1.999*u*(1 - h) = 0",
        "u[1]*(t - u) = u*(1 - h)*(t - u)",
    ],
)
def test_every_root_is_met(scheme):
    found = result(ode([], scheme, symmetries=SCALE), "invariance:scale")
    assert (found.verdict, found.evidence) == ("fail", "certified")


def test_a_branch_on_which_a_system_does_not_fix_its_unknown():
    fields = {"dependent": ["u", "v"], "domain": {"u": [-1, 1], "v": [-1, 1]}}
    case = ode([], ["u*u[1] = v", "v*u[1] = u*t"], lattice={}, steps=[], **fields)
    assert "v = 0" in stencils_on(case._model, case._model.system).branches


@pytest.mark.parametrize(("cap", "slip"), [("3", "30"), ("3000", "3001")])
def test_steep_data_are_drawn(cap, slip):
    case = pde(
        f"u_t = min(abs(u_x), {cap})",
        f"u[0,1] - u = k*min(abs(u[1,0] - u)/h, {slip})",
        symmetries=SCALE,
    )
    assert [found.verdict for found in oracle.check(case, only=["symmetry", "limit"])] == [
        "fail",
        "fail",
    ]


def test_a_scheme_that_is_not_real_on_most_of_its_domain_does_not_pass():
    case = ode(
        "v_t = 1 - abs(v)^1.5", "v[1] = v + h*(1 - v^1.5)", dependent=["v"], domain={"v": [-1, 1]}
    )
    found = result(case, "limit")
    assert found.verdict == "inconclusive" and "not real on about" in found.message
    assert found.details["skipped"]["the formulas are not real there"] > 0


@pytest.mark.parametrize(
    ("solution", "domain", "verdict"),
    [
        ({"t": "0.5 + h*n", "u": "t^2/4"}, {}, "pass"),
        ({"t": "0.5 + h*n", "u": "t^2/4"}, {"t": [-2, 2]}, "fail"),
        (
            {"t": "0.5 + h*n", "u": "t^2/4 + max(0, t - 49)"},
            {"t": [1, 50], "h": [0.01, 0.1]},
            "fail",
        ),
        ({"u": "t^2/4 + min(t, 0)^2"}, {"t": [-2, 2], "u": [0, 0.1]}, "fail"),
    ],
)
def test_a_solution_is_judged_in_the_domain(solution, domain, verdict):
    case = ode(
        "u_t = sqrt(u)", "sqrt(u[1]) - sqrt(u) = h/2", solutions={"s": solution}, domain=domain
    )
    assert result(case, "solution:s").verdict == verdict


@pytest.mark.parametrize(
    ("solution", "verdict"),
    [
        ({"v": "diff(u, x)", "u": "exp(-t)*sin(x)"}, "pass"),
        ({"u": "exp(-t)*sin(x)", "v": "diff(u, t)"}, "fail"),
        ({"u": "exp(-t)*sin(x)", "v": "slope"}, "pass"),
        ({"x": "n/8", "t": "m/4", "u": "exp(-m/4)*sin(n/8)", "v": "diff(u, x)"}, "pass"),
    ],
)
def test_diff_in_a_solution_acts_on_the_solution(solution, verdict):
    fields = {
        "dependent": ["u", "v"],
        "lattice": {},
        "steps": [],
        "define": {"slope": "diff(u, x)"},
    }
    assert (
        result(
            pde(["v = u_x", "u_t = v_x"], [], solutions={"s": solution}, **fields), "solution:s"
        ).verdict
        == verdict
    )


def test_diff_of_an_implicit_solution_is_refused():
    with pytest.raises(oracle.CaseError, match=r"solutions.s.v.*implicit"):
        pde(
            "v = u_x",
            [],
            dependent=["u", "v"],
            solutions={"s": {"u": "sin(x - u*t)", "v": "diff(u, x)"}},
        )


@pytest.mark.parametrize(
    ("equations", "first", "second", "verdict"),
    [
        (["u_t = v", "v_t = u_xx"], "r + (r[1,0] - 2*r + r[-1,0])/(12*h^2)", "s", "fail"),
        (["u_t = v", "v_t = u_xx"], "r + (r[1,0] - 2*r + r[-1,0])/12", "s", "pass"),
        (["u_t = v", "v_t = u_xx"], "r + (s[1,0] - s)/h", "s", "pass"),  # it still implies both
        (["u_t = v", "v_t = u_xx"], "r + (s[1,0] - s)/h", "s + r", "fail"),
    ],
)
def test_a_system_may_not_tend_to_derivatives_of_its_equations(equations, first, second, verdict):
    define = {"r": "(u[0,1] - u)/k - v", "s": f"(v[0,1] - v)/k - {SECOND}"}
    assert (
        result(
            pde(equations, [first, second], dependent=["u", "v"], define=define), "limit"
        ).verdict
        == verdict
    )


CURVE = {
    "independent": ["x"],
    "dependent": ["y"],
    "symmetries": {"turn": {"x": "y", "y": "-x"}},
    "define": {"chord": "(x[1] - x)*sqrt(1 + ((y[1] - y)/(x[1] - x))^2)"},
    "invariants": {"I": "chord"},
    "scheme": {"even": "chord = chord[-1]"},
}


def test_a_failure_past_a_pole_says_that_it_holds_locally():
    for found in oracle.check(oracle.Case(**CURVE), only=["invariance", "invariant"]):
        assert (found.verdict, found.details["holds_locally"]) == (
            "fail",
            True,
        ) and 'local = ["turn"]' in found.message
    claimed = oracle.check(oracle.Case(**CURVE, local=["turn"]))
    assert claimed.ok and "crosses a pole or a cut" in claimed["invariance:turn"].message


def test_local_excuses_nothing_else():
    wrong = oracle.Case(
        **CURVE | {"scheme": {"even": "chord = chord[-1] + 1e-9*x"}}, local=["turn"]
    )
    found = result(wrong, "invariance:turn")
    assert found.verdict == "fail" and "holds_locally" not in found.details
    assert (
        result(
            oracle.load("laplace-arctan").replace(local=["rotation"]), "invariance:rotation"
        ).verdict
        == "pass"
    )
    with pytest.raises(oracle.CaseError, match="local: 'tunr' is not a generator"):
        oracle.Case(**CURVE, local=["tunr"])


def weno(middle):
    define = {
        "a0": "0.1/(1e-6 + 13/12*(u[-2,0] - 2*u[-1,0] + u)^2 + (u[-2,0] - 4*u[-1,0] + 3*u)^2/4)^2",
        "a1": f"0.6/(1e-6 + 13/12*(u[-1,0] - 2*u + u[1,0])^2 + {middle})^2",
        "a2": "0.3/(1e-6 + 13/12*(u - 2*u[1,0] + u[2,0])^2 + (3*u - 4*u[1,0] + u[2,0])^2/4)^2",
        "F": "(a0*(2*u[-2,0] - 7*u[-1,0] + 11*u) + a1*(5*u - u[-1,0] + 2*u[1,0]) + a2*(2*u + 5*u[1,0] - u[2,0]))"
        "/(6*(a0 + a1 + a2))",
    }
    return pde(
        "u_t + u_x = 0",
        "(u[0,1] - u)/k + (F - F[-1,0])/h",
        define=define,
        limit={"scale": {"m": 5}},
    )


def test_an_order_that_only_holds_on_absurd_grids_comes_with_the_coarse_one():
    wrong, right = (
        result(weno(middle), "limit")
        for middle in ("(u[-1,0] - u[1,0])^2", "(u[-1,0] - u[1,0])^2/4")
    )
    assert (wrong.order, wrong.details["coarse_order"]) == (5, 3)
    assert right.order == 5 and "coarse_order" not in right.details


@pytest.mark.parametrize("seed", range(3))
def test_shrinking_keeps_a_defect_plain(seed):
    case = weno("(u[-1,0] + u[1,0])^2/4").replace(symmetries={"shift": {"u": 1}})
    assert abs(float(result(case, "invariance:shift", seed=seed).counterexample["residual"])) > 1e-4


def test_a_slight_constant_error_reads_differently_from_a_wrong_equation():
    slight, wrong = (
        result(ode("u_t = u/3", f"u[1] = u + {c}*h*u"), "limit") for c in ("0.3333333333", "0.5")
    )
    assert (slight.order, wrong.order) == (0, 0)
    assert "nearly right" in slight.message and "nearly right" not in wrong.message


def test_warnings(tmp_path):
    case = ode(
        "u_t = -k*u",
        "u[1] = u - h*rate",
        parameters={"k": 3, "order": 2},
        define={"rate": "k*u", "old": "u"},
    )
    assert result(case, "limit").details["warnings"] == [
        "the definition 'old' is not used",
        "the parameter 'order' is not used; is the [limit] header missing?",
    ]
    (tmp_path / "a.toml").write_text(case.to_toml())
    assert "warning: the definition 'old' is not used" in cli("check", tmp_path / "a.toml").out
    assert "warnings" not in result(example("runge-kutta"), "limit").details


@pytest.mark.parametrize(
    ("case", "label"),
    [
        (pde([], ["u[0,1] = u", "u[0,1] = u + 1"]), "scheme equation 's1'"),
        (pde([], ["u[0,1] = u + 1", "u[1,0] - u = t"]), "scheme equation"),
        (pde([], "u[0,1] = u", lattice=GRID | {"ratio": "k = h^2/6"}), "lattice equation 'ratio'"),
    ],
)
def test_a_run_stops_at_an_equation_that_does_not_hold(case, label):
    assert label in oracle.run(case, sites=3, initial={"u": 1}, parameters={"h": 1, "k": 1}).stopped
