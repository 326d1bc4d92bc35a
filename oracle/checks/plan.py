"""Which checks a case gets: each runs where its fields are there."""

from collections.abc import Callable, Iterable
from functools import partial

from ..cases.model import Model
from . import invariance_of_code, limit_of_code, solution_of_code, steady_code
from .algebra import check_algebra
from .basis import check_basis
from .bound import check_bound
from .conformance import check_conformance
from .conservation import check_conservation
from .context import Context, Outcome
from .convergence import check_convergence
from .dissipation import check_dissipation
from .group import check_group
from .invariance import check_invariance
from .invariant import check_invariant
from .limit import check_limit
from .solution import check_solution
from .stability import check_stability
from .symmetry import check_symmetry
from .symplectic import check_symplectic
from .transport import check_transport

Check = Callable[[Context], Outcome]
_ON_FORMULAS: dict[str, Callable[..., Outcome]] = {
    "invariance": check_invariance,
    "group": check_group,
    "solution": check_solution,
    "limit": check_limit,
}
_ON_CODE: dict[str, Callable[..., Outcome]] = {
    "invariance": invariance_of_code.check_invariance,
    "group": invariance_of_code.check_group,
    "solution": solution_of_code.check_solution,
    "limit": limit_of_code.check_limit,
    "conformance": check_conformance,
}
_ON_STEADY_CODE: dict[str, Callable[..., Outcome]] = {
    "invariance": steady_code.check_invariance,
    "group": steady_code.check_group,
    "solution": steady_code.check_solution,
    "conformance": steady_code.check_conformance,
}


def _where_it_has_meaning(check: Callable[..., Outcome], context: Context, name: str) -> Outcome:
    if cause := context.model.misplaced(name):
        return Outcome("inconclusive", f"{name} has no meaning on this staggered grid: {cause}")
    return check(context, name=name)


def plan(model: Model) -> dict[str, Check]:
    checks: dict[str, Check] = {}
    symmetries = [*model.generators, *model.discrete]
    has_code = model.implementation is not None
    is_steady = bool(model.implementation and model.implementation.steady)
    judges = _ON_STEADY_CODE if is_steady else _ON_CODE if has_code else _ON_FORMULAS

    def each(kind: str, check: Callable[..., Outcome], names: Iterable[str]) -> None:
        checks.update({f"{kind}:{name}": partial(check, name=name) for name in names})

    if model.equations:
        each("symmetry", check_symmetry, symmetries)
    if model.generators:
        checks["algebra"] = check_algebra
    if model.system or has_code:
        each("invariance", partial(_where_it_has_meaning, judges["invariance"]), symmetries)
        if any(f"invariance:{name}" not in model.expected for name in symmetries):
            checks["group"] = judges["group"]
    each("invariant", check_invariant, model.invariants)
    if model.claims_basis and model.invariants:
        checks["basis"] = check_basis
    if model.system or model.equations or has_code:
        each("solution", judges["solution"], model.solutions)
    if is_steady:
        if model.limit.order is not None:
            checks["limit"] = lambda context: Outcome(
                "inconclusive", "a steady solver takes no step to have a local order; claim it in [convergence]"
            )
    elif model.operator or (model.equations and (model.scheme or has_code)):
        checks["limit"] = judges["limit"]
    elif model.limit.order is not None:
        checks["limit"] = lambda context: Outcome(
            "inconclusive", "an order is claimed, but [equation] or [scheme] is missing"
        )
    if has_code and model.scheme:
        checks["conformance"] = judges["conformance"]
    claims = model.claims
    each("conservation", check_conservation, claims.conserved)
    each("dissipation", check_dissipation, claims.dissipated)
    each("bound", check_bound, claims.bounds)
    if claims.pairs:
        checks["symplectic"] = check_symplectic
    if claims.stable:
        checks["stability"] = check_stability
    if model.convergence:
        checks["convergence"] = check_convergence
    if not has_code:
        each("transport", check_transport, model.targets)
    return checks
