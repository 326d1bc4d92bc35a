"""The right side of an ordinary differential equation, in a form that the process of the code can evaluate."""

from typing import Any

from ..arithmetic.program import Program
from ..cases.model import Model
from ..errors import CaseError
from .evolution import evolution_of


def right_side(model: Model) -> dict[str, Any]:
    """The operations of a tape, and the names of its inputs. The values of the constants are added for each call."""
    evolution, space = evolution_of(model), model.space
    if evolution is None or max(evolution.orders.values()) > 1:
        rates = ", ".join(space.derivative(u, (1,)) for u in space.dependent)
        raise CaseError(
            f"[equation] cannot be solved for {rates} alone; write it as a first-order system",
            file=model.origin.source,
            key="implementation.rhs",
        )
    program = Program(evolution.rates.values())
    tape, operations = program.tape, []
    for i in tape.needed(program.outputs):
        kind, value, _ = tape.operations[i]
        operations.append((i, kind, tape.arguments(i) or value))
    return {
        "operations": operations,
        "outputs": program.outputs,
        "time": model.space.independent[0],
        "variables": [model.real_names(name) for name in model.text.dependent],
    }
