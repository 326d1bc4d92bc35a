"""The checks that judge code in place of formulas."""

from .conformance import check_conformance
from .invariance import check_group, check_invariance
from .limit import check_limit
from .solution import check_solution

JUDGES = {
    "invariance": check_invariance,
    "group": check_group,
    "solution": check_solution,
    "limit": check_limit,
    "conformance": check_conformance,
}
