"""Evaluating formulas: in balls, in NumPy floats, and in mpmath as an independent second
opinion.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from itertools import islice
from types import CodeType
from typing import Any

import numpy as np
from flint import arb, ctx
from sympy import Expr

from .balls import NAN, ZERO, Point
from .tape import Tape

# A program is compiled after so many calls, which take about as long as compiling it.
INTERPRETED = 20
_INFIX = {
    "add": "{} + {}",
    "sub": "{} - {}",
    "mul": "{} * {}",
    "div": "{} / {}",
    "neg": "-{}",
    "square": "{0} * {0}",
}
_METHODS = "exp sqrt erf sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split()  # noqa: SIM905
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "square": lambda a: a * a,
    "pow": operator.pow,
    "abs": abs,
}
BALL_OPERATIONS: dict[str, Callable[..., Any]] = (
    _ARITHMETIC
    | {name: getattr(arb, name) for name in [*_METHODS, "atan2", "min", "max"]}
    | {
        "ln": arb.log,
        "sign": lambda a: a.sgn() if a.is_finite() else NAN,
        "slope": lambda a: NAN if not a.is_finite() else arb(0, 1) if ZERO in a else a.sgn(),
    }
)
_FLOAT_OPERATIONS: dict[str, Callable[..., Any]] = (
    _ARITHMETIC
    | {
        name: getattr(np, re.sub("^a", "arc", name))
        for name in [*_METHODS, "atan2"]
        if name != "erf"
    }
    | {
        "erf": np.vectorize(math.erf),
        "ln": np.log,
        "sign": np.sign,
        "slope": np.sign,
        "min": np.minimum,
        "max": np.maximum,
    }
)


def ball_constant(kind: str, value: Any) -> arb:
    """A constant of a tape as a ball."""
    return arb.pi() if kind == "pi" else arb(value.numerator) / value.denominator


@lru_cache(maxsize=512)
def _code(source: str) -> CodeType:
    return compile(source, "<tape>", "exec")


class Program:
    """Formulas compiled together. Calling it on a point gives a ball for each; NaN where one is not
    real.
    """

    def __init__(
        self, exprs: Iterable[Expr] = (), *, tape: Tape | None = None, outputs: Sequence[int] = ()
    ):
        self.tape = tape or Tape()
        self.outputs = [*outputs, *(self.tape.record(expr) for expr in exprs)]
        self._order = self.tape.needed(self.outputs)
        self._bound: dict[int, Callable[[Point], list[arb]]] = {}
        self._calls = 0

    def __call__(self, point: Point) -> list[arb]:
        if run := self._bound.get(ctx.prec):
            return run(point)
        self._calls += 1
        if self._calls <= INTERPRETED:
            return self._interpreted(BALL_OPERATIONS, ball_constant, point)
        self._bound[ctx.prec] = run = self._compiled(BALL_OPERATIONS, ball_constant)
        return run(point)

    def _interpreted(
        self, operations: Mapping[str, Any], constant: Callable[[str, Any], Any], point: Point
    ) -> list[Any]:
        """The outputs, by applying the tape's operations one at a time."""
        values: dict[int, Any] = {}
        for i in self._order:
            kind, a, b = self.tape.operations[i]
            if kind in operations:
                values[i] = (
                    operations[kind](values[a])
                    if b is None
                    else operations[kind](values[a], values[b])
                )
            else:
                values[i] = point[a] if kind == "input" else constant(kind, a)
        return [values[i] for i in self.outputs]

    def _compiled(self, operations: Mapping[str, Any], constant: Callable[[str, Any], Any]) -> Any:
        """The tape as a straight-line Python function.

        Its source holds only positions and the names of operations, and no text of the user's.
        """
        scope: dict[str, Any] = {f"f_{name}": function for name, function in operations.items()}
        lines = ["def run(point):"]
        for i in self._order:
            kind, a, _ = self.tape.operations[i]
            args = [f"v{j}" for j in self.tape.arguments(i)]
            if kind == "input":
                scope[f"k{i}"] = a
                lines.append(f" v{i} = point[k{i}]")
            elif not args:
                scope[f"v{i}"] = constant(kind, a)
            elif kind in _INFIX:
                lines.append(f" v{i} = {_INFIX[kind].format(*args)}")
            else:
                lines.append(f" v{i} = f_{kind}({', '.join(args)})")
        lines.append(f" return [{', '.join(f'v{i}' for i in self.outputs)}]")
        exec(_code("\n".join(lines)), scope)
        return scope["run"]

    @cached_property
    def inputs(self) -> list[str]:
        """The names of the symbols that the outputs depend on."""
        return [
            self.tape.operations[i][1] for i in self._order if self.tape.operations[i][0] == "input"
        ]

    def in_mpmath(self, point: Point, context: Any) -> list[Any]:
        """The outputs for a point of mpmath numbers, by mpmath's own functions."""
        table = _ARITHMETIC | {
            name: getattr(context, name) for name in [*_METHODS, "atan2", "ln", "sign"]
        }
        table |= {"min": min, "max": max, "slope": context.sign}

        def real(function: Callable[..., Any], *args: Any) -> Any:
            try:
                value = function(*args)
            except (ArithmeticError, ValueError):
                return context.nan
            return value if isinstance(value, context.mpf) else context.nan

        return self._interpreted(
            {name: partial(real, function) for name, function in table.items()},
            lambda kind, a: (
                +context.pi if kind == "pi" else context.mpf(a.numerator) / a.denominator
            ),
            {name: real(point.__getitem__, name) for name in self.inputs},
        )

    def in_floats(self, point: Mapping[str, Any]) -> list[Any]:
        """The outputs for a point of floats or NumPy arrays."""
        with np.errstate(all="ignore"):
            return self._on_floats(
                {name: np.asarray(point[name], np.float64) for name in self.inputs}
            )

    @cached_property
    def _on_floats(self) -> Any:
        return self._compiled(
            _FLOAT_OPERATIONS, lambda kind, value: np.float64(math.pi if kind == "pi" else value)
        )


class System:
    """Formulas with their sparse Jacobian by the symbols in `names`.

    Calling it on a point gives the values, and for each a dict of its derivatives. `values` is the
    program for the values alone, and `pattern` lists the derivatives that each formula has.
    """

    def __init__(self, exprs: Iterable[Expr], names: Sequence[str]):
        self.names = list(names)
        self.values = Program(exprs)
        tape = self.values.tape
        gradients = [tape.gradient(output, names) for output in self.values.outputs]
        self.pattern = [list(gradient) for gradient in gradients]
        entries = [position for gradient in gradients for position in gradient.values()]
        # One program that gives the residuals, followed by the entries of the Jacobian.
        self.flat = Program(tape=tape, outputs=[*self.values.outputs, *entries])
        self.is_linear = set(Program(tape=tape, outputs=entries).inputs).isdisjoint(names)

    def __call__(self, point: Point) -> tuple[list[arb], list[dict[str, arb]]]:
        flat = iter(self.flat(point))
        return list(islice(flat, len(self.pattern))), [dict(zip(row, flat)) for row in self.pattern]


def evaluate(expr: Expr, point: Point | None = None) -> arb:
    """The value of one formula as a ball."""
    return Program([expr])(point or {})[0]
