"""The commands, their exit statuses and the JSON report."""

import json
import os
import re

import pytest
from harness import DATA, EXAMPLES, cli, ode, python

import oracle

FTCS = DATA / "heat-ftcs.toml"


def test_json_report():
    status, out, _ = cli("check", FTCS, "--json", "--trials", 30, "--seed", 4)
    report = json.loads(out)
    results = {r["check"]: r for r in report["results"]}
    assert (status, report["format"], report["seed"]) == (0, 1, 4)
    assert all(
        {"case", "check", "verdict", "expected_failure", "evidence", "trials", "message"}
        <= r.keys()
        for r in results.values()
    )
    assert results["invariance:shift_x"]["trials"] == 30 and results["limit"]["order"] == 2
    assert (
        results["invariance:galilean"]["expected_failure"]
        and results["invariance:galilean"]["counterexample"]["stencil"]
    )


def test_same_report_whatever_the_jobs_and_the_hash_seed():
    cases = [
        "wave",
        "heat-hodograph-invariant",
        FTCS,
        EXAMPLES / "schemes" / "gauss-legendre.case.toml",
    ]
    one, two = (
        python(
            "-m",
            "oracle",
            "check",
            *cases,
            "--json",
            "--trials",
            40,
            "--jobs",
            k,
            env=os.environ | {"PYTHONHASHSEED": str(k)},
        )
        for k in (1, 2)
    )
    assert one == two and one.status == 0


def test_printed_command_repeats_the_failure():
    results = json.loads(cli("check", FTCS, "--json", "--seed", "random").out)["results"]
    failure = next(r for r in results if r["verdict"] == "fail")
    assert json.loads(cli(*failure["command"].split()[1:], "--json").out)["results"] == [failure]


def test_exit_statuses_over_a_folder(tmp_path):
    (tmp_path / "pyproject.toml").write_text("[project]")
    (tmp_path / "a.toml").write_text(ode("u_t = u", "u[1] = u + h*u").to_toml())
    assert cli("check", tmp_path).status == 0
    (tmp_path / "b.toml").write_text(ode([], "u[1] = u + 9", symmetries={"s": {"t": 1}}).to_toml())
    assert cli("check", tmp_path).status == 3
    (tmp_path / "c.toml").write_text(ode("u_t = u", "u[1] = u - h*u").to_toml())
    assert cli("check", tmp_path).status == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["check", "haet"], "did you mean 'heat'"),
        (["check", "heat", "--only", "limt"], "did you mean 'limit'"),
        (["check", "heat", "--trials", "0"], "above 0"),
        (["check", "heat", "--digits", "999999"], "limit of 1000"),
        (["check", "heat", "--html", "no/such/folder.html"], "no folder"),
        (["transform", "heat", "hodograf"], "did you mean 'hodograph'"),
        (["symmetries", "heat", "--search", "50"], "at most 600"),
        (["invariants", "wave-rectangular-sign"], "no generator"),
        (["run", "wave"], "nothing fixes u"),
        (["run", "heat", "--sites", "2"], "at least"),
        (["run", "heat", "--set", "tua=1"], "did you mean 'tau'"),
        (["run", "heat", "-o", "run.txt"], "must end in"),
        (["plot", "linear-ode", "--kind", "convergence", "-o", "a.png"], "no error to plot"),
    ],
)
def test_bad_arguments(words, cause):
    status, out, err = cli(*words)
    assert (status, out) == (2, "") and cause in err


def test_list_and_show():
    assert all(name in cli("list").out for name in oracle.catalogue())
    shown = cli("show", "heat").out
    assert (
        "u_t = u_xx" in shown
        and r"u_{t} = u_{xx}" in shown
        and r"2\,t\,\partial_{x} - u\,x\,\partial_{u}" in shown
    )


def test_users_text_is_no_markup_and_no_escape(tmp_path):
    case = ode("u_t = u", "u[1] = u + h*u", name="[/bold] :smile:", description="\x1b[2J")
    (tmp_path / "a.toml").write_text(case.to_toml())
    assert (
        "[/bold] :smile:" in cli("check", tmp_path / "a.toml").out
        and "\x1b" not in cli("show", tmp_path / "a.toml").out
    )


def test_help_imports_nothing_heavy():
    imported = python("-X", "importtime", "-m", "oracle", "--help").err
    assert "oracle.cli" in imported and not re.search(
        r"\b(sympy|numpy|hypothesis|rich|flint)\b", imported
    )


def test_nothing_is_left_in_the_working_folder(tmp_path):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("HYPOTHESIS")
    }
    assert python(
        "-m", "oracle", "check", FTCS, cwd=tmp_path, env=environment
    ).status == 0 and not list(tmp_path.iterdir())
