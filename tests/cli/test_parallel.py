"""Spreading checks over processes."""

from harness import cli


def test_one_case_is_spread_over_jobs_with_the_same_report(tmp_path):
    cli("init", tmp_path)
    for case in (tmp_path / "solver.case.toml", "linear-ode-hodograph"):
        assert cli("check", case, "--json", "--jobs", 3) == cli(
            "check", case, "--json", "--jobs", 1
        )
