"""What the tests share: paths, small cases, and the command line as a function."""

import contextlib
import io
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import oracle
from oracle.cli import main

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
DATA = ROOT / "tests" / "data"
SOLVER_CODE = ROOT / "tests" / "support" / "solver_code"
GRID = {
    "space": "x[1,0] - x = h",
    "time": "t[0,1] - t = k",
    "flat": "t[1,0] = t",
    "fixed": "x[0,1] = x",
}
SECOND = "(u[1,0] - 2*u + u[-1,0])/h^2"


def example(name):
    return oracle.load(EXAMPLES / "schemes" / f"{name}.case.toml")


def _named(formulas, prefix):
    return {
        f"{prefix}{i}": formula
        for i, formula in enumerate([formulas] if isinstance(formulas, str) else formulas)
    }


def pde(equation, scheme, **fields):
    defaults = {"independent": ["x", "t"], "dependent": ["u"], "steps": ["h", "k"], "lattice": GRID}
    return oracle.Case(
        equation=_named(equation, "e"), scheme=_named(scheme, "s"), **defaults | fields
    )


def ode(equation, scheme, **fields):
    return pde(
        equation,
        scheme,
        **{"independent": ["t"], "steps": ["h"], "lattice": {"even": "t[1] - t = h"}} | fields,
    )


def edited(case, table, old, new):
    """A case with one piece of text replaced in one table."""
    entries = {name: formula.replace(old, new) for name, formula in getattr(case, table).items()}
    assert entries != dict(getattr(case, table))
    return case.replace(**{table: entries})


def result(case, check, **options):
    return oracle.check(case, only=check, **options)[check]


def unexpected(report):
    return {r.check: r.verdict for r in report if not r.ok}


class Finished(NamedTuple):
    status: int
    out: str
    err: str


def cli(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
    return Finished(status, out.getvalue(), err.getvalue())


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, timeout=300, **options
    )
    return Finished(done.returncode, done.stdout, done.stderr)
