"""A module of the command line is imported only once it is needed, so that a short run starts quickly."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def opened(handler: str) -> Callable[..., Any]:
    """The function "module:name"."""
    module, name = handler.split(":")
    return getattr(import_module(f".{module}", __package__), name)
