"""Scripts for failures at one point: no answer, a wrong value, an equation that is not solved, a low order."""

import math

from sympy import Expr

from ...arithmetic.balls import Point
from ...formulas.calculus import names_in
from ...grids.state import State
from ...solvers.code import Code
from ...solvers.comparison import Difference
from .reproducer import Script
from .results import Witness


def no_answer(code: Code, state: State) -> Witness:
    inner = "".join(f"{code.halo}:{-code.halo or ''}, " for _ in code.axes)
    return Script(code, state).testing(f"""
        for name, values in step(given()).items():
            assert np.isfinite(values[{inner or "..."}]).all(), f"{{name}} is {{values}}"
    """)


def without_test(code: Code, state: State, why: str) -> Witness:
    return Script(code, state).alone(why)


def wrong_value(code: Code, difference: Difference) -> Witness:
    """The expected value must not depend on the code's other results."""
    gap = abs(float(difference.found.mid() - difference.expected.mid()))
    return Script(code, difference.state).testing(f"""
        found, expected = step(given())[{difference.name!r}][{difference.index}], {float(difference.expected)!r}
        assert abs(found - expected) < {gap / 2:.2g}, f"it is {{found}}, but should be {{expected}}"
    """)


def unsolved(
    code: Code, state: State, residual: Expr, point: Point, outputs: dict[str, tuple[str, tuple[int, ...]]], size: float
) -> Witness:
    """`outputs` has, for each symbol that the code gives, its array and its index."""
    script = Script(code, state)
    places = {name: f"({float(point[name])!r})" for name in names_in(residual) if name in point}
    places |= {name: f"new[{variable!r}][{index}]" for name, (variable, index) in outputs.items()}
    allowed = f"{size / 2:.2g}" if math.isfinite(size) else "np.inf"
    return script.testing(f"""
        new = step(given())
        residual = {script.formula(residual, places.__getitem__)}
        assert abs(residual) < {allowed}, f"the residual of the scheme is {{residual}}"
    """)
