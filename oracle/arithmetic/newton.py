"""Finding a point on a system of equations, and proving that one is there."""

from collections.abc import Callable, Mapping

import numpy as np
from flint import arb, arb_mat, ctx

from .balls import ZERO, Point
from .echelon import is_finite

Linearised = tuple[list[arb], list[dict[str, arb]]]
Equations = Callable[[Point], Linearised]
Weights = Mapping[str, arb]  # the unknowns, each with the size of a natural change in it
Pivots = list[tuple[int, str]]
STALLED = 0.8  # of the squared residual. Near a root, even a triple one, a step leaves a tenth
STALLS = 4  # steps in a row that leave more: the iteration is creeping to a minimum that is no root
FLOATS = 1e-250  # a row that is smaller, or as much larger, is scaled in balls before it is rounded


def _scaled(rows: list[dict[str, arb]], weights: Weights) -> tuple[np.ndarray, list[arb]]:
    """The Jacobian in floats, columns scaled by their weights and rows by their largest entry."""
    column = {name: j for j, name in enumerate(weights)}
    matrix, norms = np.zeros((len(rows), len(column))), []
    for i, row in enumerate(rows):
        entries = {column[n]: entry * weights[n] for n, entry in row.items() if n in column and ZERO not in entry}
        plain = [float(entry) for entry in entries.values()]
        if FLOATS < (largest := max(map(abs, plain), default=1.0)) < 1 / FLOATS:
            norms.append(arb(largest))
            matrix[i, list(entries)] = [entry / largest for entry in plain]
        else:
            norms.append(max(abs(entry.mid()) for entry in entries.values()))
            matrix[i, list(entries)] = [float(entry / norms[-1]) for entry in entries.values()]
    return matrix, norms


def _relative(values: list[arb], norms: list[arb]) -> np.ndarray:
    return np.array([float(value / norm) if value.is_finite() else np.nan for value, norm in zip(values, norms)])


def distances(equations: Equations, point: Point, weights: Weights) -> np.ndarray:
    """How far the point is from each equation, in weights, to first order."""
    values, rows = equations(point)
    return np.abs(_relative(values, _scaled(rows, weights)[1])) if is_finite(rows) else np.full(len(values), np.nan)


def project(equations: Equations, point: Point, weights: Weights) -> Point | None:
    """A nearby point on the equations, to about ten digits, by minimum-norm Gauss-Newton."""
    (values, rows), stalls = equations(point), 0
    for _ in range(40):
        if not is_finite(rows) or stalls == STALLS:
            return None
        matrix, norms = _scaled(rows, weights)
        residual = _relative(values, norms)
        if not (largest := np.abs(residual).max()) < 1e100:
            return None
        if largest < 1e-11:
            return point
        step = np.linalg.lstsq(matrix, residual, rcond=1e-9)[0]
        for _ in range(8):
            moved = point | {n: (point[n] - w * float(s)).mid() for (n, w), s in zip(weights.items(), step)}
            values, rows = equations(moved)
            after = np.abs(_relative(values, norms))
            if after.max() < 1e100 and after @ after < residual @ residual:
                break
            step = step / 3
        else:
            return None
        point, stalls = moved, (stalls + 1) * bool(after @ after > STALLED * (residual @ residual))
    return None


def choose_pivots(equations: Equations, point: Point, weights: Weights) -> Pivots:
    """Independent equations, the earlier first, each with the unknown that it determines best."""
    matrix, _ = _scaled(equations(point)[1], weights)
    names, pivots = list(weights), []
    for i, row in enumerate(matrix):
        j = int(np.abs(row).argmax())
        if abs(row[j]) > 1e-7:
            pivots.append((i, names[j]))
            matrix[i + 1 :] -= np.outer(matrix[i + 1 :, j] / row[j], row)
    return pivots


def _square(linearised: Linearised, pivots: Pivots) -> tuple[arb_mat, arb_mat]:
    values, rows = linearised
    jacobian = arb_mat([[rows[i].get(name, ZERO) for _, name in pivots] for i, _ in pivots])
    return jacobian, arb_mat([[values[i]] for i, _ in pivots])


def refine(equations: Equations, point: Point, pivots: Pivots, weights: Weights) -> Point | None:
    """Newton's method on the pivots alone, to working precision."""
    if not pivots:
        return point
    previous, floor = None, arb(2) ** -ctx.prec
    for _ in range(40):
        jacobian, residual = _square(equations(point), pivots)
        if not all(entry.is_finite() for entry in [*jacobian.entries(), *residual.entries()]):
            return None
        try:
            step = jacobian.solve(residual, algorithm="approx").entries()
        except ZeroDivisionError:
            return None
        point = point | {name: (point[name] - s).mid() for (_, name), s in zip(pivots, step)}
        length = max(abs(s / weights[name]).mid() for (_, name), s in zip(pivots, step))
        if length * length < floor * floor.sqrt() or (
            previous is not None and length < 1e-20 and length * 100 > previous
        ):
            return point
        previous = length
    return None


def enclose(equations: Equations, point: Point, pivots: Pivots, weights: Weights) -> Point | None:
    """Balls around the pivots that are proved to hold an exact solution, by Krawczyk's interval Newton test."""
    if not pivots:
        return point
    jacobian, residual = _square(equations(point), pivots)
    identity = arb_mat([[int(i == j) for j in range(len(pivots))] for i in range(len(pivots))])
    try:
        inverse = jacobian.solve(identity, algorithm="approx").mid()
    except ZeroDivisionError:
        return None
    step = inverse * residual
    radius = 16 * max((s / weights[n]).abs_upper() for (_, n), s in zip(pivots, step.entries())) + arb(2) ** -ctx.prec
    spread = [arb(0, (radius * weights[name]).abs_upper()) for _, name in pivots]
    box = point | {name: point[name] + ball for (_, name), ball in zip(pivots, spread)}
    contracted = (identity - inverse * _square(equations(box), pivots)[0]) * arb_mat([[ball] for ball in spread]) - step
    return box if all(ball.contains_interior(k) for ball, k in zip(spread, contracted.entries())) else None
