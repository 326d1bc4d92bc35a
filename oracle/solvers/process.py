"""Keeping a user's code at arm's length: its own process group, a time limit, and no access to the report."""

import contextlib
import os
import signal
import subprocess
import sys
import time
import warnings
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any

from ..cases.tables import Implementation
from ..cases.text import Origin
from ..errors import CaseError, did_you_mean
from . import worker


class Fault(Exception):
    """The code raised, hung or returned nonsense. A `final` fault is not worth trying again with gentler input."""

    def __init__(self, cause: str, *, final: bool = False):
        super().__init__(cause)
        self.final = final
        self.input: dict[str, Any] | None = None


def locate(code: Implementation, origin: Origin) -> None:
    """Refuse a `call` whose file is not there."""
    source = code.call.rpartition(":")[0] if isinstance(code.call, str) else ""
    if source.endswith(".py") and not (origin.folder / source).is_file():
        hint = did_you_mean(source, [path.name for path in origin.folder.glob("*.py")])
        raise CaseError(
            f"there is no file '{source}' beside the case{hint}", file=origin.source, key="implementation.call"
        )
    if os.name != "posix":
        raise CaseError("code can only be run on Linux, macOS or WSL", file=origin.source, key="implementation")


class Process:
    """Started on first use, and again after the code has hung or died."""

    def __init__(self, code: Implementation, folder: Path, offered: list[str], digits: int | None):
        self.setup = {
            "call": code.call,
            "command": list(code.command),
            "folder": str(folder),
            "path": [os.path.abspath(entry) for entry in sys.path],
            "offered": offered,
            "digits": digits,
            "parent": os.getpid(),
        }
        self.timeout = self.patience = code.timeout
        self._slowest = 0.0
        self.taken: list[str] = []  # the arguments that the code takes, once it has loaded
        self._unloadable: str | None = None
        self._child: subprocess.Popen[bytes] | int | None = None
        self._errors = b""

    def names(self) -> list[str]:
        """The arguments that the code takes."""
        if self._unloadable:
            raise Fault(self._unloadable, final=True)
        if self._child is None:
            self._start()
            try:
                self.taken = self._receive(3 * self.timeout)
            except Fault as fault:
                self.close()
                self._unloadable = (
                    str(fault) if str(fault).startswith("could not") else f"could not be loaded: it {fault}"
                )
                raise Fault(self._unloadable, final=True) from None
        return self.taken

    def call(self, numbers: dict[str, Any], functions: dict[str, Any]) -> Any:
        names, start = self.names(), time.monotonic()
        with contextlib.suppress(OSError):  # if it has died, receiving says how
            self._pipe.send(tuple({n: v for n, v in table.items() if n in names} for table in (numbers, functions)))
        result = self._receive(self.patience)
        self._slowest = max(self._slowest, time.monotonic() - start)
        return result

    def _start(self) -> None:
        self._pipe, theirs = Pipe()
        self._stderr, stderr = os.pipe()
        self._errors = b""
        if callable(self.setup["call"]):
            self._child = _fork(theirs, stderr, self.setup)
        else:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-B", worker.__file__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=stderr,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
            self._pipe.send(self.setup)
        theirs.close()
        os.close(stderr)

    def _receive(self, patience: float) -> Any:
        deadline, sources = time.monotonic() + patience, list[Any]((self._pipe, self._stderr))
        while (left := deadline - time.monotonic()) > 0:
            ready = wait(sources, left)
            if self._stderr in ready:
                chunk = os.read(self._stderr, 65536)
                self._errors = (self._errors + chunk)[-400:]
                if not chunk:
                    sources.remove(self._stderr)
            if self._pipe in ready:
                try:
                    kind, value = self._pipe.recv()
                except (EOFError, OSError):
                    raise Fault(f"{self._ending(self.close(dying=True))}{self._last_words()}") from None
                if kind == "fault":
                    raise Fault(value + (self._last_words() if self.setup["command"] else ""))
                return value
        self.close()
        self.patience = min(self.timeout, max(1.5, 5 * self._slowest))  # once it has hung, the other checks wait less
        raise Fault("hung: it did not answer in time (`timeout` in [implementation] allows more)", final=True)

    @staticmethod
    def _ending(status: int) -> str:
        return f"exited with status {status}" if status >= 0 else f"was killed by signal {-status}"

    def _last_words(self) -> str:
        lines = self._errors.decode(errors="replace").strip().splitlines()
        return f"; it wrote {lines[-1]!r}" if lines else ""

    def close(self, *, dying: bool = False) -> int:
        """Stop the code and everything that it started. Returns its exit status."""
        child, self._child = self._child, None
        if child is None:
            return 0
        pid = child if isinstance(child, int) else child.pid
        if dying:
            time.sleep(0.02)  # its pipe has closed; let it finish dying, so that the status is its own
        for kill in (os.killpg, os.kill):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                kill(pid, signal.SIGKILL)
        self._pipe.close()
        os.close(self._stderr)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) if isinstance(child, int) else child.wait()


def _fork(pipe: Connection, stderr: int, setup: dict[str, Any]) -> int:
    """A function passed from Python may be a closure, which only a fork can carry."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        pid = os.fork()
    if pid:
        return pid
    try:
        os.setsid()
        null = os.open(os.devnull, os.O_RDWR)
        for target, source in enumerate((null, null, stderr)):
            os.dup2(source, target)
        with open(1, "w") as sys.stdout, open(2, "w") as sys.stderr:
            worker.serve(pipe, setup)
    finally:
        os._exit(0)
