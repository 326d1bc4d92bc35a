"""A module is loaded only once the command line needs it, so that a short run starts quickly."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import LazyLoader, module_from_spec
from pkgutil import iter_modules
from typing import Any

# By folder; None for all of it.
_SELDOM = {"groups": ["transformation"], "sampling": ["shrinking"], "stepping": ["posing", "sweeps"], "checks": None}


def opened(handler: str) -> Callable[..., Any]:
    """The function "module:name"."""
    module, name = handler.split(":")
    return getattr(import_module(f".{module}", __package__), name)


def defer() -> None:
    """From now on, the modules that most cases do without are loaded on their first use instead of their import."""
    for folder, names in _SELDOM.items():
        package = import_module(f"..{folder}", __package__)
        for name in names or [found.name for found in iter_modules(package.__path__) if not found.ispkg]:
            spec = PathFinder.find_spec(f"{package.__name__}.{name}", package.__path__)
            if spec and spec.loader and spec.name not in sys.modules:
                spec.loader = LazyLoader(spec.loader)
                sys.modules[spec.name] = module = module_from_spec(spec)
                spec.loader.exec_module(module)
                setattr(package, name, module)
