"""Keeping a user's code at arm's length: its own process group, a time limit, and no access to the report."""

import contextlib
import os
import select
import sys
import time
from collections.abc import Hashable
from pathlib import Path
from typing import Any, cast

from ..cases.tables import Implementation
from ..cases.text import Origin
from ..errors import CaseError, did_you_mean
from .faults import Fault, Hung, Refusal
from .hosts import Forked, Host, Spawned, Threaded

FIRST = 10  # times the timeout, for loading and for the first call, in which numba or JAX compile
AGAIN = 5  # times the slowest answer so far, for code that has hung once: the other checks need not wait as long
LEAST = 1.5  # seconds: a busy machine can hold up any process for nearly as long
POLL = 0.1  # seconds between looks at a fork that has not answered


class _NeedsThreads(Exception):
    """A forked function waits for, or has asked for, threads that stayed behind in this process."""


class _LoadFailed(Fault):
    """The worker caught an exception while it loaded the code."""


_FAULTS = {"refusal": Refusal, "fault": Fault, "unloadable": _LoadFailed}  # by the worker's word for each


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


def signature(code: Implementation, folder: Path) -> dict[str, float | None]:
    """The arguments of a function, with their defaults: None where there is none, and NaN where that is no number."""
    with contextlib.closing(Process(code, folder, None, [], None)) as process:
        return cast(dict[str, float | None], process.names())


class Process:
    """Started on first use, and again after the code has hung or died. With nothing `offered`, it is only asked for
    its signature.
    """

    def __init__(
        self, code: Implementation, folder: Path, offered: list[str] | None, required: list[str], digits: int | None
    ):
        self.setup = {
            "call": code.call,
            "command": list(code.command),
            "folder": str(folder),
            "path": [os.path.abspath(entry) for entry in sys.path],
            "offered": offered,
            "required": required,
            "digits": digits,
            "parent": os.getpid(),
        }
        self.timeout = self._patience = code.timeout
        self.taken: list[str] = []  # the arguments that the code takes, once it has loaded

        self._kind: type[Spawned | Forked | Threaded] = Forked if callable(code.call) else Spawned
        self._host: Host | None = None
        self._unloadable: str | None = None
        self._first: float | None = None  # how long its first answer took
        self._slowest = 0.0
        self._shapes: set[Hashable] = set()  # that this host has met, and perhaps compiled for
        self._errors = b""

    def names(self) -> list[str]:
        """The arguments that the code takes."""
        if self._unloadable:
            raise Fault(self._unloadable)
        if self._host is None:
            self._host, self._shapes, self._errors = self._kind(self.setup), set(), b""
            try:
                self.taken = self._receive(self._host, FIRST * self.timeout)
            except Fault as fault:
                self.close()
                self._unloadable = str(fault) if isinstance(fault, _LoadFailed) else f"could not be loaded: it {fault}"
                raise Fault(self._unloadable) from None
        return self.taken

    def call(self, numbers: dict[str, Any], functions: dict[str, Any], shape: Hashable) -> Any:
        names, start = self.names(), time.monotonic()
        assert self._host is not None
        with contextlib.suppress(OSError):  # if it has died, receiving says how
            self._host.pipe.send(
                tuple({n: v for n, v in table.items() if n in names} for table in (numbers, functions))
            )
        compiling = 0.0 if shape in self._shapes else AGAIN * (self._first or 0)
        try:
            result = self._receive(
                self._host, FIRST * self.timeout if self._first is None else self._patience + compiling
            )
        except _NeedsThreads:
            self.close()
            self._kind = Threaded
            return self.call(numbers, functions, shape)
        elapsed = time.monotonic() - start
        self._first = elapsed if self._first is None else self._first
        self._slowest = max(self._slowest, elapsed if shape in self._shapes else 0)
        self._shapes.add(shape)
        return result

    def _receive(self, host: Host, patience: float) -> Any:
        start, watch = time.monotonic(), select.poll()
        for source in (host.pipe, host.errors):
            watch.register(source, select.POLLIN)
        while (left := start + patience - time.monotonic()) > 0:
            ready = dict(watch.poll(1000 * min(left, POLL)))
            if host.errors in ready:
                chunk = os.read(host.errors, 65536)
                self._errors = (self._errors + chunk)[-400:]
                if not chunk:
                    watch.unregister(host.errors)
            if host.pipe.fileno() in ready:
                return self._answer(host)
            if isinstance(host, Forked) and self.taken and host.is_idle(start, min(LEAST, patience / 2)):
                raise _NeedsThreads
        self.close()
        self._patience = min(self.timeout, max(LEAST, AGAIN * self._slowest))
        raise Hung("hung: it did not answer in time (`timeout` in [implementation] allows more)")

    def _answer(self, host: Host) -> Any:
        try:
            kind, value = host.pipe.recv()
        except (EOFError, OSError):
            time.sleep(0.02)  # its pipe has closed; let it finish dying, so that the status is its own
            status = self.close()
            if isinstance(host, Forked) and b"fork" in self._errors:  # as numba and OpenMP runtimes say in aborting
                raise _NeedsThreads from None
            if status < 0:
                raise Fault(f"was killed by signal {-status}{self._last_words()}") from None
            raise Refusal(f"exited with status {status}{self._last_words()}") from None
        if kind in _FAULTS:
            raise _FAULTS[kind](value + (self._last_words() if self.setup["command"] else ""))
        return value

    def _last_words(self) -> str:
        lines = self._errors.decode(errors="replace").strip().splitlines()
        return f"; it wrote {lines[-1]!r}" if lines else ""

    def close(self) -> int:
        """Stop the code and everything that it started. Returns its exit status."""
        host, self._host = self._host, None
        return 0 if host is None else host.stop()


class Processes:
    """One for each code and way of calling it, so that several cases can share a library that is slow to load."""

    def __init__(self) -> None:
        self._running: list[Process] = []

    def like(self, process: Process) -> Process:
        if (known := next((each for each in self._running if each.setup == process.setup), None)) is None:
            self._running.append(process)
        return known or process

    def close(self) -> None:
        for process in self._running:
            process.close()
