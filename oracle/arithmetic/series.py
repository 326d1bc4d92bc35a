"""Taylor series of formulas, one degree at a time.

A series is the list of its homogeneous parts. Part 0 is a ball; later parts are balls (one
variable) or polynomials (several), and None where they vanish. All may instead be arrays of floats.
Part d of f(a) follows from d·f_d = Σ k·a_k·f'(a)_{d−k}.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from sympy import Expr

from .balls import ONE, Point
from .program import Program
from .tape import Tape

_ALGEBRAIC = ("add", "sub", "neg", "mul", "square", "div")


class SeriesProgram:
    """Formulas prepared for expansion in series, with the derivatives that the recurrence needs.

    Only the `varying` symbols have parts of higher degree. `moving` lists the operations that
    depend on them.
    """

    def __init__(self, exprs: Iterable[Expr], varying: Iterable[str]):
        tape = self.tape = Tape()
        self.outputs = [tape.record(expr) for expr in exprs]
        self.varying = set(varying)
        self.rates: dict[int, list[tuple[int, int]]] = {}
        self.moving: list[int] = []
        moving: set[int] = set()
        position = 0
        # The tape grows as derivatives are added. That ends, since they repeat: sin, cos, sin.
        while position < len(tape.operations):
            kind, a, _ = tape.operations[position]
            args = tape.arguments(position)
            if (kind == "input" and a in self.varying) or (
                kind not in ("sign", "slope") and moving.intersection(args)
            ):
                moving.add(position)
                self.moving.append(position)
                if args and kind not in _ALGEBRAIC:
                    rates = [
                        (arg, tape.partial(position, i))
                        for i, arg in enumerate(args)
                        if arg in moving
                    ]
                    self.rates[position] = [(arg, rate) for arg, rate in rates if rate is not None]
            position += 1
        self.start = Program(tape=tape, outputs=range(position))  # part 0 of every operation

    def after(self, names: Collection[str]) -> list[int]:
        """The operations that depend on these symbols, in order."""
        found: dict[int, None] = {}
        for position in self.moving:
            kind, a, _ = self.tape.operations[position]
            if (kind == "input" and a in names) or any(
                arg in found for arg in self.tape.arguments(position)
            ):
                found[position] = None
        return list(found)


class Series:
    """The Taylor series of a program's formulas about a point, as far as they have been
    extended.
    """

    def __init__(self, program: SeriesProgram, point: Point, *, in_floats: bool = False):
        self.program = program
        values = program.start.in_floats(point) if in_floats else program.start(point)
        self.parts: list[list[Any]] = [[value] for value in values]
        self._one: Any = 1.0 if in_floats else ONE
        self._weighted: dict[int, list[Any]] = {}  # k·a_k
        self._degree = 0
        # For each product, the terms of its part of that degree that come from lower parts alone.
        self._inner: dict[Any, Any] = {}

    def values(self) -> list[Any]:
        """The formulas' values at the point."""
        return [self.parts[i][0] for i in self.program.outputs]

    def extend(
        self, degree: int, inputs: Mapping[str, Any], only: Sequence[int] | None = None
    ) -> list[Any]:
        """Compute the outputs' parts of this degree from those of the inputs, and return them.

        If some inputs of the same degree then change, it is enough to give those, with `only` the
        operations that depend on them.
        """
        moving = self.program.moving if only is None else only
        parts, operations = self.parts, self.program.tape.operations
        if degree != self._degree:
            self._degree, self._inner = degree, {}
        for position in moving:
            parts[position][degree:] = [None]
        for position in moving:
            kind, a, b = operations[position]
            if kind in ("mul", "square"):
                part = self._product(position, parts[a], parts[a if b is None else b])
            elif kind == "add":
                part = _add(_top(parts[a]), _top(parts[b]))
            elif kind == "sub":
                part = _subtract(_top(parts[a]), _top(parts[b]))
            elif kind == "input":
                part = inputs.get(a)
            elif kind == "neg":
                part = _subtract(None, parts[a][-1])
            elif kind == "div":
                part = _subtract(_top(parts[a]), self._product(position, parts[b], parts[position]))
                part = _times(part, self._one / parts[b][0])
            else:
                part = None
                for arg, rate in self.program.rates[position]:
                    weighted = self._weighted.setdefault(arg, [None])
                    weighted[degree:] = [_times(parts[arg][-1], degree)]
                    part = _add(part, self._product((position, arg, rate), weighted, parts[rate]))
                part = _times(part, self._one / degree)
            parts[position][-1] = part
        return [_top(parts[i]) for i in self.program.outputs]

    def _product(self, key: Any, a: list[Any], b: list[Any]) -> Any:
        """The highest part of a product."""
        if len(a) == 1 or len(b) == 1:
            return _times(a[-1], b[-1])
        if key not in self._inner:
            terms = [p * q for p, q in zip(a[1:-1], b[-2:0:-1]) if p is not None and q is not None]
            self._inner[key] = sum(terms[1:], terms[0]) if terms else None
        return _add(self._inner[key], _add(_times(a[-1], b[0]), _times(b[-1], a[0])))


def _top(series: list[Any]) -> Any:
    """The highest part of a series; None for a constant."""
    return series[-1] if len(series) > 1 else None


def _add(a: Any, b: Any) -> Any:
    if a is None:
        return b
    if b is None:
        return a
    return a + b


def _subtract(a: Any, b: Any) -> Any:
    if b is None:
        return a
    if a is None:
        return -b
    return a - b


def _times(a: Any, b: Any) -> Any:
    return None if a is None or b is None else a * b
