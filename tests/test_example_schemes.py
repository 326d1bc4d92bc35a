"""Schemes from outside the paper, right and wrong."""

import pytest
from harness import EXAMPLES, GRID, SECOND, edited, example, ode, pde, result, unexpected

import oracle

ORDERS = {
    "crank-nicolson": 2, "heat-2d": 2, "heat-ftcs": 2, "kdv": 2, "lagrangian-burgers": "exact", "minmod": 2,
    "runge-kutta": 4, "schwarzian": "exact", "shallow-water": 1, "wave-free": "exact",
    "compact": 4, "gauss-legendre": 4, "mass-coordinates": 2, "schrodinger": 2, "yee": 2, "verlet": 2,
}  # fmt: skip


@pytest.mark.parametrize(
    "path", sorted((EXAMPLES / "schemes").glob("*.toml")), ids=lambda path: path.name
)
def test_example_scheme(path):
    case = oracle.load(path)
    report = oracle.check(case)
    assert unexpected(report) == {} and report["limit"].order == ORDERS[case.name]


@pytest.mark.parametrize(
    ("name", "table", "old", "new", "failures"),
    [
        ("shallow-water", "scheme", "- k/(2*h)*(q", "+ k/(2*h)*(q", {"limit", "stability"}),
        ("kdv", "scheme", "(2*h^3)", "(2*h^2)", {"limit", "invariance:dilation"}),
        ("crank-nicolson", "scheme", "(rate + rate[0,1])/2", "rate[0,1]", {"limit"}),
        ("runge-kutta", "define", "t + h/2", "t", {"limit"}),
        ("minmod", "define", "- weight*slope[1,0]", "", {"limit", "invariance:mirror"}),
        (
            "heat-2d",
            "scheme",
            "u[0,1,0] + u[0,-1,0]",
            "2*u[0,1,0]",
            {"limit", "invariance:swap", "solution:paraboloid"},
        ),
    ],
)
def test_subtly_wrong_twin(name, table, old, new, failures):
    assert unexpected(oracle.check(edited(example(name), table, old, new))) == dict.fromkeys(
        failures, "fail"
    )


DU_FORT = "(u[0,1] - u[0,-1])/(2*k) = (u[1,0] - u[0,1] - u[0,-1] + u[-1,0])/h^2"


PARABOLIC = {"scale": {"m": 2}}


PAIR = {"dependent": ["u", "v"]}


ANY = {"functions": {"f": 2}}


@pytest.mark.parametrize(
    ("case", "order"),
    [
        (pde("u_t = u_xx", DU_FORT), 0),
        (pde("u_t = u_xx", DU_FORT, limit=PARABOLIC), 2),
        (pde("u_t = u_xx", f"(u[0,1] - u)/k = {SECOND}", lattice=GRID | {"ratio": "k = h^2/6"}), 4),
        (pde("u_t = u_xx", f"exp(u[0,1]) = exp(u + k*{SECOND})", limit=PARABOLIC), 2),
        (
            pde(
                "1e35*u_t = 1e35*u_xx",
                f"1e-70*(u + x)*((u[0,1] - u)/k - {SECOND})",
                limit=PARABOLIC,
            ),
            2,
        ),
        (pde("u_t = u_xx", f"((u[0,1] - u)/k - {SECOND})^2", limit=PARABOLIC), 2),
        (
            pde(
                "u_t + c*u_x = 0",
                "u[0,1] = u[-1,0]",
                lattice=GRID | {"cfl": "c*k = h"},
                parameters={"c": [0.5, 2]},
            ),
            "exact",
        ),
        (
            pde(
                "u_t + u_x = 0",
                "(u[1,1] + u[0,1] - u[1,0] - u)/k + (u[1,1] + u[1,0] - u[0,1] - u)/h",
            ),
            2,
        ),
        (
            pde(
                ["u_t = v_x", "v = u_x"],
                ["(u[0,1] - u)/k = (v - v[-1,0])/h", "v = (u[1,0] - u)/h"],
                **PAIR,
            ),
            1,
        ),
        (
            pde(
                ["u_t = v_x", "v_t = u_x"],
                ["u[0,1] - u - k*(v - v[-1,0])/h + r = 0", "r = 0"],
                define={"r": "(v[0,1] - v)/k - (u[1,0] - u)/h"},
                **PAIR,
            ),
            1,
        ),
        (ode("u_t = f(t, u)", "11*u[3] - 18*u[2] + 9*u[1] - 2*u = 6*h*f(t[3], u[3])", **ANY), 3),
        (
            ode(
                "u_tt = f(t, u)",
                "u[1] - 2*u + u[-1] = h^2/12*(f(t[1], u[1]) + 10*f(t, u) + f(t[-1], u[-1]))",
                **ANY,
            ),
            4,
        ),
        (
            ode(
                "u_t = u",
                "u[1] - u = (t[1] - t)*u",
                lattice={"arc": "(t[1] - t)^2 + (u[1] - u)^2 = h^2"},
            ),
            1,
        ),
        (ode("u_t = u^2", "u[1] - u = h*u*u[1]"), "exact"),
    ],
)
def test_measured_order(case, order):
    assert result(case, "limit").order == order


