"""`check --save-failures`: each script fails on the faulty code, passes on the mended, and needs no
oracle.
"""

import runpy
import shutil

import numpy as np
import pytest
from harness import SECOND, SOLVER_CODE, cli, python

import oracle

MIRROR, HEAT = (
    {"mirror": {"x": "-x", "n": "-n"}},
    {"equation": {"e": "u_t = u_xx"}, "grid": {"x": "h", "t": "k"}},
)


PARABOLIC = {"limit": {"scale": {"t": 2}, "order": 2}}


ADVECTION = {"equation": {"e": "u_t + u_x = 0"}, "when": ["dt/dx <= 0.9"], "stability": {}}


CASES = {
    "heat": (
        HEAT | PARABOLIC | {
            "equation": {"e": "u_t = nu*u_xx"}, "parameters": {"nu": [0.5, 1]}, "discrete": MIRROR,
            "symmetries": {"scale": {"u": "u"}}, "conserved": {"mass": "u"}, "when": ["k/h^2 <= 0.5"],
            "scheme": {"s": f"u[0,1] = u + nu*k*{SECOND}"},
        },
        "invariance_scale invariance_mirror limit conformance conservation_mass",
    ),
    "advection": (
        ADVECTION | {"dissipated": {"variation": "abs(u[1,0] - u)"}, "bounds": {"positive": "u >= 0"}},
        "dissipation_variation bound_positive stability",
    ),
    "limited": (ADVECTION, "stability"),
    "implicit": (HEAT | {"scheme": {"s": "u[0,1] = u + k*(u[1,1] - 2*u[0,1] + u[-1,1])/h^2"}}, "limit conformance"),
    "wave": (
        {
            "equation": {"e": "u_tt = u_xx"}, "discrete": {"reversal": {"t": "-t", "m": "-m"}}, "levels": 2,
            "conserved": {"rate": "(u[0,1] - u)/dt"}, "solutions": {"rising": {"u": "t"}}, "limit": {"order": 2},
        },
        "invariance_reversal solution_rising limit conservation_rate",
    ),
    "schrodinger": (
        {"equation": {"e": "i*u_t + u_xx = 0"}, "complex": ["u"], "symmetries": {"phase": {"u": "i*u"}}} | PARABOLIC,
        "invariance_phase",
    ),
    "midpoint": (
        {
            "independent": ["t"], "dependent": ["q", "p"], "equation": {"a": "q_t = p", "b": "p_t = -F(q)"},
            "functions": {"F": 1}, "symplectic": {"pairs": [["q", "p"]]}, "limit": {"order": 2},
            "convergence": {"order": 2}, "rhs": "f", "state": "y", "boundary": None,
        },
        "limit symplectic convergence",
    ),
    "walls": (
        HEAT | PARABOLIC | {
            "convergence": {"order": 2, "until": 0.05, "exact": {"u": "exp(-t)*sin(x)"}}, "when": ["k/h^2 <= 0.4"],
            "boundary": None, "halo": 1,
        },
        "convergence",
    ),
    "poisson": (
        {
            "independent": ["x"], "equation": {"e": "u_xx = 0"}, "discrete": MIRROR, "solutions": {"line": {"u": "x"}},
            "convergence": {"order": 2, "exact": {"u": "exp(x)"}}, "steady": True, "time": None, "boundary": None,
        },
        "invariance_mirror solution_line convergence",
    ),
    "slope": (
        {"independent": ["x"], "discrete": MIRROR, "limit": {"order": 2}, "operator": "u_x", "time": None},
        "invariance_mirror limit",
    ),
    "root": ({"independent": ["t"], "equation": {"e": "u_t = -u"}, "boundary": None}, "limit"),
}  # fmt: skip


_CODE = ("time", "boundary", "halo", "levels", "rhs", "state", "steady", "operator")


def saved(folder, name, /, **changes):
    fields = {
        "independent": ["x", "t"],
        "dependent": ["u"],
        "time": "t",
        "boundary": "periodic",
    } | CASES[name][0]
    code = {key: value for key in _CODE if (value := fields.pop(key, None))} | {
        "call": f"mendable.py:{name}"
    }
    shutil.copy(SOLVER_CODE / "mendable.py", folder)
    (folder / "a.toml").write_text(oracle.Case(**fields | changes, implementation=code).to_toml())
    status, _, err = cli(
        "check", folder / "a.toml", "--save-failures", folder / "out", "--trials", 16
    )
    assert status == 1, err
    return sorted((folder / "out").glob("*.py")), err


@pytest.mark.parametrize("name", CASES)
def test_scripts_fail_until_the_code_is_mended(name, tmp_path):
    scripts, err = saved(tmp_path, name)
    assert {script.stem.removeprefix("test_a_") for script in scripts} >= set(
        CASES[name][1].split()
    ), err
    assert "no script" not in err and "nothing to save" not in err
    tests = [runpy.run_path(script)["test_the_defect_is_mended"] for script in scripts]
    for test in tests:
        with pytest.raises(AssertionError), np.errstate(all="ignore"):
            test()
    solver = tmp_path / "mendable.py"
    solver.write_text(solver.read_text().replace("FAULT = 1", "FAULT = 0"))
    for script in scripts:
        runpy.run_path(script, run_name="__main__")


def test_a_script_stands_alone_keeps_text_as_text_and_overwrites_nothing(tmp_path):
    name = 'coding: rot13 """; raise SystemExit(7) # ../\\'
    (script,), _ = saved(tmp_path, "slope", name=name, discrete=None)
    assert "oracle" not in script.read_text() and script.parent == tmp_path / "out"
    done = python("-I", script, cwd="/")
    assert done.status == 1 and "AssertionError: the error is" in done.err
    assert np.load(script.with_suffix(".npz"))["u"].size > 12
    assert len(saved(tmp_path, "slope", name=name, discrete=None)[0]) == 2


def test_a_failure_that_only_the_grid_causes_has_no_script(tmp_path):
    scripts, err = saved(
        tmp_path, "limited", symmetries={"boost": {"x": "t", "t": "x"}}, stability=None
    )
    assert not scripts and "boost.npz (no script, since the grid alone is the cause)" in err
