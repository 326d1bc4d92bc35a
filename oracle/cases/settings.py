"""Reading [limit], [convergence] and [implementation]."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from .. import limits
from ..errors import CaseError
from .declarations import Declarations
from .staggered import place_from
from .tables import Convergence, Formulas, Implementation, Limit

# Pairs of keys in [implementation], of which the first is of no use without the second.
_NEEDS = (
    ("levels", "time"),
    ("rhs", "time"),
    ("rhs", "call"),
    ("at", "operator"),
    ("repeats", "time"),
    ("returns", "time"),
    ("span", "time"),
    ("adaptive", "time"),
    ("endpoint", "boundary"),
)
# Pairs that exclude each other, with the reason.
_EXCLUDES = (
    ("returns", "levels", "a right side depends on one time level only"),
    ("returns", "repeats", "a right side takes no steps"),
    ("returns", "span", "a right side takes no steps"),
    ("returns", "adaptive", "a right side takes no steps; give an iteration's error as `accuracy`"),
    ("returns", "rhs", "the code is the right side itself"),
    ("span", "levels", "code that chooses its own steps cannot be given levels one step apart"),
    ("span", "repeats", "code takes either a length of time or a number of steps"),
    ("adaptive", "accuracy", "the accuracy of adaptive code follows from its tolerance"),
)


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


def read_convergence(
    names: Declarations, code: Implementation | None, equations: Formulas
) -> Convergence | None:
    """The table [convergence], or None if the case has none."""
    case, space = names.text, names.space
    if (table := case.convergence) is None:
        return None
    if code and code.operator:
        raise CaseError(
            "an operator has no run; its order is claimed in [limit]", key="convergence"
        )
    if code and code.is_rate and len(space.independent) == 1:
        raise CaseError(
            "an ODE's right side has no grid to refine; `limit` compares it with the equation",
            key="convergence",
        )
    if code and code.span and len(space.independent) == 1:
        raise CaseError(
            "code that chooses its own steps for an ODE has no grid to refine; name its tolerance"
            " in `adaptive`, and the check `tolerance` will judge its error",
            key="convergence",
        )
    if code and code.span and "edges" in table:
        raise CaseError(
            "the edges cannot be set between steps that the code takes by itself; it can take"
            " `exact` and set them",
            key="convergence.edges",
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
    jets = [jet for expr in equations.values() for jet in space.jets(expr).values()]
    time = space.independent.index(code.time) if code and code.time else None
    evolving = {u for u, orders in jets if time is not None and orders[time]}
    unknown = tuple(
        u for u in space.dependent if exact and evolving and u not in {*exact, *evolving}
    )
    exact |= dict.fromkeys(unknown, sp.S.Zero)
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
    centres = table.get("points") == "centres"
    if centres and code and code.endpoint:
        raise CaseError("a grid with `endpoint` lies on the nodes", key="convergence.points")
    return Convergence(table.get("order"), until, ordered, centres, "edges" in table, unknown)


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
    _require_compatible(names, code)
    if "rhs" in code and (len(space.independent) > 1 or not names.text.equation):
        raise CaseError(
            "only an ordinary differential equation in [equation] has a right side",
            key="implementation.rhs",
        )
    settings = {key: value for key, value in code.items() if key not in ("boundary", "returns")}
    settings["sizes"] = tuple(sorted(set(code.get("sizes", ()))))
    if "time" in code:
        settings["time"] = names.member(
            code["time"], space.independent, "implementation.time", "an independent variable"
        )
    elif "operator" in code:
        settings |= _operator(names, code["operator"], code.get("at", ()))
    return Implementation(**settings, periodic="boundary" in code, is_rate="returns" in code)


def _require_compatible(names: Declarations, code: Mapping[str, Any]) -> None:
    """Raise a CaseError for a key of [implementation] that has no meaning beside the others."""
    given = {key for key, value in code.items() if value is not False}
    for key, needs in _NEEDS:
        if key in given and needs not in given:
            raise CaseError(f"this key needs '{needs}'", key=f"implementation.{key}")
    for key, other, reason in _EXCLUDES:
        if key in given and other in given and code[other] != 1:
            raise CaseError(
                f"this does not go with '{other}': {reason}", key=f"implementation.{key}"
            )
    space = names.space
    for key in given & {"sizes", "endpoint"}:
        if len(space.independent) == 1 and "time" in code:
            raise CaseError("an ODE has no grid", key=f"implementation.{key}")
    if "sizes" in given and min(code["sizes"], default=0) <= 2 * code.get("halo", 0) + 2:
        raise CaseError(
            "give at least one size, and none that leaves fewer than 3 points inside the halo",
            key="implementation.sizes",
        )
    for key in given & {"returns", "span"}:
        time = space.independent.index(code["time"]) if code["time"] in space.independent else None
        if time is not None and any(place[time] for place in space.staggered.values()):
            raise CaseError(
                "such code is given no time step, so its variables cannot be staggered in time",
                key=f"implementation.{key}",
            )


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
