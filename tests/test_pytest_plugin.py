"""Case files as pytest tests."""

import xml.etree.ElementTree as ElementTree

from harness import DATA, cli, python

FTCS = (DATA / "heat-ftcs.toml").read_text()


def outcomes(folder, *words):
    finished = python("-m", "pytest", "--junitxml=report.xml", *words, cwd=folder)
    tests = ElementTree.parse(folder / "report.xml").iter("testcase")
    kinds = ("failure", "skipped", "error")
    return finished, {
        test.get("name"): next((child.tag for child in test if child.tag in kinds), "passed")
        for test in tests
    }


def test_starter_passes_under_xdist(tmp_path):
    assert cli("init", tmp_path).status == 0
    finished, found = outcomes(tmp_path, "-n", 2, "-v")
    assert (
        finished.status == 0
        and len(found) == 11
        and "solver.case.toml::invariance:dilation" in finished.out
    )


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "solver.py").write_text("mine")
    assert cli("init", tmp_path).status == 2 and [
        path.read_text() for path in tmp_path.iterdir()
    ] == ["mine"]


def test_expectations_are_strict(tmp_path):
    (tmp_path / "a.case.toml").write_text(
        FTCS.replace('"invariance:projective"]', '"limit", "typo"]')
    )
    finished, found = outcomes(tmp_path)
    checks = ("invariance:galilean", "invariance:projective", "limit", "typo", "group")
    assert [found[check] for check in checks] == [
        "skipped",
        "failure",
        "failure",
        "failure",
        "passed",
    ]
    assert "scheme-oracle check a.case.toml --only invariance:projective" in finished.out


def test_inconclusive_fails_even_where_a_failure_is_expected(tmp_path):
    (tmp_path / "a.case.toml").write_text(FTCS.replace("(u[0,1] - u)/k =", "sqrt(-u) ="))
    found = outcomes(tmp_path, "-k", "invariance")[1]
    assert found["invariance:shift_x"] == found["invariance:galilean"] == "failure"


def test_malformed_file_is_a_collection_error(tmp_path):
    (tmp_path / "a.case.toml").write_text(FTCS.replace("2*u", "2u"))
    finished = python("-m", "pytest", cwd=tmp_path)
    assert (
        finished.status == 2 and "scheme.update" in finished.out and "Traceback" not in finished.out
    )


def test_an_unrelated_run_never_imports_sympy(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\ndef test():\n"
        "    assert 'scheme_oracle_plugin' in sys.modules and not {'sympy', 'oracle'} & set(sys.modules)"
    )
    assert python("-m", "pytest", cwd=tmp_path).status == 0


def test_a_project_keeps_an_oracle_of_its_own(tmp_path):
    assert cli("init", tmp_path).status == 0
    (tmp_path / "oracle.py").write_text("ANSWER = 42")
    (tmp_path / "test_mine.py").write_text(
        "import oracle\ndef test_mine():\n    assert oracle.ANSWER == 42"
    )
    assert outcomes(tmp_path, "-k", "mine or limit")[1] == {
        "limit": "passed",
        "test_mine": "passed",
    }
