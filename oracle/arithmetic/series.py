"""Taylor series of formulas, one degree at a time.

A series is the list of its homogeneous parts. Part 0 is a ball; later parts are balls (one variable) or polynomials
(several), and None where they vanish. Part d of f(a) follows from d·f_d = Σ k·a_k·f'(a)_{d−k}.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from sympy import Expr

from .balls import ONE, Point
from .program import BALL_OPERATIONS, ball_constant
from .tape import Tape

_ALGEBRAIC = ("add", "sub", "neg", "mul", "square", "div")


class SeriesProgram:
    """Formulas, with the derivatives that their series need. Only the `varying` symbols have higher parts."""

    def __init__(self, exprs: Iterable[Expr], varying: Iterable[str]):
        tape = self.tape = Tape()
        self.outputs = [tape.record(expr) for expr in exprs]
        self.varying = set(varying)
        self.rates: dict[int, list[tuple[int, int]]] = {}
        self.moving: list[int] = []
        moving: set[int] = set()
        position = 0
        while position < len(tape.operations):  # grows while derivatives are added, and closes: sin, cos, sin
            kind, a, _ = tape.operations[position]
            args = tape.arguments(position)
            if (kind == "input" and a in self.varying) or (kind not in ("sign", "slope") and moving.intersection(args)):
                moving.add(position)
                self.moving.append(position)
                if args and kind not in _ALGEBRAIC:
                    rates = [(arg, tape.partial(position, i)) for i, arg in enumerate(args) if arg in moving]
                    self.rates[position] = [(arg, rate) for arg, rate in rates if rate is not None]
            position += 1


class Series:
    """The series of a program's formulas about a point."""

    def __init__(self, program: SeriesProgram, point: Point):
        self.program = program
        self.parts: list[list[Any]] = []
        self._weighted: dict[int, list[Any]] = {}  # k·a_k
        for position, (kind, a, _) in enumerate(program.tape.operations):
            args = [self.parts[j][0] for j in program.tape.arguments(position)]
            value = BALL_OPERATIONS[kind](*args) if args else point[a] if kind == "input" else ball_constant(kind, a)
            self.parts.append([value])

    def values(self) -> list[Any]:
        return [self.parts[i][0] for i in self.program.outputs]

    def extend(self, degree: int, inputs: Mapping[str, Any]) -> list[Any]:
        """Compute, or compute again, the outputs' parts of this degree from those of the inputs."""
        parts = self.parts
        for series in parts:
            series[degree:] = [None]
        for position in self.program.moving:
            kind, a, b = self.program.tape.operations[position]
            if kind == "input":
                part = inputs.get(a)
            elif kind == "add":
                part = _add(parts[a][degree], parts[b][degree])
            elif kind == "sub":
                part = _add(parts[a][degree], _scale(parts[b][degree], -1))
            elif kind == "neg":
                part = _scale(parts[a][degree], -1)
            elif kind in ("mul", "square"):
                part = _convolve(parts[a], parts[a if b is None else b])
            elif kind == "div":
                known = _convolve(parts[b], parts[position])
                part = _scale(_add(parts[a][degree], _scale(known, -1)), ONE / parts[b][0])
            else:
                part = None
                for arg, rate in self.program.rates[position]:
                    weighted = self._weighted.setdefault(arg, [None])
                    weighted[degree:] = [_scale(parts[arg][degree], degree)]
                    part = _add(part, _convolve(weighted, parts[rate]))
                part = _scale(part, ONE / degree)
            parts[position][degree] = part
        return [parts[i][degree] for i in self.program.outputs]


def _add(a: Any, b: Any) -> Any:
    return b if a is None else a if b is None else a + b


def _scale(a: Any, factor: Any) -> Any:
    return None if a is None else a * factor


def _convolve(a: list[Any], b: list[Any]) -> Any:
    terms = [p * q for p, q in zip(a, reversed(b)) if p is not None and q is not None]
    return sum(terms[1:], terms[0]) if terms else None
