"""A bound on symbolic work that does not depend on the speed of the machine."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


class _Exhausted(BaseException):
    """The allowed number of calls is used up. It is no Exception, so SymPy's handlers let it
    pass.
    """


def bounded(work: Callable[[], T], calls: int = 1_000_000) -> T | None:
    """The result of `work`, or None if it could not be had.

    That is so if the work takes more than `calls` Python function calls or too deep a recursion, if
    it raises an ArithmeticError (as a series with no leading term does), or if SymPy gives up. Any
    other exception is a bug in the oracle, and is passed on.
    """
    left = calls

    def count(frame: Any, event: str, arg: Any) -> None:
        nonlocal left
        left -= 1
        # An exception raised in a generator that is being finalised would be printed and dropped.
        if left < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise _Exhausted

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        try:
            return work()
        finally:
            sys.settrace(previous)
    except (_Exhausted, ArithmeticError, RecursionError):
        return None
    except Exception as error:
        if _arose_in_sympy(error):
            return None
        raise


def _arose_in_sympy(error: Exception) -> bool:
    """True if SymPy, or a library that it called, raised the error.

    SymPy says "I cannot do this" with many types of exception, so the type does not tell.
    """
    ours = __name__.partition(".")[0]
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package in ("sympy", ours):
            return package == "sympy"
    return False


@contextmanager
def uncounted() -> Iterator[None]:
    """Suspend the count of calls, for work inside `bounded` that has a bound of its own.

    Counting calls doubles the time that they take.
    """
    previous = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(previous)
