"""Whether an agreement means anything: the round-off at each point must be small beside what the code does."""

from collections import Counter
from contextlib import suppress

import numpy as np

from ..arithmetic.arrays import Arrays, ball, elementwise, floats
from ..grids import profiles
from ..sampling.trials import Held, Skipped
from .code import Answer
from .faults import NotFinite, Refusal

GROSS = 1 / 20  # of what the code does. A point at which a defect of this size would not show is not judged
BUMP = 0.1  # of the data's range: the change that shows what the code does, where to these data it does nothing
HIDDEN = Skipped("the code's round-off hides the answer", "try a longer step or more precision")
HIDDEN_POINTS = "points at which the code's round-off hides the answer"


def resolved(answer: Answer, tolerances: Arrays, notes: Counter[str], *, share: float = 0.5) -> Held | Skipped:
    """The end of a trial in which nothing differed. `tolerances` has, for each output, the defect that would have
    shown at each point that was compared. That `share` of them must be able to see a gross one.
    """
    code = answer.code
    effects = _effects(answer, answer.arrays, answer.state.values)
    hidden = _hidden(tolerances, effects)
    total = sum(array.size for array in tolerances.values())
    if any(count > (1 - share) * tolerances[name].size for name, count in hidden.items()):
        with suppress(Refusal, NotFinite):
            effects = {name: max(effect, effects[name]) for name, effect in _effects_on_a_bump(answer).items()}
        hidden = _hidden(tolerances, effects)
    if not total or any(count > (1 - share) * tolerances[name].size for name, count in hidden.items()):
        return HIDDEN
    sizes = {name: max(float(abs(floats(answer.arrays[name][answer.region])).max()), effects[name]) for name in hidden}
    finest = max(float(np.median(tolerances[name])) / sizes[name] for name in hidden if tolerances[name].size)
    return Held(max(finest, float(code.numbers.epsilon)), notes + Counter({HIDDEN_POINTS: sum(hidden.values())}))


def _hidden(tolerances: Arrays, effects: dict[str, float]) -> dict[str, int]:
    return {
        name: int(np.sum(~(array < GROSS * effects[name]))) for name, array in tolerances.items() if name in effects
    }


def _effects(answer: Answer, results: Arrays, given: Arrays) -> dict[str, float]:
    """The size of an operator's result, or of the change in a step. A variable that changes less than the others, for
    its size, is held to their measure.
    """
    code, region = answer.code, answer.region
    if not code.time:
        return {name: float(abs(floats(results[name][region])).max()) for name in code.outputs}
    changes, sizes = {}, {}
    for name in code.outputs:
        before = floats(given[name][region])
        changes[name] = float(abs(floats(results[name][region]) - before).max())
        sizes[name] = max(float(abs(before).max()), changes[name]) or float(np.ptp(code.model.domain[name]))
    moved = [
        float(abs(floats(results[x][region]) - floats(answer.state.level[x][region])).max() / np.ptp(floats(line)))
        for x, line in answer.state.lines.items()
        if x in results
    ]
    relative = max([changes[name] / sizes[name] for name in changes] + moved)
    return {name: relative * size for name, size in sizes.items()}


def _effects_on_a_bump(answer: Answer) -> dict[str, float]:
    """What the code does to data near these: a steady state, or a result of zero, says nothing of that."""
    code, state, rng, values = answer.code, answer.state, np.random.default_rng(0), {}
    for name, array in state.values.items():
        given = floats(array)
        low, high = (given.min(), given.max()) if np.ptp(given) else code.model.domain[name]
        bump = profiles.smooth(rng, state.shape, low, high) if state.shape else rng.uniform(low, high)
        values[name] = elementwise(ball, given + BUMP * (bump - given))
    return _effects(answer, code.call(state.holding(values)).arrays, values)
