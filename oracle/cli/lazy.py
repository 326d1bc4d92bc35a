"""Importing a command's module only once the arguments are parsed, so that `--help` is
immediate.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def imported(handler: str) -> Callable[..., Any]:
    """The function that "module:name" stands for, from a module of this folder."""
    module, name = handler.split(":")
    return getattr(import_module(f".{module}", __package__), name)
