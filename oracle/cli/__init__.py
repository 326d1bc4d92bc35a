"""The command line."""

import atexit
import gc
import io
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from ..errors import CaseError
from ..output import one_line
from ..solvers import prestart
from .arguments import parser
from .lazy import imported

YOUNG = 100_000  # objects between collections. Formulas are kept, and balls hold no cycles, so most find nothing
SYMPY_CACHE = 50_000  # results of each function. Its own 1,000 are forgotten before the next check needs them
STACK = 2**16  # words of room for Python's frames


def _prepare_process(options: Namespace) -> None:
    """What only a program of its own may do to start sooner."""
    if os.name == "posix" and _runs_code(options):
        prestart.start_ahead()

    gc.disable()
    # Our matrices are small, and idle threads of BLAS spin on the cores that the checks and the code need.
    with _by_default("SYMPY_CACHE_SIZE", str(SYMPY_CACHE)), _by_default("OPENBLAS_NUM_THREADS", "1"):
        imported(options.handler)
    gc.freeze()
    gc.set_threshold(YOUNG)
    gc.enable()


@contextmanager
def _by_default(variable: str, value: str) -> Iterator[None]:
    """Sets a variable of the environment for a while, unless the user has."""
    is_ours = variable not in os.environ
    os.environ.setdefault(variable, value)
    try:
        yield
    finally:
        if is_ours:
            del os.environ[variable]


def _runs_code(options: Namespace) -> bool:
    """A guess, before anything can be parsed."""
    with suppress(OSError, ValueError):
        files = [Path(word) for word in getattr(options, "cases", ())]
        is_alone = len(files) == 1 and options.jobs in (None, 1)
        return is_alone and files[0].is_file() and b"implementation" in files[0].read_bytes()
    return False


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = parser().parse_args(argv)
        if argv is None:
            _prepare_process(options)
        # Left to itself, Hypothesis makes a folder wherever the command is run.
        with (
            tempfile.TemporaryDirectory(prefix="scheme-oracle-") as scratch,
            _by_default("HYPOTHESIS_STORAGE_DIRECTORY", scratch),
        ):
            status = imported(options.handler)(options)
        sys.stdout.flush()
        return status
    except CaseError as error:
        print(f"error: {one_line(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _with_room(work: Callable[[], int]) -> int:
    """CPython maps and frees a small block of its frame stack whenever a call crosses that block's edge, which in a
    hot loop costs a tenth of a short run. One large frame makes it map a block that holds all the later ones.
    """

    def call() -> int:
        return work()

    call.__code__ = call.__code__.replace(co_stacksize=STACK)
    return call()


def program() -> NoReturn:
    """The command. It leaves once all that was to be done at exit is done, without taking SymPy apart."""
    statuses: list[int] = []

    def leave() -> None:
        for status in statuses:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)

    atexit.register(leave)  # the first to be registered is the last to run
    statuses.append(_with_room(main))
    sys.exit(statuses[0])