@pytest.mark.parametrize(
    "domain", [{"x": [0, 1e-6], "t": [0, 1e-12]}, {"x": [0, 1e4], "u": [1e5, 2e5]}]
)
def test_units_do_not_matter(domain):
    assert unexpected(oracle.check(example("heat-ftcs").replace(domain=domain))) == {}


def test_generators_of_any_size():
    case = ode([], "u[1] = 1.1*u", symmetries={"large": {"u": "1e40*u"}, "small": {"u": "1e-40"}})
    report = oracle.check(case)
    assert unexpected(report) == {"invariance:small": "fail"}
    assert report["algebra"].details["brackets"] == {"[large, small]": f"-{10**40}*small"}


def test_rough_spacing_loses_an_order_and_both_are_given():
    case = ode(
        "u_tt = u",
        "2/(t[1] - t[-1])*((u[1] - u)/(t[1] - t) - (u - u[-1])/(t - t[-1])) = u",
        lattice={},
        limit={"order": 2},
    )
    found = result(case, "limit")
    assert (found.verdict, found.order, found.details["smooth_order"]) == ("fail", 1, 2)


@pytest.mark.parametrize(
    ("scheme", "verdict"), [("u[1] - u = h*(v[1] + v)/2", "pass"), ("u[1] - u = h*v[1]", "fail")]
)
def test_time_reversal(scheme, verdict):
    case = ode(
        ["u_t = v", "v_t = -sin(u)"],
        [scheme, "v[1] - v = -h*sin((u[1] + u)/2)"],
        discrete={"back": {"t": "-t", "v": "-v", "n": "-n"}},
        **PAIR,
    )
    assert [r.verdict for r in oracle.check(case, only="*:back")] == ["pass", verdict]


@pytest.mark.parametrize(
    ("scheme", "verdict"), [("u[0,1] = u[-1,0]", "pass"), ("u[0,1] = (u[-1,0] + u)/2", "fail")]
)
def test_flow_without_a_closed_form(scheme, verdict):
    found = result(
        pde([], scheme, symmetries={"g": {"u": "1 + u*sin(u)"}}), "invariance:g", trials=40
    )
    assert found.verdict == verdict and found.evidence != "sampled"


def test_lattice_equation_binds_through_sites_outside_the_stencil():
    case = oracle.Case(
        independent=["x"],
        dependent=["u"],
        steps=["h"],
        symmetries={"tilt": {"u": "x"}},
        scheme={"wide": "u[2] - 2*u + u[-2] = h^2"},
        lattice={"even": "exp(x[1] - x) = exp(h)"},
    )
    assert result(case, "invariance:tilt").verdict == "pass"


def test_incompressible_flow_with_a_constraint():
    axes = "xyt"
    sites = ["[1,0,0]", "[0,1,0]", "[0,0,1]"]
    lattice = {
        f"{x}{a}": f"{x}{s} - {x} = {'hhk'[a] if x == axes[a] else 0}"
        for x in axes
        for a, s in enumerate(sites)
    }
    define = {}
    for w in "uvp":
        define |= {
            f"{w}x": f"({w}[1,0,0] - {w}[-1,0,0])/(2*h)",
            f"{w}y": f"({w}[0,1,0] - {w}[0,-1,0])/(2*h)",
        }
    report = oracle.check(
        pde(
            ["u_t + u*u_x + v*u_y + p_x", "v_t + u*v_x + v*v_y + p_y", "u_x + v_y"],
            [
                "(u[0,0,1] - u)/k + u*ux + v*uy + px",
                "(v[0,0,1] - v)/k + u*vx + v*vy + py",
                "ux + vy",
            ],
            independent=list(axes),
            dependent=list("uvp"),
            lattice=lattice,
            define=define,
            functions={"g": 1},
            symmetries={
                "gauge": {"p": "g(t)"},
                "frame": {"x": "g(t)", "u": "g'(t)", "p": "-x*g''(t)"},
            },
            limit={"scale": {"l": 2}, "order": 2},
        )
    )
    assert unexpected(report) == {"invariance:frame": "fail"}
