"""`invariance:G` and `group` on code: stepping commutes with the group element, the time step transformed too.

For an operator, its result changes as the expression that it approximates does.
"""

from collections.abc import Callable, Sequence
from typing import Any

from ..sampling.draws import Draws
from ..sampling.elements import NO_FLOW, Move
from ..sampling.trials import Failed, Held, Skipped, Trial
from ..solvers.process import Fault
from ..stepping.code import Code
from ..stepping.comparison import CAREFUL, NOT_PERIODIC, Difference, Layers, OffGrid, compare, layers_of, reach
from ..stepping.grids import State
from ..stepping.inputs import gently
from ..stepping.motions import Motion, action_on_results, exists_on, keeps_period, moved
from .context import Context, Outcome, listing
from .counterexamples import element, spoken
from .on_code import judge, on_code

Element = Callable[[Draws], Sequence[Move]]


def motion(context: Context, code: Code, name: str) -> Motion | None:
    def make() -> Motion | None:
        results = {} if code.time else action_on_results(code.model, name, code.outputs)
        return None if results is None else Motion(code, name, results)

    return context.keep(("motion", name), make)


def products(context: Context, code: Code, names: Sequence[str]) -> Element:
    motions = [found for name in names if (found := motion(context, code, name))]

    def draw(draws: Draws) -> list[Move]:
        moves = [motions[draws.choice(len(motions))].draw(draws, near=True) for _ in range(2 + draws.choice(2))]
        maps = [move for move in moves if move.epsilon is None]
        return [move for move in moves if move.epsilon is not None or move is maps[0]]

    return draw


def wrap_margin(context: Context, code: Code) -> int | None:
    """How many points at each edge the wrap-around of periodic code spoils, when the data are not periodic."""
    return context.keep("reach", lambda: reach(code))


def compare_moved(
    code: Code, layers: Layers, moves: Sequence[Move], margin: int
) -> Difference | OffGrid | Skipped | Held:
    """Compare the code with the image of a step. Outside the domain the code may refuse an input; that is no fault."""
    image = moved(code, layers, moves)
    if image is None:
        return NO_FLOW
    try:
        found = compare(code, image, margin)
    except Fault as fault:
        domain = code.model.domain
        values = [(name, v) for name, array in image.before.items() for v in array.flat] + list(image.constants.items())
        if fault.final or all(domain[n][0] <= float(v) <= domain[n][1] for n, v in values if n in domain):
            raise
        return Skipped(f"outside the domain the code {fault}")
    return NO_FLOW if isinstance(found, Difference | OffGrid) and not exists_on(code, layers, moves) else found


def _commutes(context: Context, code: Code, purpose: str, draw: Element, holds: str) -> Outcome:
    def setup(draws: Draws, margin: int = 0) -> tuple[State, Layers]:
        state, answer = gently(code.inputs.draw(draws, margin=margin), code.measure)
        return state, layers_of(code, state, answer)

    def trial(subject: tuple[State, Layers], draws: Draws) -> Trial:
        (state, layers), moves, margin = subject, draw(draws), 0
        found = compare_moved(code, layers, moves, margin)
        if isinstance(found, Difference) and code.periodic and not keeps_period(code, layers, moves):
            if (spoilt := wrap_margin(context, code)) is None:
                return NOT_PERIODIC
            margin = spoilt
            state, layers = setup(draws, margin)
            found = compare_moved(code, layers, moves, margin)
        if (
            isinstance(found, Difference)
            and abs((found.found - found.expected).mid()) < 1e5 * (found.found - found.expected).rad()
        ):
            found = compare_moved(code, layers_of(code, state, code.measure(state, CAREFUL)), moves, margin)
        if isinstance(found, Skipped | Held):
            return found
        return Failed(lambda: _describe(code, state, moves, found))

    return judge(context, purpose, setup, trial, holds, reuse=3)


def _describe(
    code: Code, state: State, moves: Sequence[Move], found: Difference | OffGrid
) -> tuple[str, dict[str, Any]]:
    original = code.record(state)
    if isinstance(found, OffGrid):
        message = (
            f"the code's grid cannot follow {spoken(moves)}: "
            f"{found.cause}. It fails for that alone; no values were compared"
        )
        return message, element(moves) | original
    difference, record = found.describe(code)
    what = (
        "stepping does not commute with" if code.time else "the operator does not change as its expression does under"
    )
    message = f"{what} {spoken(moves)}: from the moved input, {difference}"
    return message, element(moves) | record | original | {"moved input": record["input"]}


@on_code
def check_invariance(context: Context, code: Code, name: str) -> Outcome:
    found = motion(context, code, name)
    if found is None:
        message = (
            f"the operator's value does not determine its value after {name}, "
            "so there is nothing to compare the code with"
        )
        return Outcome("inconclusive", message)
    holds = (
        f"stepping commutes with {name}"
        if code.time
        else f"under {name} the result changes as the operator's expression does"
    )
    return _commutes(context, code, f"invariance:{name}", lambda draws: [found.draw(draws)], holds)


@on_code
def check_group(context: Context, code: Code) -> Outcome:
    if not (names := context.holding()):
        outcomes = [context.outcome(check) for check in context.checks if check.startswith("invariance:")]
        if errors := [outcome for outcome in outcomes if outcome.verdict == "error"]:
            return errors[0]
        return Outcome("inconclusive", "no symmetry holds, so there is no product to test")
    return _commutes(
        context, code, "group", products(context, code, names), f"the code commutes with products of {listing(names)}"
    )
