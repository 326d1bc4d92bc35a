"""Scripts for failures at one point: no answer, a wrong value, an equation that is not solved, a low order."""

import math
from collections.abc import Sequence

from sympy import Expr

from ...arithmetic.balls import Point
from ...formulas.calculus import names_in
from ...stepping.code import Code
from ...stepping.comparison import Difference
from ...stepping.grids import State
from ...stepping.ladder import Step
from ...stepping.readings import Key, Way
from ..results import Witness
from .script import Script

CLEAR = 100  # times its round-off: a quarter of so large an error is still far above what mended code leaves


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


def low_order(code: Code, key: Key, steps: Sequence[Step]) -> Witness:
    """On the finest grid where the error is plain, the next order would leave far less of it."""
    plain = [step for step in steps if step.reading.error > CLEAR * step.reading.noise] or steps
    measurement = plain[-1].measurement
    held = measurement.held_against(key)
    script = Script(code, held.state)
    expected = repr(held.expected)
    if held.other is not None:
        script.save("shifted", held.other[0])
        expected = f'step(given("shifted"))[{held.name!r}][{held.other[1]}]'
    against = {
        Way.CENTRE: "the exact solution",
        Way.SHIFTED: "the same point at another index",
        Way.EVERYWHERE: "the equation",
    }
    return script.testing(f"""
        found = step(given())[{held.name!r}][{held.index}]
        expected = {expected}  # by {against[key[0]]}
        assert abs(found - expected) < {held.gap / 4:.2g}, f"the error is {{found - expected:.3g}}, on so fine a grid"
    """)
