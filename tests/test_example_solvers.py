"""The solvers in examples/: programs in C and Fortran, a shock tube, and real libraries."""

import shutil
import subprocess

import numpy as np
import pytest
from harness import EXAMPLES, cli, unexpected

import oracle
from oracle.cases.case import model_of
from oracle.pde.manufactured import Manufactured


def test_c_program(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    subprocess.run(
        ["cc", "-O2", "-Wall", "-Werror", "-o", "ftcs", "ftcs.c"], cwd=tmp_path / "c", check=True
    )
    report = oracle.check(tmp_path / "c" / "ftcs.case.toml")
    assert unexpected(report) == {} and report["limit"].order == 2


def test_fortran_program(tmp_path):
    shutil.copytree(EXAMPLES / "fortran", tmp_path, dirs_exist_ok=True)
    subprocess.run(
        ["gfortran", "-O2", "-Wall", "-Werror", "-o", "burgers", "burgers.f90"],
        cwd=tmp_path,
        check=True,
    )
    report = oracle.check(tmp_path / "burgers.case.toml")
    assert unexpected(report) == {} and report["convergence"].order == 2
    printed = cli("show", tmp_path / "burgers.case.toml", "--source", "fortran").out
    assert printed in (tmp_path / "burgers.f90").read_text()


def test_the_shock_tube():
    report = oracle.check(EXAMPLES / "shocks" / "sod.case.toml", trials=16)
    assert unexpected(report) == {} and 0.5 <= report["convergence:sod"].order < 0.8


def test_sods_solution_meets_the_jump_conditions():
    """Its integrals change by what the two states at rest let through the ends, which is momentum."""
    model = model_of(EXAMPLES / "shocks" / "sod.case.toml")
    exact = Manufactured(model, model.studies["convergence:sod"].exact, forced=False).exact
    x = (np.arange(10**6) + 0.5) / 10**6
    integrals = exact.over({"x": x, "t": np.array(0.2)}, {}).mean(1)
    assert integrals == pytest.approx([(1 + 1 / 8) / 2, 0.2 * 0.9, (2.5 + 0.25) / 2], abs=2e-6)


@pytest.mark.parametrize(("name", "order"), [("skfem_linear", 2), ("skfem_quadratic", 3)])
def test_finite_elements_on_an_unstructured_mesh(name, order):
    case = oracle.load(EXAMPLES / "libraries" / f"{name}.case.toml")
    found = oracle.check(case)["convergence"]
    assert (found.verdict, found.order) == ("pass", order)
    found = oracle.check(case.replace(convergence={**case.convergence, "order": order + 1}))[
        "convergence"
    ]
    assert (found.verdict, found.order) == ("fail", order)


def test_a_real_library_between_walls():
    report = oracle.check(EXAMPLES / "libraries" / "pypde_no_flux.case.toml", trials=16)
    assert unexpected(report) == {} and report["conservation:mass"].verdict == "pass"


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
