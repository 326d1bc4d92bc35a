"""Reading the formulas of a solution, in which `diff` acts on the solution itself."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy as sp
from sympy import Expr

from ..errors import CaseError
from ..formulas.calculus import derivative_along, names_in, partial_derivative, substitute
from ..formulas.parser import Scope
from ..formulas.space import INDEX
from .tables import Formulas

Parse = Callable[[str, Scope], Expr]  # the formula for a name, in a scope


def solution_formulas(scope: Scope, written: Mapping[str, str], parse: Parse) -> Formulas:
    """The formula for each name of a solution, with its derivatives worked out."""
    reader = _SolutionReader(scope, written, parse)
    return {name: reader.formula(name) for name in written}


class _SolutionReader:
    """Parses a solution's formulas on demand, since `diff` in one may need the others."""

    def __init__(self, scope: Scope, written: Mapping[str, str], parse: Parse):
        self.space = scope.space
        self.written = written
        self.parse = parse
        self.scope = replace(scope, derivative=self._derivative)
        self._parsed: Formulas = {}
        self._open: list[str] = []

    def formula(self, name: str) -> Expr:
        if name in self._open:
            raise CaseError(
                f"diff cannot act on {name}, whose formula is implicit or is the one that holds the"
                " diff"
            )
        if name not in self._parsed:
            self._open.append(name)
            self._parsed[name] = self.parse(name, self.scope)
            self._open.pop()
        return self._parsed[name]

    def _written_out(self, expr: Expr, kept: tuple[str, ...]) -> Expr:
        """A formula with the solution's formulas substituted for their names, apart from those that
        are `kept`.
        """
        for _ in range(len(self.written) + 1):
            if not (inner := names_in(expr).intersection(self.written).difference(kept)):
                return expr
            expr = substitute(expr, {name: self.formula(name) for name in sorted(inner)})
        raise CaseError("diff cannot act on a solution that is implicit")

    def _derivative(self, expr: Expr, name: str) -> Expr:
        """The derivative of a formula on the solution, by the chain rule if that is given in terms
        of the indices.
        """
        space = self.space
        along_the_solution = name in space.independent
        expr = self._written_out(
            expr, (name, *space.independent) if along_the_solution else (name,)
        )
        if along_the_solution and (unknown := sorted(names_in(expr).intersection(space.dependent))):
            raise CaseError(f"diff cannot act on {unknown[0]}, which has no formula here")
        indices = [INDEX + index for index in space.indices]
        if not along_the_solution or names_in(expr).isdisjoint(indices):
            return partial_derivative(expr, name)
        points = [self._written_out(sp.Symbol(x), ()) for x in space.independent]
        jacobian = sp.Matrix([[partial_derivative(x, index) for index in indices] for x in points])
        if (determinant := jacobian.det(method="berkowitz")) == 0:
            raise CaseError(
                f"diff along {name} needs the independent variables as formulas of the indices"
            )
        rates = jacobian.adjugate()[:, space.independent.index(name)] / determinant
        return derivative_along(expr, {name: sp.S.One} | dict(zip(indices, rates)))
