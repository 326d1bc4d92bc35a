"""The script for a whole run that does not converge as it should."""

import numpy as np

from ...arithmetic.arrays import floats
from ...solvers.code import Code
from ..core.reproducer import ScriptWriter
from ..core.results import Reproducer
from .global_error import Runner
from .grid_sequence import Grid


def not_converging(code: Code, runner: Runner, grid: Grid, allowed: float) -> Reproducer:
    """A test that a whole run on one grid has an error below `allowed`, relative to each variable's
    size.
    """
    sequence = runner.sequence
    table = runner.problem.table
    time = code.time
    state = sequence.state(grid, runner.reference, runner.depth)
    script = ScriptWriter(code, state if time else runner.problem.first_guess(state))
    count = grid.steps - state.index
    end = state.level | (
        {time: floats(state.level[time]) + count * float(state.dt)} if time else {}
    )
    exact = sequence.true_values(runner.reference, end, float(state.dt))
    script.arrays |= {f"exact/{u}": floats(array) for u, array in exact.items()}
    if not time:
        lines = ["a = step(given())"]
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
    sizes = dict(zip(code.roles.dependent, runner.sizes.tolist()))
    lines += [
        (
            "error = np.max([abs(a[u] - given('exact')[u]).max() / size for u, size in"
            f" {sizes!r}.items()])"
        ),
        f'assert error < {allowed:.2g}, f"the error at the end is {{error:.3g}} of the solution"',
    ]
    return script.testing("\n".join(lines), *([script.following()] if time else []))
