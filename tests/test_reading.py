"""What the terminal and the page show, and that it does not depend on how many processes found
it.
"""

import pytest
from harness import EXAMPLES, cli

FTCS = EXAMPLES / "schemes" / "heat-ftcs.case.toml"


@pytest.fixture
def unexpected(tmp_path):
    (tmp_path / "a.toml").write_text(
        f'extends = "{FTCS}"\n[expect]\nfail = ["invariance:projective"]\n'
    )
    return tmp_path / "a.toml"


def test_passes_are_folded_and_failures_are_in_full(unexpected, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    words = ("check", unexpected, "--only", "invariance", "--only", "limit")
    out = cli(*words).out
    brief, failure, _ = out.split("\n\n")
    assert (
        len(brief.splitlines()) <= 6
        and "shift_x, shift_t" in brief
        and "dt shrinks as dx²" in brief
    )
    assert (
        "not judged" in " ".join(brief.split()) and "expected fail  invariance:projective" in brief
    )
    heads, columns, *rows = (line.split() for line in failure.splitlines()[-7:-1])
    assert (heads, columns[:4], rows[0][0]) == (
        ["before", "after"],
        ["site", "x", "t", "u"],
        "[-1,0]",
    )
    assert "Proved where" not in out and "Proved where" in cli(*words, "-v").out


@pytest.mark.parametrize("width", [44, 72, 160])
def test_the_width_is_followed(width, unexpected, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.chdir(unexpected.parent)
    lines = cli("check", "a.toml", "--only", "invariance").out.splitlines()
    assert 0.8 * width < max(map(len, lines)) <= width


def test_the_page_has_failures_first_and_typesets_the_modified_equation(unexpected, tmp_path):
    cli(
        "check",
        "wave-standard",
        unexpected,
        "--only",
        "*galilean",
        "--only",
        "limit",
        "--html",
        tmp_path / "a.html",
    )
    page = (tmp_path / "a.html").read_text()
    assert (
        page.index("<h2>a</h2>")
        < page.index("invariance:galilean")
        < page.index("symmetry:galilean")
    )
    assert page.index("<h2>a</h2>") < page.index("<h2>wave-standard</h2>")
    assert "<mfrac>" in page.partition("The modified equation:")[2].partition("</math>")[0]


def test_one_case_is_spread_over_jobs_with_the_same_report(tmp_path):
    cli("init", tmp_path)
    for case in (tmp_path / "solver.case.toml", "linear-ode-hodograph"):
        assert cli("check", case, "--json", "--jobs", 3) == cli(
            "check", case, "--json", "--jobs", 1
        )


def test_the_starter_is_called_at_most_500_times(tmp_path):
    cli("init", tmp_path)
    solver, tally = tmp_path / "solver.py", tmp_path / "calls"
    solver.write_text(
        solver.read_text().replace(
            "    return u", f"    open({str(tally)!r}, 'a').write('.')\n    return u"
        )
    )
    assert (
        cli("check", tmp_path / "solver.case.toml").status == 0
        and 100 < tally.stat().st_size <= 500
    )
