"""Each kind of solver with saved failures, the HTML report, pytest, and as a program."""

import runpy
import shutil
import sys

import numpy as np
import pytest
from harness import SOLVER_CODE, cli, python
from kind_cases import KINDS

import oracle

# For each solver in mendable_kinds.py, the checks that its fault breaks.
BROKEN = {
    "burgers_rate": "invariance:mirror solution:fan conservation:energy stability convergence",
    "minmod_rate": "conformance dissipation:variation bound:range",
    "pendulum_rate": "limit conservation:energy symplectic",
    "chorin": "invariance:swap limit constraint:divergence conservation:momentum",
    "dae": "limit constraint:relation convergence",
    "own_steps": "invariance:offset conservation:mass convergence",
    "adaptive_pendulum": "tolerance",
    "jacobi": "accuracy conformance",
    "paired_heat": "invariance:mirror",
    "repeated_end": "conservation:mass",
    "powers_of_two": "limit stability",
    "in_place": "limit conservation:mass",
}


def written(folder, name, *, as_program=False):
    for file in ("kinds.py", "mendable_kinds.py"):
        shutil.copy(SOLVER_CODE / file, folder)
    keys, code = KINDS[name]
    if as_program:
        code = code | {"command": [sys.executable, "mendable_kinds.py", name, *keys["dependent"]]}
    else:
        code = code | {"call": f"mendable_kinds.py:{name}"}
    path = folder / f"{name}.case.toml"
    path.write_text(oracle.Case(**keys, name="a", implementation=code).to_toml())
    return path


def mend(folder):
    solver = folder / "mendable_kinds.py"
    solver.write_text(solver.read_text().replace("FAULT = 1\n", "FAULT = 0\n"))


@pytest.mark.parametrize("name", BROKEN)
def test_the_scripts_of_each_kind_fail_until_the_code_is_mended(name, tmp_path):
    checks = BROKEN[name].split()
    only = [word for check in checks for word in ("--only", check)]
    options = ["--save-failures", tmp_path / "out", "--html", tmp_path / "report.html"]
    status, _, err = cli("check", written(tmp_path, name), *only, *options)
    scripts = sorted((tmp_path / "out").glob("*.py"))
    assert status == 1 and len(scripts) == len(checks), err
    assert all(check in (tmp_path / "report.html").read_text() for check in checks)
    for script in scripts:
        with pytest.raises(AssertionError), np.errstate(all="ignore"):
            runpy.run_path(script, run_name="__main__")
    mend(tmp_path)
    for script in scripts:
        runpy.run_path(script, run_name="__main__")


@pytest.mark.parametrize("name", BROKEN)
def test_each_kind_may_be_a_program(name, tmp_path):
    path, check = written(tmp_path, name, as_program=True), BROKEN[name].split()[0]
    status, _, err = cli("check", path, "--only", check, "--save-failures", tmp_path / "out")
    assert status == 1 and "no script" not in err, err
    mend(tmp_path)
    assert oracle.check(path, only=check, trials=8).ok


def test_pytest_runs_the_new_checks(tmp_path):
    for name in ("dae", "adaptive_pendulum", "jacobi"):
        written(tmp_path, name)
    mend(tmp_path)
    status, out, _ = python(
        "-m", "pytest", "-v", "-k", "constraint or tolerance or accuracy", cwd=tmp_path
    )
    assert status == 0 and "3 passed" in out, out
