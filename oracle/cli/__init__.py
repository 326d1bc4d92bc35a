"""The command line. A command's module is imported only once it is chosen, so `--help` is immediate."""

import io
import os
import sys
import tempfile
from collections.abc import Sequence
from importlib import import_module

from ..errors import CaseError
from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = parser().parse_args(argv)
        module, function = options.handler.split(":")
        with tempfile.TemporaryDirectory(prefix="scheme-oracle-") as scratch:
            # Left to itself, Hypothesis makes a folder wherever the command is run.
            storage = os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)
            try:
                status = getattr(import_module(f".{module}", __name__), function)(options)
            finally:
                if storage == scratch:
                    del os.environ["HYPOTHESIS_STORAGE_DIRECTORY"]
        sys.stdout.flush()
        return status
    except CaseError as error:
        print("error: " + "".join(c if c.isprintable() else " " for c in str(error)), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
