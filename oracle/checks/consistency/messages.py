"""What a measured local order means for the claim, in words. `limit` says it alike of formulas and of code."""

from ...cases.model import Model
from ..core.context import listing

SLIGHT = 1e-5  # of the terms: a smaller constant error is a slip in the digits, not another equation
_POWERS: dict[float, str] = {2: "²", 3: "³", 4: "⁴"}


def slight_text(size: float) -> str:
    return (
        f"Its error stops falling at only {size:.0e} of the terms, so the equation is nearly right: "
        "look for a constant with too few digits, a regularisation or a tolerance"
    )


def least_order(model: Model) -> float:
    return float(model.limit.order or 0.01)


def refinement_text(model: Model) -> str:
    scales = dict(zip(model.space.independent, model.limit.scale))
    base = next((f"d{x}" for x, scale in scales.items() if scale == 1), "h")
    slow = [f"d{x} shrinks as {base}{_POWERS.get(s, f'^{s:g}')}" for x, s in scales.items() if s != 1]
    return f", where {listing(slow)}" if slow else ""


def _measure(model: Model) -> str:
    """The steps in which the order is counted."""
    plain = [f"d{x}" for x, scale in zip(model.space.independent, model.limit.scale) if scale == 1]
    return listing(plain) if plain else "h"


def verdict_text(model: Model, order: float, subject: str = "the scheme") -> str:
    """What a measured order means for the claim."""
    if order <= 0:
        target = "the operator's expression" if model.operator else "the differential equation"
        return f"{subject} is inconsistent: it does not tend to {target}{refinement_text(model)}"
    found = f"the local (truncation) order in {_measure(model)} is {order:g}{refinement_text(model)}"
    claim = model.limit.order
    if order >= least_order(model):
        return found
    return (
        f"{found}, but {subject} is claimed to be exact"
        if model.limit.exact
        else f"{found}, but should be at least {claim:g}"
    )
