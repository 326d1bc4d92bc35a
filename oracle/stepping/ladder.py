"""The error of one call of the code at one point, on finer and finer grids, against a local exact solution."""

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.balls import ZERO, significant
from ..arithmetic.program import Program
from ..formulas.space import Offset
from ..sampling.constants import in_range
from ..sampling.draws import Draws
from ..sampling.jets import Germ, LocalSolutions, Taylor, value_at
from ..solvers.numbers import Arrays, ball, spread
from .code import Code
from .grids import State

_WHOLE = {1: 256, 2: 48, 3: 24}  # the most points along an axis; finer grids are a window on the data
_WINDOW = {1: 48, 2: 20, 3: 16}
_SMALL = 0.02  # a disturbance that costs an iteration sweeps, but barely changes a global wave speed
_DEGREE = {0: 24, 1: 20, 2: 12, 3: 10}


@dataclass(frozen=True)
class Rung:
    """At spacing h: the truncation error, and the part of it that round-off, edges or the reference could explain."""

    h: float
    error: float
    noise: float
    signal: float


def _centre(state: State) -> Any:
    return tuple(slice(n // 2, n // 2 + 1) for n in state.shape) or ...


class Probe:
    """Smooth periodic data, with neither an extremum nor an inflection at the centre, where limiters switch."""

    def __init__(self, code: Code, draws: Draws, rng: Random):
        self.code, self.space = code, code.model.space
        domain, self.point = code.model.domain, code.constants.draw(draws)
        blind = not {*code.axes, *(f"d{x}" for x in code.axes)}.intersection(code.process.names())
        self.whole = _WHOLE.get(len(code.axes), 8) // (2 if code.numbers.digits else 1)
        self.lengths, self.waves = {}, {}
        for x in code.axes:  # code that is not told its grid must be assuming the whole domain
            low, high = domain[x]
            self.lengths[x] = arb(high) - arb(low) if blind else significant((high - low) * draws.number(0.6, 0.9))
            slack = (high - low - float(self.lengths[x])) / 2
            self.point[x] = (arb(low) + arb(high)) / 2 + significant(draws.number(-1, 1) * slack * (not blind))
        self.wavenumbers = {
            x: 2 * arb.pi() / length * (1 if code.periodic else 2) for x, length in self.lengths.items()
        }
        self.means = {}
        for u in self.space.dependent:
            low, high = domain[u]
            edge = 0.15 * (high - low) if code.axes else 0
            self.means[u] = in_range(draws, low + edge, high - edge)
            room = (
                0.95
                * min(float(self.means[u]) - low, high - float(self.means[u]))
                / (len(code.axes) + 0.3 * (len(code.axes) > 1) or 1)
            )
            groups = [(x,) for x in code.axes] + [tuple(code.axes)] * (len(code.axes) > 1)
            self.waves[u] = [
                (
                    significant(room * (1 if len(group) == 1 else 0.3)),
                    significant(rng.choice((-1, 1)) * rng.uniform(0.6, 1) + rng.choice((0, math.pi))),
                    group,
                )
                for group in groups
            ]
        self.jitter = {x: [0.0, *(rng.uniform(-0.25, 0.25) for _ in range(600))] for x in code.axes}
        self.stretch = {x: (rng.uniform(0.2, 0.4), rng.uniform(0, 6)) for x in code.axes}
        self.pace = significant(draws.number(0.15, 0.4))
        if code.time:
            self.point[code.time] = in_range(draws, *domain[code.time])
        self.reference: Taylor | None = Taylor(self.space, Germ(self.point, self._derivative))

    def _derivative(self, variable: str, orders: Offset) -> arb:
        counts = {x: k for x, k in zip(self.space.independent, orders) if k}
        total = ZERO if counts else self.means[variable]
        for amplitude, phase, group in self.waves[variable]:
            if counts.keys() <= set(group):
                term = amplitude * (phase + sum(orders) * arb.pi() / 2).sin()
                total += math.prod((self.wavenumbers[x] ** k for x, k in counts.items()), start=term)
        return total

    def solve(self, solver: LocalSolutions) -> bool:
        """Continue the data in time, by the differential equation."""
        assert self.reference is not None and solver.time is not None
        claim = self.code.model.limit.order
        needed = (
            0 if claim in (None, math.inf) else math.ceil((claim or 0) / self.code.model.limit.scale[solver.time]) + 3
        )
        degree = max(_DEGREE.get(len(self.code.axes), 8), needed * solver.weights[solver.time])
        self.reference = solver.solve(self.reference.germ, degree)
        if self.reference is not None:
            self.terms = {u: self.reference.terms(u, solver.weights, degree) for u in self.space.dependent}
            top = degree - max(solver.weights) - (not self.code.axes)
            self.tails = {
                u: [(e, abs(c)) for e, c in terms if solver.degree(e) > top] for u, terms in self.terms.items()
            }
        return self.reference is not None

    def state(self, cells: int, count: int) -> State:
        """`count` points along each axis, of a grid with `cells` to the period."""
        code, numbers = self.code, self.code.numbers
        indices = np.arange(count) - count // 2
        spacing, offsets = {x: length / cells for x, length in self.lengths.items()}, Arrays()
        with numbers.working():
            for x in code.axes:
                positions = numbers.wide(
                    indices + (np.array([self.jitter[x][i] for i in indices]) if code.grid == "rough" else 0)
                )
                offsets[x] = positions * numbers.wide(spacing[x])[()]
                if code.grid == "smooth":
                    k, (amount, phase) = numbers.wide(2 * arb.pi() / self.lengths[x])[()], self.stretch[x]
                    half = offsets[x] * k / 2  # sin(a + φ) − sin φ, without the cancellation
                    offsets[x] = offsets[x] + numbers.sin(half) * numbers.sin(half + phase) * (2 * amount) / k
            shape = (count,) * len(code.axes)
            angles = {
                x: spread(offsets[x] * numbers.wide(self.wavenumbers[x])[()], i, shape) for i, x in enumerate(code.axes)
            }
            values = {}
            for u, waves in self.waves.items():
                values[u] = numbers.wide(self.means[u])
                for amplitude, phase, group in waves:
                    values[u] = (
                        values[u]
                        + numbers.sin(sum(angles[x] for x in group) + numbers.wide(phase)[()])
                        * numbers.wide(amplitude)[()]
                    )
            axes = {x: offsets[x] + numbers.wide(self.point[x])[()] for x in code.axes}
        time = self.point[code.time] if code.time else ZERO
        state = replace(State.rectangular(code.roles, axes, values, self.point, time), spacing=spacing)
        if code.time is None:
            return state
        dt = (
            self.pace * min(h.mid() for h in spacing.values()) ** code.inputs.time_power()
            if spacing
            else self.pace * 32 / cells
        )
        return replace(state, dt=dt)

    def rungs(self, cells: int, *, wary: bool = False) -> dict[str, Rung] | None:
        """The error of each output at the centre; None once only a window would fit, and the code is not local.

        An iteration that stops on a tolerance leaves an error that is no truncation error, and that changes with the
        number of sweeps. If `wary`, a small disturbance far away changes that number, and the effect counts as noise.
        """
        code, dimensions = self.code, len(self.code.axes)
        window = dimensions > 0 and cells > self.whole
        count = _WINDOW.get(dimensions, 8) + 2 * code.halo if window else max(cells, 2 * code.halo + 6)
        state = self.state(cells, count if dimensions else 0)
        answer = code.call(state, region=_centre(state))
        found = {name: ball(array[_centre(state)].flat[0]) for name, array in answer.items()}
        round_off = code.round_off(state, answer, 1 if dimensions else 2, _centre(state))
        noise = {name: array.flat[0] for name, array in round_off.items()}
        if window:
            changes = self._changes(self._disturbed(state, 1 / 20), found)
            if any(changes[name] > 8 * noise[name] for name in found):
                return None
        elif dimensions:
            others = [] if code.periodic else [self._cropped(state)]
            for other in others + [self._disturbed(state, _SMALL)] * wary:
                noise = {name: noise[name].max(change) for name, change in self._changes(other, found).items()}
        h = min(state.spacing.values(), key=float) if state.spacing else state.dt
        return self._errors(state, found, noise, float(h))

    def hears_far_data(self) -> bool:
        state = self.state(self.whole, self.whole)
        found = {
            n: ball(array[_centre(state)].flat[0]) for n, array in self.code.call(state, region=_centre(state)).items()
        }
        changes = self._changes(self._disturbed(state, _SMALL), found)
        return any(changes[name] > 8 * self.code.numbers.epsilon * abs(value) for name, value in found.items())

    def _changes(self, other: State, found: dict[str, arb]) -> dict[str, arb]:
        answer = self.code.call(other, region=_centre(other))
        return {name: abs(ball(answer[name][_centre(other)].flat[0]) - value) for name, value in found.items()}

    def _cropped(self, state: State) -> State:
        """What the edges do to the centre shows when they are moved closer."""
        cut = max(1, (state.shape[0] - 2 * self.code.halo) // 6)
        inner = (slice(cut, -cut),) * len(state.shape)
        return replace(state, level={name: array[inner] for name, array in state.level.items()})

    def _disturbed(self, state: State, size: float) -> State:
        """The same data, but for noise near the edges, of some fraction of their amplitude."""
        middle = state.shape[0] // 2
        outer = np.abs(np.indices(state.shape) - middle).max(axis=0) >= middle - self.code.halo - 2
        outer = outer * np.random.default_rng(0).uniform(-1, 1, state.shape)
        with self.code.numbers.working():
            values = {u: a + outer * (float(self.waves[u][0][0]) * size) for u, a in state.values.items()}
        return state.holding(values)

    def _errors(self, state: State, found: dict[str, arb], noise: dict[str, arb], h: float) -> dict[str, Rung]:
        code, model = self.code, self.code.model
        assert self.reference is not None
        if code.time is None:
            exact = Program(model.operator)(self.reference.jet(model.operator))
            return {
                n: Rung(h, float(abs(found[n] - e)), float(noise[n]), float(abs(e)))
                for n, e in zip(code.outputs, exact)
            }
        offsets = [
            state.dt if x == code.time else found.get(x, self.point[x]) - self.point[x] for x in self.space.independent
        ]
        rungs = {}
        for u in code.outputs:
            exact = value_at(self.terms[u], offsets)
            doubt = noise[u] + value_at(self.tails[u], [abs(offset) for offset in offsets])
            for x in (x for x in code.axes if x in found):
                doubt += noise[x] * abs(self.reference[u, self.space.unit(self.space.independent.index(x))])
            change = abs(exact - self.reference[u, self.space.origin])
            rungs[u] = Rung(h, *(float(abs(value) / state.dt) for value in (found[u] - exact, doubt, change)))
        return rungs
