"""Finding a point on a system of equations, and proving that one is there."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from flint import arb, arb_mat, ctx

from .balls import ZERO, Point
from .echelon import is_finite

# The residuals of some equations, and the derivatives of each by name.
Linearised = tuple[list[arb], list[dict[str, arb]]]
Equations = Callable[[Point], Linearised]
Weights = Mapping[str, arb]  # the unknowns, each with the size of a natural change in it
# Independent equations by their number, each with the unknown that it is solved for.
Pivots = list[tuple[int, str]]
# A step stalls if it leaves this share of the squared residual; near a root, even a triple one, it
# leaves a tenth.
STALLED = 0.8
# After so many stalls in a row, the iteration is creeping towards a minimum that is no root.
STALLS = 4
# A row smaller than this, or larger than its reciprocal, is scaled in balls before it is rounded to
# floats.
FLOATS = 1e-250


def _scaled(rows: list[dict[str, arb]], weights: Weights) -> tuple[list[list[float]], list[arb]]:
    """The Jacobian in floats with its columns scaled by the weights and its rows to 1, and the
    rows' factors.
    """
    column = {name: j for j, name in enumerate(weights)}
    matrix, norms = [], []
    for row in rows:
        entries = [
            (column[n], entry * weights[n])
            for n, entry in row.items()
            if n in column and ZERO not in entry
        ]
        plain = [float(entry) for _, entry in entries]
        line = [0.0] * len(column)
        if FLOATS < (largest := max(map(abs, plain)) if plain else 1.0) < 1 / FLOATS:
            norms.append(arb(largest))
            for (j, _), entry in zip(entries, plain):
                line[j] = entry / largest
        else:
            norms.append(max(abs(entry.mid()) for _, entry in entries))
            for j, ball in entries:
                line[j] = float(ball / norms[-1])
        matrix.append(line)
    return matrix, norms


def _relative(values: list[arb], norms: list[arb]) -> list[float]:
    """The residuals, scaled as the rows of the Jacobian were."""
    return [
        float(value / norm) if value.is_finite() else math.nan for value, norm in zip(values, norms)
    ]


def distances(equations: Equations, point: Point, weights: Weights) -> np.ndarray:
    """The distance of a point from each equation to first order, in units of the weights."""
    values, rows = equations(point)
    if is_finite(rows):
        return np.abs(_relative(values, _scaled(rows, weights)[1]))
    return np.full(len(values), np.nan)


def _shortest_step(matrix: list[list[float]], residual: list[float]) -> list[float]:
    """The solution of least norm of the linearised equations."""
    if len(matrix) > 1:
        return np.linalg.lstsq(matrix, residual, rcond=1e-9)[0].tolist()
    share = residual[0] / (math.hypot(*matrix[0]) ** 2 or math.inf)
    return [share * entry for entry in matrix[0]]


def project(equations: Equations, point: Point, weights: Weights) -> Point | None:
    """A nearby point that satisfies the equations to about ten digits, or None if none is found.

    The method is Gauss-Newton with steps of least norm, so there may be more unknowns than
    equations.
    """
    values, rows = equations(point)
    stalls = 0
    for _ in range(40):
        if not is_finite(rows) or stalls == STALLS:
            return None
        matrix, norms = _scaled(rows, weights)
        residual = _relative(values, norms)
        if not (before := math.hypot(*residual)) < 1e100:
            return None
        if max(map(abs, residual)) < 1e-11:
            return point
        step = _shortest_step(matrix, residual)
        for _ in range(8):
            moved = point | {
                n: (point[n] - w * s).mid() for (n, w), s in zip(weights.items(), step)
            }
            values, rows = equations(moved)
            if (after := math.hypot(*_relative(values, norms))) < before:
                break
            step = [s / 3 for s in step]
        else:
            return None
        point = moved
        stalls = stalls + 1 if after**2 > STALLED * before**2 else 0
    return None


def choose_pivots(equations: Equations, point: Point, weights: Weights) -> Pivots:
    """The independent equations, preferring earlier ones, each with the unknown that it determines
    best.
    """
    matrix = np.array(_scaled(equations(point)[1], weights)[0])
    names, pivots = list(weights), []
    for i, row in enumerate(matrix):
        j = int(np.abs(row).argmax())
        if abs(row[j]) > 1e-7:
            pivots.append((i, names[j]))
            matrix[i + 1 :] -= matrix[i + 1 :, j, None] / row[j] * row
    return pivots


def _square(linearised: Linearised, pivots: Pivots) -> tuple[arb_mat, arb_mat]:
    """The Jacobian and the residuals of the pivot equations, in the pivot unknowns."""
    values, rows = linearised
    jacobian = arb_mat([[rows[i].get(name, ZERO) for _, name in pivots] for i, _ in pivots])
    return jacobian, arb_mat([[values[i]] for i, _ in pivots])


def refine(equations: Equations, point: Point, pivots: Pivots, weights: Weights) -> Point | None:
    """The point improved to working precision by Newton's method on the pivots; None if that does
    not converge.
    """
    if not pivots:
        return point
    previous = None
    floor = arb(2) ** (-1.5 * ctx.prec)
    solved = {name for _, name in pivots}
    for _ in range(40):
        values, rows = equations(point)
        if not all(values[i].is_finite() for i, _ in pivots) or not is_finite(
            [{name: entry for name, entry in rows[i].items() if name in solved} for i, _ in pivots]
        ):
            return None
        jacobian, residual = _square((values, rows), pivots)
        try:
            step = jacobian.solve(residual, algorithm="approx").entries()
        except ZeroDivisionError:
            return None
        point = point | {name: (point[name] - s).mid() for (_, name), s in zip(pivots, step)}
        length = max(abs(s / weights[name]).mid() for (_, name), s in zip(pivots, step))
        if length * length < floor or (
            previous is not None and length < 1e-20 and length * 100 > previous
        ):
            return point
        previous = length
    return None


def enclose(equations: Equations, point: Point, pivots: Pivots, weights: Weights) -> Point | None:
    """The point with balls for the pivots that are proved to hold an exact solution; None if the
    proof fails.

    The proof is Krawczyk's interval Newton test.
    """
    if not pivots:
        return point
    jacobian, residual = _square(equations(point), pivots)
    identity = arb_mat([[int(i == j) for j in range(len(pivots))] for i in range(len(pivots))])
    try:
        inverse = jacobian.solve(identity, algorithm="approx").mid()
    except ZeroDivisionError:
        return None
    step = inverse * residual
    radius = (
        16 * max((s / weights[n]).abs_upper() for (_, n), s in zip(pivots, step.entries()))
        + arb(2) ** -ctx.prec
    )
    spread = [arb(0, (radius * weights[name]).abs_upper()) for _, name in pivots]
    box = point | {name: point[name] + ball for (_, name), ball in zip(pivots, spread)}
    contracted = (identity - inverse * _square(equations(box), pivots)[0]) * arb_mat(
        [[ball] for ball in spread]
    ) - step
    if all(ball.contains_interior(k) for ball, k in zip(spread, contracted.entries())):
        return box
    return None
