"""The script for a whole run that does not converge as it should."""

import numpy as np

from ...arithmetic.arrays import floats
from ...solvers.code import Code
from ..core.reproducer import ScriptWriter
from ..core.results import Reproducer
from .global_error import Runner
from .grid_sequence import Grid

# A right side is integrated by the classical Runge-Kutta method, with a quarter of the usual step.
_RUNGE_KUTTA = """\
a = given()
a[{dt!r}] /= 4
for _ in range({count}):
    change, total = (dict.fromkeys({names!r}, 0) for _ in range(2))
    for share, weight in (0, 1), (0.5, 2), (0.5, 2), (1, 1):
        stage = a | {{u: a[u] + share * change[u] for u in change}} | {{{time!r}: a[{time!r}] + share * a[{dt!r}]}}
        change = {{u: values - stage[u] for u, values in step(stage).items()}}
        total = {{u: total[u] + weight / 6 * change[u] for u in total}}
    a = following(a, {{u: a[u] + total[u] for u in total}})"""


def not_converging(code: Code, runner: Runner, grid: Grid, allowed: float) -> Reproducer:
    """A test that a whole run on one grid has an error below `allowed`, relative to each variable's
    size.
    """
    sequence = runner.sequence
    table = runner.problem.table
    time = code.time
    state = runner.constrained(sequence.state(grid, runner.reference, runner.depth))
    script = ScriptWriter(code, state if time else runner.problem.first_guess(state))
    count = grid.steps - state.index
    end = state.level | (
        {time: floats(state.level[time]) + count * float(state.dt)} if time else {}
    )
    exact = sequence.true_values(runner.reference, end, float(state.dt))
    script.arrays |= {f"exact/{u}": floats(array) for u, array in exact.items()}
    if not time:
        lines = ["a = step(given())"]
    elif code.table.span:
        lines = [f"a = step(given() | {{{code.table.span!r}: {count * float(state.dt)!r}}})"]
    elif code.table.is_rate and table.given_edges:
        return script.alone("the edges would have to be set in each stage of the integration")
    elif code.table.is_rate:
        lines = _RUNGE_KUTTA.format(
            count=4 * count, dt=f"d{time}", time=time, names=code.outputs
        ).splitlines()
    elif code.table.repeats and not table.given_edges:
        lines = [f"a = step(given() | {{{code.table.repeats!r}: {count}}})"]
    else:
        lines = ["a = given()", f"for _ in range({count}):", "    a = following(a, step(a))"]
    if time and table.given_edges:
        width = max(code.halo, 1)
        places = {time: f"a[{time!r}]"}
        places |= {x: script.constant(x, floats(state.level[x])) for x in code.axes}
        edges = script.constant(
            "edges",
            np.pad(
                np.zeros([n - 2 * width for n in state.shape], bool), width, constant_values=True
            ),
        )
        lines += [
            f"    a[{u!r}] = np.where({edges}, {script.formula(expr, places.__getitem__)},"
            f" a[{u!r}])"
            for u, expr in table.exact.items()
        ]
    pairs = zip(code.roles.dependent, runner.sizes.tolist())
    sizes = {u: size for u, size in pairs if u in runner.judged}
    for u in (u for u in code.floating if u in sizes):
        script.arrays[f"exact/{u}"] = floats(exact[u] - exact[u].mean())
    lines += [
        (
            "error = np.max([abs(a[u] - given('exact')[u]).max() / size for u, size in"
            f" {sizes!r}.items()])"
        ),
        f'assert error < {allowed:.2g}, f"the error at the end is {{error:.3g}} of the solution"',
    ]
    return script.testing("\n".join(lines), *([script.following()] if time else []))
