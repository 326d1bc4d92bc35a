"""How the command starts and ends."""

import os

import pytest
from harness import cli, python

from oracle.cli import SYMPY_CACHE


@pytest.fixture
def starter(tmp_path):
    cli("init", tmp_path)
    return tmp_path / "solver.case.toml"


def test_the_command_leaves_with_its_status_and_its_output_after_what_is_done_at_exit(starter):
    solver = starter.with_name("solver.py")
    solver.write_text(solver.read_text().replace("    return u", "    return 0.01 + u"))
    script = (
        "import atexit, oracle.cli as c; main = c.main; "
        "c.main = lambda: atexit.register(print, 'at exit') and main(); c.program()"
    )
    done = python("-c", script, "check", starter, "--only", "limit")
    assert done.status == 1 and "limit" in done.out and done.out.endswith("at exit\n")


@pytest.mark.parametrize("given", [None, "77"])
def test_the_commands_settings_yield_to_the_users_and_are_not_handed_on(given):
    script = (
        "import os, oracle.cli; oracle.cli.main(); import sympy.core.cache as c; "
        "print(c.SYMPY_CACHE_SIZE, *map(os.environ.get, ['SYMPY_CACHE_SIZE', 'OPENBLAS_NUM_THREADS']))"
    )
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SYMPY", "OPENBLAS"))
    }
    done = python(
        "-c",
        script,
        "show",
        "heat",
        env=environment | ({"SYMPY_CACHE_SIZE": given} if given else {}),
    )
    assert done.out.splitlines()[-1] == f"{given or SYMPY_CACHE} {given} None"
