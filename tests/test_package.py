"""The installed package, and the shape of its source."""

import ast
import doctest
import os
import shutil
import subprocess
from importlib import import_module

import pytest
from harness import ROOT, python

import oracle

SOURCES = sorted((ROOT / "oracle").rglob("*.py"))


def test_it_works_installed_from_a_git_url_through_a_wheel(tmp_path):
    source = tmp_path / "source"
    for folder in ("oracle", "cases"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md", "scheme_oracle_plugin.py"):
        shutil.copy(ROOT / file, source)
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "all"],
    ):
        subprocess.run(["git", *words], cwd=source, check=True, capture_output=True)
    pip = ("--no-deps", "--quiet", "--no-index")
    assert (
        python(
            "-m",
            "pip",
            "wheel",
            *pip,
            "--no-build-isolation",
            "-w",
            tmp_path,
            f"git+{source.as_uri()}",
        ).status
        == 0
    )
    assert (
        python(
            "-m", "pip", "install", *pip, "--target", tmp_path / "site", *tmp_path.glob("*.whl")
        ).status
        == 0
    )
    shutil.rmtree(source)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert (
        str(tmp_path)
        in python("-c", "import oracle; print(oracle.load('heat')._model.origin.path)", **there).out
    )
    for words in (
        ["init"],
        ["check", "wave-product", "solver.case.toml", "--only", "limit", "--html", "a.html"],
    ):
        assert python(tmp_path / "site" / "bin" / "scheme-oracle", *words, **there).status == 0
    assert (tmp_path / "site" / "scheme_oracle_plugin.py").is_file()


def test_no_formula_is_evaluated_as_code():
    for path in SOURCES:
        names = {
            getattr(node, "id", None) or getattr(node, "attr", None)
            for node in ast.walk(ast.parse(path.read_text()))
        }
        assert not names & {"eval", "sympify", "parse_expr", "lambdify"}, path


@pytest.mark.parametrize("name", sorted(set(oracle.__all__) - {"CaseError", "Report", "Result"}))
def test_every_public_function_has_examples_that_hold(name):
    subject = import_module("oracle.strategies") if name == "strategies" else getattr(oracle, name)
    assert_examples_hold(subject, name)


def test_the_examples_of_the_package_itself_hold():
    assert_examples_hold(oracle, "oracle", recurse=False)


def assert_examples_hold(subject, name, **options):
    scope = {n: getattr(oracle, n) for n in oracle.__all__} | vars(oracle.strategies)
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder(**options).find(subject, name, globs=scope):
        runner.run(test)
    assert runner.tries > 0 and runner.failures == 0
