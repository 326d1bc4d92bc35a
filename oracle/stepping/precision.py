"""Noticing code that computes with fewer digits than it declares."""

from random import Random

import numpy as np
from flint import arb

from ..sampling.draws import RandomDraws
from ..solvers.numbers import ball, elementwise
from ..solvers.process import Fault
from .code import Code
from .grids import State
from .inputs import gently


class LostDigits(Fault):
    """The code has fewer digits than it declares."""


def verify_precision(code: Code) -> None:
    """Raise a Fault if the code loses digits: its round-off would pass for a flaw, or hide one."""
    if code.numbers.name == "single":
        return
    draws = RandomDraws(Random(0))
    for _ in range(2):
        state, answer = gently(code.inputs.draw(draws), code.call)
        values = [v for name in code.outputs for v in np.asarray(answer[name][code.judged(state.shape)]).flat]
        long = [v for v in values if v and ball(v).bits() > 12]
        if code.numbers.digits:
            if long and all(ball(v).bits() <= 53 for v in long) or _has_steps(code, state):
                raise _fault(code, state, "casts its mpmath numbers to floats, so it has 16 digits", '"double"')
        elif long and all(ball(v).bits() <= 24 for v in long):
            raise _fault(code, state, "computes in single precision", '"single"')


def _has_steps(code: Code, state: State) -> bool:
    """Whether the response to a change below double precision differs from that to one above it."""
    rng = Random(1)
    directions = {name: elementwise(lambda v: rng.uniform(0.5, 1) * v, array) for name, array in state.values.items()}
    rates = []
    for size in (arb(10) ** -22, arb(10) ** -8):
        ends = []
        for step in (size, -size):
            values = {name: state.values[name] + directions[name] * step for name in directions}
            scaled = {
                name: value * (1 + step) if name in code.constants.ranges else value
                for name, value in state.constants.items()
            }
            axes = {name: axis * (1 + step) for name, axis in state.lines.items()}
            moved = State.rectangular(code.roles, axes, values, scaled, state.time * (1 + step), state.dt * (1 + step))
            answer = code.call(moved)
            ends.append(
                [ball(v) for name in code.outputs for v in np.asarray(answer[name][code.judged(state.shape)]).flat]
            )
        rates.append([(a - b) / size for a, b in zip(*ends)])
    scale = max(abs(rate).mid() for rate in rates[1])
    # A few points may sit on a kink of a limiter, where the two rates differ honestly.
    return sum(abs(a - b) > 1e-6 * scale for a, b in zip(*rates)) > len(rates[0]) / 4


def _fault(code: Code, state: State, cause: str, remedy: str) -> Fault:
    fault = LostDigits(
        f'{cause}, though precision = "{code.numbers.name}" is declared; mend it, or set precision = {remedy}',
        final=True,
    )
    fault.input = code.record(state)
    return fault
