"""A starter project with other code in it, and watching the processes that it starts."""

import subprocess
import time
from pathlib import Path

from harness import cli

HEAD = "import os, subprocess, sys, time\nimport numpy as np\n"
GOOD = "u + nu*dt/dx**2*(np.roll(u, 1) - 2*u + np.roll(u, -1))"


def project(folder, body, signature="u, dx, dt, nu", implementation=None):
    cli("init", folder)
    (folder / "solver.py").write_text(f"{HEAD}def step({signature}):\n    {body}\n")
    case = folder / "solver.case.toml"
    case.write_text(
        case.read_text().replace(
            'call = "solver.py:step"', implementation or 'call = "solver.py:step"'
        )
        + "timeout = 0.5\n"
    )
    return case


def is_running(pid):
    state = subprocess.run(
        ["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True
    ).stdout.strip()
    return bool(state) and not state.startswith("Z")


def wait_until(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def spawning(folder):
    note = folder / "pids"
    body = (
        f"open({str(note)!r}, 'a').write(f'{{os.getpid()}} "
        f'{{subprocess.Popen(["sleep", "999"]).pid}} \'); time.sleep(999)'
    )
    return project(folder, body), lambda: Path(note).read_text().split() if note.exists() else []
