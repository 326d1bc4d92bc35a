"""Stopping a search at its deadline, even in the middle of a call of the user's code."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

AGAIN = 1.0  # the seconds after which the alarm repeats, in case a finaliser has swallowed it


class _TimeIsUp(BaseException):
    """The deadline has passed. It is no Exception, so no check turns it into a verdict."""


@contextmanager
def stopped_at(deadline: float) -> Iterator[None]:
    """Leave the `with` block when `time.monotonic` reaches the deadline.

    That takes an alarm signal. Outside the main thread, or if the caller has set an alarm of its
    own, the block runs to its end.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")) or any(signal.getitimer(signal.ITIMER_REAL)):
        yield
        return

    def stop(*_: object) -> NoReturn:
        raise _TimeIsUp

    previous = signal.signal(signal.SIGALRM, stop)
    try:
        with suppress(_TimeIsUp):
            left = min(deadline - time.monotonic(), threading.TIMEOUT_MAX / 1000)
            try:
                signal.setitimer(signal.ITIMER_REAL, max(left, 1e-6), AGAIN)
                yield
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
    finally:
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
