"""Measuring the stability limit, and writing it as an inequality for `when`.

The longest stable step is found about several constant states. It is then compared with a few rates
that the differential equation suggests, such as abs(u)/dx, and the one that accounts for it best is
taken.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from random import Random

import sympy as sp
from sympy import Expr

from ...arithmetic.program import Program
from ...cases.model import Model
from ...checks.core.context import Context, Outcome
from ...checks.stability.constant_states import ConstantState
from ...checks.stability.scan import GrowthEstimate, StabilityScan
from ...checks.structure.harness import on_a_step
from ...checks.structure.samples import Samples
from ...formulas.bounded import bounded
from ...formulas.calculus import is_real, names_in, partial_derivative, substitute
from ...formulas.functions import Abs, Max
from ...formulas.printer import text
from ...grids.stepper import Stepper
from ...pde.evolution import evolution_of
from ...proofs.tidy import normal, tidy
from ...sampling.draws import RandomDraws

# The constant states about which the limit is measured; enough to tell the rates apart, since
# `stability` then checks the result.
STATES = 5
# After about so many steps of the scheme no further state is begun; with only one, the equation's
# own rate is taken.
ENOUGH_STEPS = 4000
LINEARISING = 5  # the steps that a linearisation takes for each variable
DRAWS = 20  # the most states that are drawn, since some may be stable at any step
ALIKE = 1.03  # two rates whose fits differ by less than this factor tie, and the simpler one wins
# A round number this near the limit is tried first; the key says whether the limit came from runs
# of a disturbance.
SNAP = {False: 0.003, True: 0.03}
# The shares of the measured limit that are tried next, in case the rate does not account for all of
# it.
CAUTION = (0.9, 0.75, 0.5)
WORK = 300_000  # the function calls allowed for finding the wave speeds of a system


@dataclass(frozen=True)
class MeasuredLimit:
    """A stability limit: dt must shrink as dx to the `power`, and meet one of the `conditions`.

    Those are inequalities for `when`, with the least restrictive first.
    """

    power: float
    conditions: list[str]


class _DeadlinePassed(Exception):
    """The share of `--timeout` that is left for measuring is up."""


class _TimedScan(StabilityScan):
    """A stability scan with a deadline, and with short runs that locate a limit to about 2%."""

    run_steps, run_halvings = 60, 5

    def __init__(self, samples: Samples, deadline: float):
        super().__init__(samples)
        self.deadline = deadline
        self.steps_taken = 0

    def read(
        self, sample: ConstantState, dt: float, *, may_run: bool = True
    ) -> GrowthEstimate | None:
        if time.monotonic() > self.deadline:
            raise _DeadlinePassed
        found = super().read(sample, dt, may_run=may_run)
        self.steps_taken += LINEARISING * len(self.samples.roles.dependent)
        self.steps_taken += self.run_steps if found and found.symbol is None else 0
        return found


def measured_limit(context: Context, deadline: float) -> MeasuredLimit | None:
    """The case's stability limit; None if there is growth at every ratio of the steps, or time runs
    out.
    """
    found: list[MeasuredLimit | None] = []

    @on_a_step
    def measure(context: Context, stepper: Stepper) -> Outcome:
        found.append(_measured(_TimedScan(Samples(context.model, stepper), deadline)))
        return Outcome("pass", "")

    with suppress(_DeadlinePassed):
        measure(context)
    return found[0] if found else None


def _measured(scan: _TimedScan) -> MeasuredLimit | None:
    """The limit from the steps at which growth starts, about several constant states."""
    draws = RandomDraws(Random(1))
    power = None
    starts = list[tuple[ConstantState, float]]()
    for _ in range(DRAWS):
        if len(starts) == STATES or (starts and scan.steps_taken > ENOUGH_STEPS):
            break
        if not isinstance(sample := scan.draw(draws), ConstantState):
            continue
        fine = scan.on_grid(sample, -1)
        near = [
            4 * dt * (scan.dx(fine) / scan.dx(other)) ** (power or 1) for other, dt in starts[-1:]
        ]
        growing = next(
            (dt for dt in (*near, *scan.steps(fine)[0][:1]) if scan.grows(fine, dt)), None
        )
        if growing is None:
            continue
        if power is None:
            if (limit := scan.limit(sample, growing)) is None or limit.value is None:
                return None
            power = limit.power
            start = limit.value * scan.dx(fine) ** limit.power
        elif (start := scan.start(fine, growing) or 0) == 0:
            return None
        starts.append((fine, start))
    return MeasuredLimit(power, _conditions(scan, power, starts)) if power else None


def _conditions(
    scan: StabilityScan, power: float, starts: list[tuple[ConstantState, float]]
) -> list[str]:
    """Inequalities dt·rate <= bound, for the rate that varies least over the `starts` of growth."""
    model, samples = scan.model, scan.samples
    points = []
    for sample, _ in starts:
        point = {name: float(value) for name, value in (sample.constants | sample.start).items()}
        point |= {
            x: point[x] + n // 2 * float(sample.spacing[x]) for x, n in zip(scan.axes, sample.shape)
        }
        point |= {u: sample.data[-1, k].flat[0] for k, u in enumerate(samples.roles.dependent)}
        points.append(point | {_step(model, x).name: float(sample.spacing[x]) for x in scan.axes})
    best = sp.S.One
    least = 0.0
    narrowest = math.inf
    for rate in _rates(model, scan.axes, sp.Rational(Fraction(power).limit_denominator(12))):
        program = Program([rate])
        numbers = [
            float(program.in_floats(point)[0]) * dt for point, (_, dt) in zip(points, starts)
        ]
        if min(numbers) > 0 and (spread := max(numbers) / min(numbers)) * ALIKE < narrowest:
            best = rate
            least = min(numbers)
            narrowest = spread
    factor, best = best.as_coeff_Mul()
    least /= float(factor)
    snap = SNAP[is_run := scan.lacks_matrix(*starts[0])]
    rounded = (float(f"{least:.{digits}g}") for digits in (1, 2))
    bounds = [bound for bound in rounded if abs(bound / least - 1) < snap][:1]
    bounds += [
        _rounded_down(least * (1 - snap), 2 if is_run else 3),
        *(_rounded_down(least * share, 2) for share in CAUTION),
    ]
    return [
        f"{text(_step(model, scan.time) * best)} <= {bound:g}" for bound in dict.fromkeys(bounds)
    ]


def _rounded_down(value: float, digits: int) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.floor(value / unit) * unit:.{digits}g}")


def _step(model: Model, x: str) -> Expr:
    """The symbol by which `when` refers to the step in x."""
    return sp.Symbol(model.grid.get(x, f"d{x}"))


def _rates(model: Model, axes: tuple[str, ...], power: Expr) -> Iterator[Expr]:
    """The candidate rates: each axis's speed over a power of its spacing, combined in each of the
    usual norms.
    """
    speeds = [bounded(lambda: _speed(model, x, power), WORK) for x in axes]  # noqa: B023
    options = [[sp.S.One] * len(axes)]
    if None not in speeds and any(speeds):
        options.insert(0, [speed or sp.S.Zero for speed in speeds])
    for each in options:
        rates = [speed / _step(model, x) ** power for speed, x in zip(each, axes) if speed != 0]
        yield sp.Add(*rates)
        if len(rates) > 1:
            yield sp.sqrt(sp.Add(*(rate**2 for rate in rates)))
            yield Max(*rates)


def _speed(model: Model, x: str, power: Expr) -> Expr | None:
    """The largest |ω|/|k|^power of short waves along an axis, from the terms of the equations that
    have that weight.
    """
    space = model.space
    evolution = evolution_of(model)
    if evolution is None:
        return None
    axis = space.independent.index(x)
    omega = sp.Symbol("@omega")
    symbol = sp.zeros(len(space.dependent))
    for row, u in enumerate(space.dependent):
        rate = evolution.rates[u]
        order = evolution.orders[u]
        flat = {name: sp.S.Zero for name, (_, orders) in space.jets(rate).items() if any(orders)}
        symbol[row, row] = omega**order
        for name, (v, orders) in space.jets(rate).items():
            lapses = orders[evolution.time]
            if orders[axis] == power * (order - lapses) and sum(orders) == orders[axis] + lapses:
                symbol[row, space.dependent.index(v)] -= (
                    substitute(partial_derivative(rate, name), flat) * omega**lapses
                )
    factors = (
        factor.as_base_exp()[0]
        for factor in sp.Mul.make_args(normal(symbol.det(method="berkowitz")))
    )
    roots = [
        _largest_root(sp.Poly(f, omega).all_coeffs(), model)
        for f in factors
        if omega.name in names_in(f)
    ]
    sizes = [size for size in dict.fromkeys(roots) if size is not None and is_real(size)]
    if not set(roots) <= set(sizes):
        return None
    sizes = [
        size
        for size in sizes
        if size != 0 and not any(size in other.args for other in sizes if other.is_Add)
    ]
    return Max(*sizes) if len(sizes) > 1 else sp.Add(*sizes)


def _largest_root(coefficients: list[Expr], model: Model) -> Expr | None:
    """The largest modulus of a root, for a polynomial of degree one or two with real or imaginary
    roots.
    """

    def modulus(expr: Expr) -> Expr:
        expr = tidy(expr, model.sign)
        sign = model.sign(expr) or (sp.sign(expr) if expr.is_number else 0)
        if sign or expr == 0:
            return sign * expr
        return Abs(-expr if expr.could_extract_minus_sign() else expr)

    if len(coefficients) == 2:
        return modulus(coefficients[1] / coefficients[0])
    if len(coefficients) != 3:
        return None
    middle = coefficients[1] / coefficients[0] / 2
    return modulus(middle) + tidy(
        sp.sqrt(modulus(middle**2 - coefficients[2] / coefficients[0])), model.sign
    )
