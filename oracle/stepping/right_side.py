"""The right side of an ordinary differential equation, in a form that the process of the code can evaluate."""

from typing import Any

from ..arithmetic.program import Program
from ..cases.model import Model
from ..cases.tables import Field
from ..errors import CaseError
from ..formulas.calculus import substitute
from ..formulas.isolate import isolate


def solved_for_rates(model: Model) -> Field:
    """For each dependent variable, its first derivative in terms of the variables."""
    space, solved = model.space, Field()
    rates = {u: space.derivative(u, (1,)) for u in space.dependent}
    for expr in model.equations.values():
        roots = ((rate, isolate(substitute(expr, solved), rate)) for rate in rates.values() if rate not in solved)
        if found := next(((rate, root) for rate, root in roots if root is not None), None):
            solved = {rate: substitute(known, dict([found])) for rate, known in solved.items()} | dict([found])
    if len(solved) < len(rates) or any(map(space.order, solved.values())):
        raise CaseError(
            f"[equation] cannot be solved for {', '.join(rates.values())} alone; write it as a first-order system",
            file=model.origin.source,
            key="implementation.rhs",
        )
    return {u: solved[rate] for u, rate in rates.items()}


def right_side(model: Model) -> dict[str, Any]:
    """The operations of a tape, and the names of its inputs. The values of the constants are added for each call."""
    program = Program(solved_for_rates(model).values())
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
