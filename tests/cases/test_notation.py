"""Grids, conditions, staggering, stages and complex variables, through every command and the
strategies.
"""

import re

import pytest
from harness import ROOT, cli, result, unexpected
from hypothesis import HealthCheck, given, settings

import oracle
from oracle import strategies

TRIALS = ROOT / "tests" / "trials" / "notation"


LINE = {"independent": ["x", "t"], "dependent": ["u"], "grid": {"x": "h", "t": "k"}}


SHIFT = {"shift": {"x": "1"}}


KINDS = {
    "staggered": (
        "yee",
        {
            "symmetries": SHIFT | {"scale": {"E": "E", "H": "H"}},
            "solutions": {"ramp": {"E": "x*t", "H": "(x^2 + t^2)/2"}},
            "transformations": {"new": {"map": {"E": "exp(E)", "H": "H + x"}}},
            "when": ["k/h <= 1"],
        },
    ),
    "halves": (
        "gas-dynamics",
        {
            "solutions": {"drift": {"v": "t", "eta": "1", "e": "(9 - s)/(gamma - 1)"}},
            "transformations": {"new": {"map": {"eta": "1/eta"}}},
        },
    ),
    "stages": (
        "adi",
        {
            "symmetries": {"scale_u": {"u": "u"}, "add": {"u": "1"}},
            "solutions": {"bowl": {"u": "x^2 + y^2 + 4*t"}},
            "transformations": {"new": {"map": {"u": "2*u + t"}}},
        },
    ),
    "complex": (
        "schrodinger",
        {
            "solutions": {"nothing": {"u": "0"}},
            "transformations": {"new": {"map": {"u": "u*(1 + I)"}}},
        },
    ),
    "indices": (
        "absolute-lattice",
        {
            "solutions": {"bowl": {"u": "x^2 + 2*t"}},
            "transformations": {"new": {"map": {"u": "ln(u)"}}},
            "expect": {"fail": ["invariance:shift_x"]},
        },
    ),
}


FEW = settings(max_examples=3, deadline=None, suppress_health_check=list(HealthCheck))


def trial(name, **fields):
    return oracle.Case(extends=str(TRIALS / f"{name}.toml"), name=name, **fields)


@pytest.fixture(params=KINDS)
def case(request):
    name, fields = KINDS[request.param]
    return trial(name, **fields)


@pytest.fixture
def path(case, tmp_path):
    (tmp_path / "kind.toml").write_text(case.to_toml())
    return tmp_path / "kind.toml"


def test_every_check_and_the_page(path, tmp_path):
    done = cli("check", path, "--trials", 8, "--html", tmp_path / "page.html")
    assert done.status == 0, done.out + done.err
    assert (
        re.search("pass +transport +new", done.out)
        and "<mfrac>" in (tmp_path / "page.html").read_text()
    )


def test_show_and_transform(case, path, tmp_path):
    shown = cli("show", path).out
    assert all(f"[{key}]" in shown for key in ("grid", "when", "staggered") if getattr(case, key))
    (tmp_path / "image.toml").write_text(cli("transform", path, "new").out)
    assert oracle.load(tmp_path / "image.toml") == case.transform("new")


@pytest.mark.parametrize("kind", ["lattice", "solution"])
def test_plots(path, kind, tmp_path):
    done = cli("plot", path, "--kind", kind, "--sites", 4, "-o", tmp_path / "figure.svg")
    assert done.status == 0, done.err
    assert "<svg" in (tmp_path / "figure.svg").read_text()


def test_symmetries_are_found(case):
    found = oracle.find_symmetries(case)
    kept = [
        name
        for name in case.symmetries
        if f"invariance:{name}" not in (case.expect or {}).get("fail", ())
    ]
    assert found.complete and sorted(found.combinations) == sorted(kept)


def test_invariants_are_found(case):
    found = oracle.find_invariants(case, timeout=4)
    assert found.complete and len(found.invariants) == found.count > 0, found.message


def test_the_strategies(case):
    @FEW
    @given(
        strategies.stencils(case),
        strategies.group_elements(case),
        strategies.transformations(case, max_factors=1),
    )
    def holds(stencil, element, change):
        assert (
            stencil.unsolved()
            == element(stencil).unsolved()
            == stencil.transformed(change).unsolved()
            == []
        )

    holds()


def test_a_complex_stencil_gives_whole_values():
    @FEW
    @given(strategies.stencils(trial("schrodinger")))
    def holds(stencil):
        assert (stencil["u[1,0]"].real, stencil["u[1,0]"].imag) == (
            stencil["u_re[1,0]"],
            stencil["u_im[1,0]"],
        )
        assert stencil.value("conj(u)").imag == stencil.value("-im(u)") and not stencil.agrees(
            stencil, "u", "u + i"
        )

    holds()


