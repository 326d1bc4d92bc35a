"""Starting a worker. One can be started ahead of need, so that it loads NumPy while the oracle loads SymPy."""

import os
import subprocess
import sys
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple

_WORKER = os.path.join(os.path.dirname(__file__), "worker.py")


class Started(NamedTuple):
    child: "subprocess.Popen[bytes]"
    pipe: Connection
    errors: int  # the descriptor on which its standard error arrives


_spares: dict[int, Started] = {}  # by the process that started it, since a fork inherits this


def start_ahead() -> None:
    """It runs nobody's code until it is taken, and ends with this process."""
    _spares[os.getpid()] = worker()


def worker() -> Started:
    if spare := _spares.pop(os.getpid(), None):
        return spare
    (pipe, theirs), (errors, their_errors) = Pipe(), os.pipe()
    child = subprocess.Popen(
        [sys.executable, "-P", "-B", _WORKER, str(theirs.fileno())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=their_errors,
        pass_fds=[theirs.fileno()],
        start_new_session=True,
    )
    theirs.close()
    os.close(their_errors)
    return Started(child, pipe, errors)
