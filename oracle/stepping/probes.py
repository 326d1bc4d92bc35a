"""Smooth data on grids of any spacing, with the exact solution at their centre."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.balls import ZERO, Point, significant
from ..arithmetic.program import Program, evaluate
from ..formulas.calculus import names_in_all
from ..formulas.space import Offset
from ..sampling.conditions import scaled_to_fit
from ..sampling.constants import in_range, signed
from ..sampling.draws import Draws
from ..sampling.jets import Germ, LocalSolutions, Taylor, value_at
from ..solvers.numbers import Arrays, ball, floats, spread
from .code import Answer, Code
from .grids import State
from .history import History
from .regime import is_inside
from .seams import continuous_coefficients
from .staggering import Place

DEGREES = {
    0: 32,
    1: 20,
    2: 12,
    3: 10,
}  # of the exact solution's polynomial, by dimension: what a tenth of a second buys
MATCHED = 8  # orders beyond the claim to which an earlier level is exact at the centre. More would alias for longer
CALMINGS = 7  # times that the waves may be halved to meet `when`. Flatter ones hide the nonlinear terms
REACH = 3  # points either way that a stencil is taken to read, in judging the flaw in an earlier level
SPARE = 3  # orders of that polynomial beyond the claim, so that its own error does not count
COARSEST = 8  # points to the data's length. For an ODE, the longest step stands for that grid
RESOLVED = 32  # points, on which a wave changes by a fifth from one to the next
STIFFNESS = 0.25  # so it may change by about as much in a step there, however stiff the equation


def centre(shape: tuple[int, ...]) -> Any:
    """The index of the middle point, as a region."""
    return tuple(slice(n // 2, n // 2 + 1) for n in shape) or ...


def orders_in_time(code: Code) -> dict[str, int]:
    """For each variable that the equation advances, its highest derivative in time."""
    space, orders = code.model.space, dict[str, int]()
    for u, counts in (jet for expr in code.model.equations.values() for jet in space.jets(expr).values() if code.time):
        if k := counts[space.independent.index(str(code.time))]:
            orders[u] = max(k, orders.get(u, 0))
    return orders


class Probe:
    """Sine waves, with neither an extremum nor an inflection at the centre, where limiters switch."""

    def __init__(self, code: Code, draws: Draws):
        self.code, self.space = code, code.model.space
        self.point: Point = code.inputs.constants.draw(draws)
        # A period that is the domain suits code that is not told its grid, and coefficients that are periodic on it.
        self.has_coefficients = bool(continuous_coefficients(code))
        self.spanning = code.inputs.always_spanning or (code.periodic and self.has_coefficients)
        self.lengths = {x: self._place(x, draws) for x in code.axes}
        for group in ([x for x in group if x in code.axes] for group in code.inputs.shared):
            self.lengths |= dict.fromkeys(group, min((self.lengths[x] for x in group), key=float))
        self.wavenumbers = {
            x: 2 * arb.pi() / length * (1 if code.periodic else 2) for x, length in self.lengths.items()
        }
        self.means, self.waves = Point(), dict[str, list[tuple[arb, arb, tuple[str, ...]]]]()
        for u in self.space.dependent:
            self._draw_data(u, draws, code.model.domain[u])
        rng = np.random.default_rng(draws.choice(10**6))
        self._jitter = {x: np.r_[0, rng.uniform(-0.25, 0.25, 1000)] for x in code.axes}
        self._stretch = {x: (rng.uniform(0.2, 0.4), rng.uniform(0, 6)) for x in code.axes}
        self.wavenumber = max(map(float, self.wavenumbers.values()), default=1.0)  # for an ODE, in time
        self.pace = significant(draws.number(0.15, 0.4))
        if code.time:
            self.point[code.time] = in_range(draws, *code.model.domain[code.time])
        self.orders = orders_in_time(code)
        for u, order in self.orders.items():
            for k in range(1, order):
                self._draw_rate(u, k, draws)
        self._history: dict[str, History] = {}
        self.is_admitted = not code.model.when or self._calm(draws)
        self.reference = Taylor(self.space, Germ(self.point, self._derivative))

    def _draw_rate(self, u: str, order: int, draws: Draws) -> None:
        """The initial values of a derivative in time, for an equation of higher order."""
        name = self.space.derivative(u, tuple(order * (x == self.code.time) for x in self.space.independent))
        size = np.ptp(self.code.model.domain[u]) / 2 * self.wavenumber**order
        self._draw_data(name, draws, self.code.model.domain.get(name, (-size, size)))

    def _calm(self, draws: Draws) -> bool:
        """Brings the data inside those inequalities of `when` that name no step; says whether that worked."""
        point = self.code.inputs.conditions.push(self.point | self.means, draws)
        self.means |= {u: point[u] for u in self.space.dependent}
        self.point |= {name: point[name] for name in self.point}
        for _ in range(CALMINGS):
            if is_inside(self.code.model, self._now(RESOLVED, RESOLVED // len(self.code.axes or "t")), static=True):
                return True
            self.waves = {u: [(size / 2, *rest) for size, *rest in waves] for u, waves in self.waves.items()}  # type: ignore[misc]
        return False

    def _place(self, x: str, draws: Draws) -> arb:
        """Puts the centre along an axis, and returns the data's length. An eighth more must fit, for a shifted grid."""
        low, high = map(evaluate, self.code.model.exact_domain(x))
        share, side = draws.number(0.55, 0.75), draws.number(-1, 1)
        if self.spanning:
            self.point[x] = (low + high) / 2
            return high - low
        self.point[x] = (low + high) / 2 + significant(float(high - low) * side * (1 - 1.3 * share) / 2)
        return significant(float(high - low) * share)

    def _draw_data(self, u: str, draws: Draws, bounds: tuple[float, float]) -> None:
        axes, (low, high) = self.code.axes, bounds
        edge = 0.15 * (high - low) if axes else 0
        self.means[u] = in_range(draws, low + edge, high - edge)
        shares = {(x,): 1.0 for x in axes} | ({axes: 0.3} if len(axes) > 1 else {})  # one wave runs across the axes
        room = 0.95 * min(float(self.means[u]) - low, high - float(self.means[u])) / (sum(shares.values()) or 1)
        self.waves[u] = [
            (significant(room * share), significant(signed(draws, 0.6, 1) + math.pi * draws.choice(2)), group)
            for group, share in shares.items()
        ]

    def _derivative(self, variable: str, orders: Offset, away: Point | None = None) -> arb:
        """At the centre, or so far `away` from it."""
        counts = {x: k for x, k in zip(self.space.independent, orders) if k}
        rate = self.space.derivative(
            variable, tuple(k * (x == self.code.time) for x, k in zip(self.space.independent, orders))
        )
        if rate in self.waves:
            variable, counts = rate, {x: k for x, k in counts.items() if x != self.code.time}
        total = ZERO if counts else self.means[variable]
        for amplitude, phase, group in self.waves[variable]:
            if counts.keys() <= set(group):
                angle = phase + sum(self.wavenumbers[x] * away[x] for x in group if away)
                term = amplitude * (angle + sum(counts.values()) * arb.pi() / 2).sin()
                total += math.prod((self.wavenumbers[x] ** k for x, k in counts.items()), start=term)
        return total

    def solve(self, solver: LocalSolutions) -> bool:
        """Continue the data in time by the differential equation, and suit the time step to how fast they change."""
        code, time = self.code, solver.time
        assert time is not None
        limit, weight = code.model.limit, solver.weights[time]
        needed = 0 if limit.exact else math.ceil((limit.order or 0) / limit.scale[time]) + SPARE
        needed += max(self.orders.values()) - 1
        degree = max(DEGREES.get(len(code.axes), 8), needed * weight * (1 if code.axes else 2))
        if (reference := solver.solve(self.reference.germ, degree)) is None:
            return False
        self.reference = reference
        self._terms = {u: reference.terms(u, solver.weights, degree) for u in self.space.dependent}
        top = degree - weight - (not code.axes)
        self._tails = {u: [(e, abs(c)) for e, c in terms if solver.degree(e) > top] for u, terms in self._terms.items()}
        reach = min(self._radius(u, time, degree // weight) for u in self.space.dependent)
        if code.axes:
            rate = (
                math.factorial(degree // weight) ** (weight / degree) / reach
            )  # for a linear equation, its eigenvalue
            self.pace = self.pace.min(STIFFNESS / rate / self._unit_step(RESOLVED)).mid()
        else:
            self.pace = significant(min(reach / 2, 2 * np.ptp(code.model.domain[str(code.time)])))
            self.wavenumber = 1 / (2 * float(self.pace))
            self.pace /= code.depth  # the series must reach back to the earliest level
        if code.depth > 1 or code.is_staggered:
            matched = math.ceil(min(limit.order or 2, 12) / min(limit.scale)) + MATCHED
            wavenumbers = list(self.wavenumbers.values())
            self._history = {u: History(terms, time, wavenumbers, matched) for u, terms in self._terms.items()}
        return not code.model.when or self._keep_pace()

    def _keep_pace(self) -> bool:
        """Suits the step to `when`, on a coarse grid and on a fine one."""
        pace, count = self.pace, 2 * COARSEST if self.code.axes else 0

        def attempt(factor: float) -> bool | None:
            self.pace = pace * factor
            grids = (self._now(cells, count) for cells in (count or COARSEST, 8 * RESOLVED))
            return all(is_inside(self.code.model, state) for state in grids) or None

        return bool(scaled_to_fit(attempt, edge=False))

    def _radius(self, u: str, time: int, degree: int) -> float:
        """The step at which the last terms of the series in time are as large as the variable's range."""
        width = np.ptp(self.code.model.domain[u])
        sizes = {k: abs(self.reference[u, tuple(k * i for i in self.space.unit(time))]) for k in (degree - 1, degree)}
        return min(
            (float((width / size.mid()) ** (1 / k)) for k, size in sizes.items() if k and size > 0), default=1e300
        )

    def _unit_step(self, cells: float) -> arb:
        if not self.code.axes:
            return arb(COARSEST / cells)
        return (min(length.mid() for length in self.lengths.values()) / cells) ** self.code.inputs.time_power

    def state(self, cells: float, count: int, shift: tuple[int, ...] = ()) -> State:
        """`count` points along each axis, of a grid with `cells` to the data's length, about the centre or off it."""
        state, code = self._now(cells, count, shift), self.code
        if not self._history:
            return state
        levels = []
        with code.numbers.working():
            for back in range(code.depth):
                levels.append(state.values)
                for u in (u for u in state.values if code.places[u][-1] != back):
                    offsets = list(self._placed(code.places[u], cells, count, shift).values())
                    lapse = _times(code.places[u][-1] - back, state.dt)
                    change = self._history[u].change(lapse, offsets, code.numbers.wide, code.numbers.sin)
                    levels[-1][u] = np.asarray(levels[-1][u] + change)
        return state.holding(levels[0]).preceded_by(levels[:0:-1])

    def _now(self, cells: float, count: int, shift: tuple[int, ...] = ()) -> State:
        """The same with every value at the data's own time."""
        code, numbers = self.code, self.code.numbers
        spacing = {x: length / cells for x, length in self.lengths.items()}
        with numbers.working():
            sites = self._placed((Fraction(0),) * (len(code.axes) + 1), cells, count, shift)
            values = {}
            for u in self.space.dependent:
                offsets = self._placed(code.places[u], cells, count, shift) if any(code.places[u]) else sites
                values[u] = self._wave(u, {}, offsets, numbers.wide, numbers.sin)
            lines = {x: sites[x] + numbers.wide(self.point[x])[()] for x in code.axes}
        time, dt = (self.point[code.time], self.pace * self._unit_step(cells)) if code.time else (ZERO, ZERO)
        dt = next((spacing[group[0]] for group in code.inputs.shared if code.time in group), dt)
        return replace(State.rectangular(code.roles, lines, values, self.point, time, dt), spacing=spacing)

    def _placed(self, place: Place, cells: float, count: int, shift: tuple[int, ...]) -> Arrays:
        """Along each axis, how far from the centre the values at some place lie."""
        found = {}
        for x, by, part in zip(self.code.axes, shift or (0,) * len(self.code.axes), place):
            indices, spacing = np.arange(count) - count // 2 + by, self.lengths[x] / cells
            found[x] = own = self._offsets(x, indices, spacing)
            if part:
                gap = self._offsets(x, indices + (1 if part > 0 else -1), spacing) - own
                found[x] = own + gap * abs(part.numerator) / part.denominator
        return found

    def _offsets(self, x: str, indices: Any, spacing: arb) -> Any:
        numbers = self.code.numbers
        offsets = numbers.wide(indices + (self._jitter[x][indices] if self.code.grid == "rough" else 0))
        offsets = offsets * numbers.wide(spacing)[()]
        if self.code.grid != "smooth":
            return offsets
        k, (amount, phase) = numbers.wide(2 * arb.pi() / self.lengths[x])[()], self._stretch[x]
        half = offsets * k / 2  # cos φ − cos(a + φ), without the cancellation
        return offsets + numbers.sin(half) * numbers.sin(half + phase) * (2 * amount) / k

    def _wave(self, u: str, counts: dict[str, int], offsets: Arrays, number: Any, sin: Any) -> Any:
        """A derivative of the data over a grid, in some number type."""
        axes, shape = self.code.axes, tuple(map(len, offsets.values()))
        total = np.broadcast_to(number(ZERO if counts else self.means[u]), shape)
        for amplitude, phase, group in (wave for wave in self.waves[u] if counts.keys() <= set(wave[2])):
            angle = sum(spread(offsets[x] * number(self.wavenumbers[x])[()], axes.index(x), shape) for x in group)
            size = math.prod((self.wavenumbers[x] ** k for x, k in counts.items()), start=amplitude)
            total = total + sin(angle + number(phase + sum(counts.values()) * arb.pi() / 2)[()]) * number(size)[()]
        return total

    def jets(self, answer: Answer, exprs: list[Any]) -> dict[str, Any]:
        """The symbols of some formulas over a grid, in floats: exact in space, and in time as the code has them."""
        code, space, state = self.code, self.space, answer.state
        offsets = {x: floats(line) - float(self.point[x]) for x, line in state.lines.items()}

        def in_space(u: str, orders: Offset) -> Any:
            return self._wave(u, {x: k for x, k in zip(space.independent, orders) if k}, offsets, floats, np.sin)

        def rate(name: str) -> Any:
            with code.numbers.working():
                return floats(answer.arrays[name] - state.level[name]) / float(state.dt)

        found = {name: float(value) for name, value in self.point.items()} | {
            x: floats(state.level[x]) for x in code.axes
        }
        for name in names_in_all(exprs):
            if (jet := space.jet(name)) is None:
                continue
            if code.time and jet[1][space.independent.index(code.time)]:
                slopes = {
                    x: in_space(jet[0], space.unit(space.independent.index(x))) for x in code.axes if x in answer.arrays
                }
                found[name] = rate(jet[0]) - sum(slope * rate(x) for x, slope in slopes.items())
            else:
                found[name] = in_space(*jet)
        return found

    def errors(self, answer: Answer, noise: dict[str, float]) -> dict[str, tuple[float, float, float]]:
        """For each output at the centre: its error, the doubt in that, and its exact value; for a step, per time."""
        code, state = self.code, answer.state
        found = {name: ball(array[centre(state.shape)].flat[0]) for name, array in answer.arrays.items()}
        if code.time is None:
            exact = {
                name: self._exact_result(state, name, expr) for name, expr in zip(code.outputs, code.model.operator)
            }
            return {n: (float(abs(found[n] - e)), noise[n], float(abs(e))) for n, e in exact.items()}
        errors, time = {}, self.space.independent.index(code.time)
        for u in code.outputs:
            away = self._away(state, u)
            away |= {x: away[x] + found[x] - self.point[x] for x in code.axes if x in found}
            away[code.time] = _times(1 + code.places[u][-1], state.dt)
            offsets = [away[x] for x in self.space.independent]
            exact = value_at(self._terms[u], offsets)
            doubt = noise[u] + self._flaws(state, u) + value_at(self._tails[u], [abs(offset) for offset in offsets])
            for x in (x for x in code.axes if x in found):
                doubt += noise[x] * abs(self.reference[u, self.space.unit(self.space.independent.index(x))])
            order = self.orders[u]
            rate = self.reference[u, tuple(order * k for k in self.space.unit(time))] * math.factorial(order)
            lapse = state.dt**order
            errors[u] = float(abs(found[u] - exact) / lapse), float(doubt / lapse), float(abs(rate))
        return errors

    def _away(self, state: State, name: str) -> Point:
        """How far from the centre the middle value of an array lies, along each axis."""
        place, axes = self.code.places[name], self.code.axes
        if not any(place[:-1]):
            return dict.fromkeys(axes, ZERO)
        with self.code.numbers.working():
            count, cells = state.shape[0], float(self.lengths[axes[0]] / state.step_along(axes[0]))
            lines = self._placed(place, cells, count, ())
        return {
            x: _times(part, state.step_along(x)) if self.code.grid == "uniform" else ball(lines[x][count // 2])
            for x, part in zip(axes, place)
        }

    def _exact_result(self, state: State, name: str, expr: Any) -> arb:
        away, reference = self._away(state, name), self.reference
        if any(self.code.places[name]):
            point = self.point | {x: self.point[x] + away[x] for x in away}
            reference = Taylor(self.space, Germ(point, partial(self._derivative, away=away)))
        return self.code.model.memo(("result", name), lambda: Program([expr]))(reference.jet([expr]))[0]

    def _flaws(self, state: State, u: str) -> arb:
        """What the inexact values at other times than the data's can add to the error in a variable."""
        code, total = self.code, ZERO
        reach = [REACH * state.step_along(x) for x in code.axes]
        for v, history in self._history.items():
            lapse = _times(abs(code.places[v][-1]) + code.depth - 1, state.dt)
            offsets = [lapse if x == code.time else state.step_along(x) for x in self.space.independent]
            flaw = history.flaw(lapse, reach) + (value_at(self._tails[v], offsets) if lapse > 0 else ZERO)
            total += flaw * (np.ptp(code.model.domain[u]) / np.ptp(code.model.domain[v]))
        return total

    def lag(self, dt: arb) -> float:
        """How far the exact change over a step is from its rate, as a share of that."""
        if not self.code.time:
            return 0.0
        axis, gaps, rates = self.space.independent.index(self.code.time), 0.0, 0.0
        for u in self.space.dependent:
            width, rate = np.ptp(self.code.model.domain[u]), self.reference[u, self.space.unit(axis)]
            change = (
                value_at(self._terms[u], [dt * k for k in self.space.unit(axis)]) - self.reference[u, self.space.origin]
            )
            gaps, rates = gaps + abs(float(change / dt - rate)) / width, rates + abs(float(rate)) / width
        return gaps / rates if rates else 0.0


def _times(part: Fraction, length: arb) -> arb:
    return length * part.numerator / part.denominator