def test_a_search_leaves_out_what_staggering_forbids():
    found = oracle.find_symmetries(trial("yee"), search=1)
    assert {"E": "H", "H": "E"} in found.lost and {"E": "E", "H": "H"} in found.generators


def test_a_symmetry_that_mixes_places_is_refused_with_the_reason():
    case = trial("yee", symmetries={"duality": {"E": "H", "H": "E"}})
    found = result(case, "invariance:duality")
    assert found.verdict == "inconclusive" and "lies at" in found.message
    for use in (oracle.find_invariants, strategies.group_elements):
        with pytest.raises(oracle.CaseError, match="no meaning on this staggered grid"):
            use(case)


def upwind(when):
    return oracle.Case(
        **LINE,
        when=when,
        domain={"u": [-1, 1]},
        equation={"burgers": "u_t + u*u_x = 0"},
        scheme={"update": "(u[0,1] - u)/k + max(u, 0)*(u - u[-1,0])/h = 0"},
        invariants={"ratio": "u[0,1] + max(k/h - 0.5, 0)*x"},
        symmetries=SHIFT,
        limit={"order": 1},
    )


def test_checks_draw_inside_when_and_right_up_to_its_edge():
    assert unexpected(oracle.check(upwind(["u >= 0", "k/h <= 0.5"]))) == {}
    assert unexpected(oracle.check(upwind(["u >= -0.01", "dt/dx <= 0.501"]))) == {
        "limit": "fail",
        "invariant:ratio": "fail",
    }


def test_a_branch_is_never_taken_for_the_equation_that_it_came_from():
    assert result(trial("gas-dynamics"), "invariance:galilean").verdict == "pass"


HEAD = 'independent = ["x", "t"]\ndependent = ["u"]\n'


BODY = '[grid]\nx = "h"\nt = "k"\n[equation]\ne = "u_t = u_x"\n[scheme]\ns = "(u[0,1] - u)/k = (u[1,0] - u)/h"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            HEAD + BODY.replace("u[1,0]", "u[1/2,0]") + "[staggered]\nu = [0, 0.5]",
            "[staggered] puts u at [0, 1/2]",
        ),
        (HEAD + BODY.replace("u[1,0]", "u[1/2,0]"), "cannot both be values of one array"),
        (HEAD + 'stages = ["w"]\n' + BODY, "fixes the stage 'w'"),
        (HEAD + 'stages = ["w"]\n' + BODY.replace("u[1,0]", "w"), "left to fix a stage"),
        (HEAD + 'when = ["u > 5"]\n' + BODY, "nothing in the domain"),
        (HEAD + 'when = ["k/h < 1", "k/h > 2"]\n' + BODY, "nothing in the domain"),
        (HEAD + 'when = ["k/h"]\n' + BODY, "expected an inequality"),
        (HEAD + BODY.replace("u_t", "I*u_t"), "complex"),
        (
            HEAD
            + 'stages = ["w"]\nwhen = ["w > 0"]\n'
            + BODY
            + 'w = "w = u"\n[implementation]\ncall = "a:b"\ntime = "t"',
            "keeps its stages to itself",
        ),
        (HEAD + 'complex = ["x"]\n' + BODY, "not a dependent variable"),
    ],
)
def test_bad_input_names_the_cause(text, cause, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    done = cli("check", tmp_path / "bad.toml")
    assert done.status == 2 and cause in done.err and "bad.toml" in done.err, done


def test_a_variable_without_a_differential_equation_is_pointed_to_stages():
    case = oracle.Case(
        **LINE | {"dependent": ["u", "w"]},
        equation={"e": "u_t = u_x"},
        scheme={"stage": "w = (u[1,0] - u)/h", "update": "u[0,1] = u + k*w"},
    )
    assert "`stages`" in result(case, "limit").message


@pytest.mark.parametrize("seed", [1, 2])
def test_a_limiter_is_not_judged_exactly_on_its_switch(seed):
    case = oracle.load(ROOT / "examples" / "schemes" / "minmod.case.toml").replace(when=None)
    assert result(case.transform(map={"u": "3*u - x"}), "limit", seed=seed).order == 2


def test_a_complex_equation_is_typeset_as_written():
    assert "u_{xx} + I\\,u_{t}" in cli("show", TRIALS / "schrodinger.toml", "--latex").out


@pytest.mark.parametrize("half", ["0.5", "½"])
def test_half_offsets_are_read_as_they_are_printed(half):
    case = trial("gas-dynamics")
    pasted = case.replace(
        scheme={label: text.replace("1/2", half) for label, text in case.scheme.items()}
    )
    assert pasted._model.scheme == case._model.scheme
