"""A bound on symbolic work that does not depend on the speed of the machine."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


class _Exhausted(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def bounded(work: Callable[[], T], calls: int = 1_000_000) -> T | None:
    """The result of `work`; None if it takes more Python function calls than allowed, or if SymPy gives up."""
    left = calls

    def count(frame: Any, event: str, arg: Any) -> None:
        nonlocal left
        left -= 1
        # An exception raised in a generator that is being finalised would be printed and dropped.
        if left < 0 and not frame.f_code.co_flags & 0x20:
            raise _Exhausted

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Exhausted, Exception):  # SymPy reports "cannot do this" with many exception types
        return None
    finally:
        sys.settrace(previous)


@contextmanager
def uncounted() -> Iterator[None]:
    """For work inside `bounded` that has a bound of its own. Counting calls doubles the time that they take."""
    previous = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(previous)
