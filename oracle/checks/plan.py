"""Which checks a case gets: each runs where its fields are there.

A check's module is only looked into if the case has that check, so that the command line need not load the others.
"""

from collections.abc import Callable, Iterable
from functools import partial
from types import ModuleType

from ..cases.model import Model
from . import (
    algebra,
    basis,
    bound,
    conformance,
    conservation,
    convergence,
    dissipation,
    group,
    invariance,
    invariance_of_code,
    invariant,
    limit,
    limit_of_code,
    solution,
    solution_of_code,
    stability,
    steady_code,
    symmetry,
    symplectic,
    transport,
)
from .context import Context, Outcome

Check = Callable[[Context], Outcome]


def _where_it_has_meaning(check: Callable[..., Outcome], context: Context, name: str) -> Outcome:
    if cause := context.model.misplaced(name):
        return Outcome("inconclusive", f"{name} has no meaning on this staggered grid: {cause}")
    return check(context, name=name)


def plan(model: Model) -> dict[str, Check]:
    checks: dict[str, Check] = {}
    symmetries = [*model.generators, *model.discrete]
    has_code = model.implementation is not None
    is_steady = bool(model.implementation and model.implementation.steady)
    claims = model.claims

    def each(kind: str, check: Callable[..., Outcome], names: Iterable[str]) -> None:
        checks.update({f"{kind}:{name}": partial(check, name=name) for name in names})

    def judge(on_formulas: ModuleType, on_code: ModuleType) -> ModuleType:
        return steady_code if is_steady else on_code if has_code else on_formulas

    if model.equations and symmetries:
        each("symmetry", symmetry.check_symmetry, symmetries)
    if model.generators:
        checks["algebra"] = algebra.check_algebra
    if (model.system or has_code) and symmetries:
        check = judge(invariance, invariance_of_code).check_invariance
        each("invariance", partial(_where_it_has_meaning, check), symmetries)
        if any(f"invariance:{name}" not in model.expected for name in symmetries):
            checks["group"] = judge(group, invariance_of_code).check_group
    if model.invariants:
        each("invariant", invariant.check_invariant, model.invariants)
    if model.claims_basis and model.invariants:
        checks["basis"] = basis.check_basis
    if (model.system or model.equations or has_code) and model.solutions:
        each("solution", judge(solution, solution_of_code).check_solution, model.solutions)
    if is_steady:
        if model.limit.order is not None:
            checks["limit"] = lambda context: Outcome(
                "inconclusive", "a steady solver takes no step to have a local order; claim it in [convergence]"
            )
    elif model.operator or (model.equations and (model.scheme or has_code)):
        checks["limit"] = judge(limit, limit_of_code).check_limit
    elif model.limit.order is not None:
        checks["limit"] = lambda context: Outcome(
            "inconclusive", "an order is claimed, but [equation] or [scheme] is missing"
        )
    if has_code and model.scheme:
        checks["conformance"] = (steady_code if is_steady else conformance).check_conformance
    if claims.conserved:
        each("conservation", conservation.check_conservation, claims.conserved)
    if claims.dissipated:
        each("dissipation", dissipation.check_dissipation, claims.dissipated)
    if claims.bounds:
        each("bound", bound.check_bound, claims.bounds)
    if claims.pairs:
        checks["symplectic"] = symplectic.check_symplectic
    if claims.stable:
        checks["stability"] = stability.check_stability
    if model.convergence:
        checks["convergence"] = convergence.check_convergence
    if model.targets and not has_code:
        each("transport", transport.check_transport, model.targets)
    return checks
