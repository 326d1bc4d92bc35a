"""Reading [limit], [convergence] and [implementation]."""

import math
from collections.abc import Sequence
from typing import Any

from .. import limits
from ..errors import CaseError
from .declarations import Declarations
from .staggered import place_from
from .tables import Convergence, Formulas, Implementation, Limit


def read_limit(names: Declarations) -> Limit:
    """The table [limit], with the power of h for each index."""
    space = names.space
    table = names.text.limit or {}
    scale = {}
    for name, power in table.get("scale", {}).items():
        if name not in space.indices and name in space.independent:
            name = space.indices[space.independent.index(name)]
        scale[names.member(name, space.indices, "limit.scale", "a lattice index")] = power
    order = math.inf if table.get("order") == "exact" else table.get("order")
    return Limit(
        tuple(scale.get(name, 1) for name in space.indices), order, table.get("spacing") == "smooth"
    )


def read_convergence(names: Declarations, code: Implementation | None) -> Convergence | None:
    """The table [convergence], or None if the case has none."""
    case, space = names.text, names.space
    if (table := case.convergence) is None:
        return None
    if code and code.operator:
        raise CaseError(
            "an operator has no run; its order is claimed in [limit]", key="convergence"
        )
    exact = Formulas()
    for written, text in table.get("exact", {}).items():
        name = names.member(written, case.dependent, "convergence.exact", "a dependent variable")
        key = f"convergence.exact.{written}"
        exact |= names.by_part(name, text, key, "variable", scope=names.smooth_scope)
        if any(map(space.names_dependent, exact.values())):
            raise CaseError(
                f"give {name} in terms of {', '.join(space.independent)} alone", key=key
            )
    if exact and (missing := [u for u in case.dependent if names.real_names(u)[0] not in exact]):
        raise CaseError(f"there is no formula for {', '.join(missing)}", key="convergence.exact")
    until = names.constant(table["until"], "convergence.until") if "until" in table else None
    if until is not None and not (limits.NARROWEST < until < limits.WIDEST):
        raise CaseError(
            f"expected the length of the run, above 0, found {table['until']}",
            key="convergence.until",
        )
    if until is not None and code and code.steady:
        raise CaseError("a steady solver takes no time; leave this out", key="convergence.until")
    ordered = {u: exact[u] for u in space.dependent if exact}
    return Convergence(
        table.get("order"), until, ordered, table.get("points") == "centres", "edges" in table
    )


def read_implementation(names: Declarations) -> Implementation | None:
    """The table [implementation], or None if the case has none. Keys that contradict one another
    are refused.
    """
    code, space = names.text.implementation, names.space
    if code is None:
        return None
    for *others, last in (("call", "command"), ("steady", "time", "operator")):
        if sum(bool(code.get(key)) for key in (*others, last)) != 1:
            raise CaseError(
                f"give exactly one of {', '.join(map(repr, others))} and '{last}'",
                key="implementation",
            )
    if code.get("steady") and not names.text.equation:
        raise CaseError(
            "a boundary-value problem needs its [equation]", key="implementation.steady"
        )
    if "boundary" in code and code.get("halo"):
        raise CaseError("give 'boundary' or 'halo', not both", key="implementation")
    for key, needs in (
        ("levels", "time"),
        ("rhs", "time"),
        ("rhs", "call"),
        ("at", "operator"),
        ("repeats", "time"),
    ):
        if key in code and needs not in code:
            raise CaseError(f"this key needs '{needs}'", key=f"implementation.{key}")
    if "rhs" in code and (len(space.independent) > 1 or not names.text.equation):
        raise CaseError(
            "only an ordinary differential equation in [equation] has a right side",
            key="implementation.rhs",
        )
    settings = {key: value for key, value in code.items() if key != "boundary"}
    if "time" in code:
        settings["time"] = names.member(
            code["time"], space.independent, "implementation.time", "an independent variable"
        )
    elif "operator" in code:
        settings |= _operator(names, code["operator"], code.get("at", ()))
    return Implementation(**settings, periodic="boundary" in code)


def _operator(
    names: Declarations, written: str | Sequence[str], at: Sequence[Any]
) -> dict[str, Any]:
    """The fields of an `Implementation` for an operator: its real expressions, and where each
    result lies.
    """
    texts = [written] if isinstance(written, str) else written
    results = [
        names.parts(text, "implementation.operator", "variable", "derivative") for text in texts
    ]
    places = at if at and isinstance(at[0], tuple) else [at or names.space.origin] * len(texts)
    if len(places) != len(texts):
        raise CaseError(
            f"give one place, or one for each of the {len(texts)} results", key="implementation.at"
        )
    places = [place_from(place, len(names.space.origin), "implementation.at") for place in places]
    return {
        "operator": tuple(part for parts in results for part in parts),
        "at": tuple(place for parts, place in zip(results, places) for _ in parts),
        "results": tuple(map(len, results)),
    }
