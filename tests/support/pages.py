"""Running the examples on a page of the manual, in the current folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SCRIPTS = Path(sys.executable).parent


def run_console(block, commands):
    environment = os.environ | {
        "PATH": os.pathsep.join(map(str, [commands, SCRIPTS, os.environ["PATH"]]))
    }
    environment = {
        name: value
        for name, value in environment.items()
        if name not in ("PYTEST_ADDOPTS", "COLUMNS")
    }
    for command, *expected in (part.splitlines() for part in re.split(r"(?m)^\$ ", block)[1:]):
        done = subprocess.run(command, shell=True, capture_output=True, text=True, env=environment)
        assert done.returncode == int((re.search(r"# exit (\d+)", command) or [0, 0])[1]), (
            done.stdout + done.stderr
        )
        for line in expected:
            assert line == "..." or line in done.stdout + done.stderr, (
                f"{command}\n{done.stdout}{done.stderr}"
            )


def run_examples(page, commands=SCRIPTS):
    for language, block in BLOCK.findall(page.read_text()):
        if name := re.match(r"# (\S+\.(toml|py))\n", block):
            Path(name[1]).write_text(block)
        elif language == "console":
            run_console(block, commands)
        elif language == "python":
            scope = {"__name__": "example"}
            exec(block, scope)
            for test in [value for name, value in scope.items() if name.startswith("test_")]:
                test()
