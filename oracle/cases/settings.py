"""Reading [limit] and [implementation]."""

import math
from collections.abc import Sequence
from typing import Any

from ..errors import CaseError
from .placement import place_from
from .tables import Implementation, Limit
from .vocabulary import Vocabulary


def read_limit(names: Vocabulary) -> Limit:
    space, table, scale = names.space, names.text.limit or {}, {}
    for name, power in table.get("scale", {}).items():
        if name not in space.indices and name in space.independent:
            name = space.indices[space.independent.index(name)]
        scale[names.member(name, space.indices, "limit.scale", "a lattice index")] = power
    order = math.inf if table.get("order") == "exact" else table.get("order")
    return Limit(tuple(scale.get(name, 1) for name in space.indices), order, table.get("spacing") == "smooth")


def read_implementation(names: Vocabulary) -> Implementation | None:
    code, space = names.text.implementation, names.space
    if code is None:
        return None
    for pair in (("call", "command"), ("time", "operator")):
        if sum(bool(code.get(key)) for key in pair) != 1:
            raise CaseError(f"give exactly one of '{pair[0]}' and '{pair[1]}'", key="implementation")
    if "boundary" in code and code.get("halo"):
        raise CaseError("give 'boundary' or 'halo', not both", key="implementation")
    for key, needs in (("levels", "time"), ("rhs", "time"), ("rhs", "call"), ("at", "operator")):
        if key in code and needs not in code:
            raise CaseError(f"this key needs '{needs}'", key=f"implementation.{key}")
    if "rhs" in code and (len(space.independent) > 1 or not names.text.equation):
        raise CaseError(
            "only an ordinary differential equation in [equation] has a right side", key="implementation.rhs"
        )
    settings = {key: value for key, value in code.items() if key != "boundary"}
    if "time" in code:
        settings["time"] = names.member(
            code["time"], space.independent, "implementation.time", "an independent variable"
        )
    else:
        settings |= _operator(names, code["operator"], code.get("at", ()))
    return Implementation(**settings, periodic="boundary" in code)


def _operator(names: Vocabulary, written: str | Sequence[str], at: Sequence[Any]) -> dict[str, Any]:
    texts = [written] if isinstance(written, str) else written
    results = [names.parts(text, "implementation.operator", "variable", "derivative") for text in texts]
    places = at if at and isinstance(at[0], tuple) else [at or names.space.origin] * len(texts)
    if len(places) != len(texts):
        raise CaseError(f"give one place, or one for each of the {len(texts)} results", key="implementation.at")
    places = [place_from(place, len(names.space.origin), "implementation.at") for place in places]
    return {
        "operator": tuple(part for parts in results for part in parts),
        "at": tuple(place for parts, place in zip(results, places) for _ in parts),
        "results": tuple(map(len, results)),
    }
