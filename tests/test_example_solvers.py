"""The solvers in examples/: a C program, and real libraries."""

import shutil
import subprocess

import pytest
from harness import EXAMPLES, unexpected

import oracle


def test_c_program(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    subprocess.run(
        ["cc", "-O2", "-Wall", "-Werror", "-o", "ftcs", "ftcs.c"], cwd=tmp_path / "c", check=True
    )
    report = oracle.check(tmp_path / "c" / "ftcs.case.toml")
    assert unexpected(report) == {} and report["limit"].order == 2


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("scipy_rk45", 5),
        ("pypde_diffusion", 2),
        ("findiff_second", 3),
        ("fipy_diffusion", 2),
        ("fdtd_yee", 2),
        ("devito_wave", 2),
    ],
)
def test_real_library(name, order):
    report = oracle.check(
        EXAMPLES / "libraries" / f"{name}.case.toml", trials=8 if name == "fdtd_yee" else 16
    )
    assert unexpected(report) == {} and report["limit"].order == order


@pytest.mark.parametrize("name", ["pypde_walls", "scipy_poisson"])
def test_whole_run_of_a_real_library(name):
    report = oracle.check(
        EXAMPLES / "libraries" / f"{name}.case.toml", only=["convergence", "invariance"], trials=8
    )
    assert unexpected(report) == {} and report["convergence"].order == 2
