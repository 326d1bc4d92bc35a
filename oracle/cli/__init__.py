"""The command line."""

import gc
import io
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import CaseError
from ..output import one_line
from ..solvers import spare
from .arguments import parser
from .doors import opened

YOUNG = 100_000  # objects between collections. Formulas are kept, and balls hold no cycles, so most find nothing


def _prepare_process(options: Namespace) -> None:
    """What only a program of its own may do to start sooner."""
    if os.name == "posix" and _runs_code(options):
        spare.start_ahead()
    gc.disable()
    opened(options.handler)
    gc.freeze()
    gc.set_threshold(YOUNG)
    gc.enable()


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
        with tempfile.TemporaryDirectory(prefix="scheme-oracle-") as scratch:
            # Left to itself, Hypothesis makes a folder wherever the command is run.
            storage = os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)
            try:
                status = opened(options.handler)(options)
            finally:
                if storage == scratch:
                    del os.environ["HYPOTHESIS_STORAGE_DIRECTORY"]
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
