"""Property-based verification of difference schemes.

>>> import oracle
>>> oracle.check("heat", only="limit").ok
True

The names in `__all__` are the whole public API. They are imported on first use, so that the pytest
plugin and `--help` do not pay for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import strategies
    from .cases.case import Case, load
    from .cases.files import catalogue
    from .checks.core.results import Report, Result
    from .checks.suite import assert_holds, check
    from .derivation.discovery.search import discover
    from .derivation.invariants import find_invariants
    from .derivation.noether import noether
    from .derivation.relating.search import relate
    from .derivation.repair import invariantize
    from .derivation.symmetries import find_symmetries
    from .errors import CaseError
    from .groups.transformation import Transformation
    from .runs.api import run

__version__ = "0.1.0"
__all__ = [
    "Case",
    "CaseError",
    "Report",
    "Result",
    "Transformation",
    "assert_holds",
    "catalogue",
    "check",
    "discover",
    "find_invariants",
    "find_symmetries",
    "invariantize",
    "load",
    "noether",
    "relate",
    "run",
    "strategies",
]
_HOMES = {
    "Case": "cases.case",
    "CaseError": "errors",
    "Report": "checks.core.results",
    "Result": "checks.core.results",
    "Transformation": "groups.transformation",
    "assert_holds": "checks.suite",
    "catalogue": "cases.files",
    "check": "checks.suite",
    "discover": "derivation.discovery.search",
    "find_invariants": "derivation.invariants",
    "invariantize": "derivation.repair",
    "find_symmetries": "derivation.symmetries",
    "load": "cases.case",
    "noether": "derivation.noether",
    "relate": "derivation.relating.search",
    "run": "runs.api",
}


def __getattr__(name: str) -> Any:
    if name == "strategies":
        return import_module(".strategies", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'oracle' has no attribute '{name}'")
    return getattr(import_module("." + _HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
