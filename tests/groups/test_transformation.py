"""Transforming cases, and the transport check."""

import mpmath
import pytest
from harness import cli, example, result, unexpected

import oracle

FTCS = example("heat-ftcs")


LINKS = [(name, link) for name in oracle.catalogue() for link in oracle.load(name).transformations]


@pytest.mark.parametrize(("name", "link"), LINKS)
def test_printed_image_passes_as_it_is(tmp_path, name, link):
    status, out, _ = cli("transform", name, link)
    (tmp_path / "image.toml").write_text(out)
    image, case = oracle.load(tmp_path / "image.toml"), oracle.load(name)
    assert status == 0 and max(map(len, out.splitlines())) < 170
    for table in (
        "define",
        "equation",
        "symmetries",
        "scheme",
        "lattice",
        "invariants",
        "solutions",
    ):
        assert getattr(image, table).keys() == getattr(case, table).keys()
    assert unexpected(oracle.check(image, trials=50)) == {}


def test_images_read_as_the_paper_has_them():
    assert oracle.load("heat").transform("hodograph").equation["heat"] == "v_t = v_yy/v_y^2"
    assert oracle.load("heat").transform("potential").equation["heat"] == "w_t = w_xx - w_x^2/2"
    assert oracle.load("wave").transform("characteristic").equation["wave"] == "u_yz = F(u)"
    assert dict(oracle.load("laplace-polar").transform("cartesian").symmetries["rotation"]) == {
        "x": "-y",
        "y": "x",
    }
    half_plane = oracle.load("laplace-cartesian").replace(domain={"y": [-1, 1]})
    polar = half_plane.transform(
        independent=["r", "theta"], map={"r": "sqrt(x^2 + y^2)", "theta": "atan2(y, x)"}
    )
    assert polar.lattice["angular"] == "theta[0,1] - theta = delta"


@pytest.mark.parametrize(
    ("case", "change"),
    [
        (FTCS, {"x": "x/sqrt(t)", "t": "ln(t)", "u": "u*sqrt(t)"}),
        (FTCS, {"x": "2*x", "h": "2*h"}),
        (FTCS, {"u": "u^2 + u"}),
        (FTCS, {"x": "exp(x)*cos(t)", "t": "exp(x)*sin(t)"}),
        (example("wave-free"), {"y": "y + u/4"}),
        (example("shallow-water"), {"q": "q/d"}),
        (oracle.load("wave"), {"x": "x + u/6"}),
        (oracle.load("laplace-cartesian"), {"x": "y", "y": "x"}),
        (oracle.load("linear-ode"), {"u": "u*exp(-A(x)) - B(x)"}),
    ],
)
def test_other_maps(case, change):
    assert unexpected(oracle.check(case.transform(map=change), trials=30)) == {}


@pytest.mark.parametrize(("domain", "inverse"), [([1, 2], "sqrt(u)"), ([-2, -1], "-sqrt(u)")])
def test_the_domain_selects_the_branch(domain, inverse):
    assert (
        oracle.Transformation(FTCS.replace(domain={"u": domain}), map={"u": "u^2"})
        .inverse()
        .map["u"]
        == inverse
    )


def test_a_discrete_map_that_leaves_the_chart_is_dropped_and_named():
    image = FTCS.transform(map={"x": "ln(x)"})
    assert not image.discrete and "mirror" in image.description


def test_compose_and_invert():
    first = oracle.Transformation(FTCS, dependent=["w"], map={"w": "ln(u)"})
    second = oracle.Transformation(first.image, dependent=["z"], map={"z": "w + x"})
    both = first.then(second)
    assert both.map["z"] == "x + ln(u)" and both.inverse().map["u"] == "exp(z - x)"
    assert mpmath.almosteq(both({"x": 1, "t": 1, "u": 2})["z"], 1 + mpmath.log(2))
    assert dict(both.then(both.inverse()).map) == {"x": "x", "t": "t", "u": "u"}
    there_and_back = both.image.replace(
        transformations={"back": {"dependent": ["u"], "map": both.inverse().map, "target": FTCS}}
    )
    assert result(there_and_back, "transport:back").verdict == "pass"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"map": {"u": "(u - 1)^3"}}, r"singular.* u = 1,"),
        ({"map": {"u": "1/(u - 1.25)^2"}}, r"not finite and real.* u = 1.25,"),
        ({"map": {"x": "x + t", "t": "x + t"}}, "singular.* at x = "),
        (
            {"map": {"u": "2*u"}, "inverse": {"u": "u/2 + 1e-25"}},
            "inverse is wrong: at x = .* off by 1e-25",
        ),
        ({"map": {"u": "u_x"}}, "not a point transformation.* a derivative.* x = "),
        ({"map": {"u": "u[1,0]"}}, "not a point transformation.* another lattice point"),
        ({"map": {"u": "u + sin(u)/2"}}, "give it as `inverse`"),
        ({"dependent": ["w"], "map": {"x": "x"}}, "no formula for 'w'"),
    ],
)
def test_bad_map(fields, cause):
    with pytest.raises(oracle.CaseError, match=cause):
        FTCS.transform(**fields)
