"""What a proof takes for granted."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp
from sympy import Expr

from ..formulas.calculus import names_in, nodes
from ..formulas.printer import abridged
from ..formulas.space import split
from .signs import SignOf

LONGEST = 200  # the most characters of one assumption in a report


@dataclass
class Assumptions:
    """The conditions under which a proof holds."""

    # The signs that hold throughout the domain, and that the proof used.
    signs: dict[Expr, int] = field(default_factory=dict)
    # The formulas that must be positive for the equations to be real.
    positive: dict[Expr, None] = field(default_factory=dict)
    # What is assumed not to vanish: denominators, divisors, and the arguments of `sign`.
    nonzero: dict[Expr, None] = field(default_factory=dict)

    @classmethod
    def of_all(cls, proofs: Iterable["Assumptions"]) -> "Assumptions":
        """The assumptions of several proofs together."""
        found = cls()
        for each in proofs:
            found = cls(
                found.signs | each.signs,
                found.positive | each.positive,
                found.nonzero | each.nonzero,
            )
        return found

    def recording(self, sign: SignOf) -> SignOf:
        """A function that gives the same signs as `sign`, and records each one that is asked
        for.
        """

        def noted(expr: Expr) -> int:
            if (known := sign(expr)) and names_in(expr):
                self._note(expr, known, sign)
            return known

        return noted

    def _note(self, expr: Expr, known: int, sign: SignOf) -> None:
        """Record a formula's sign, as the signs of its variables if those determine it."""
        if expr.is_Symbol:
            self.signs[sp.Symbol(split(expr.name)[0])] = known
        elif (expr.is_Mul or expr.is_Pow or expr.is_Add) and (parts := _settling(expr, sign)):
            for part in filter(names_in, parts):
                self._note(part, sign(part), sign)
        elif not isinstance(expr, sp.exp):
            self.signs[expr] = known

    def require_real(self, exprs: Iterable[Expr], sign: SignOf) -> None:
        """Record what must hold for some formulas to be real."""
        for node in nodes(*exprs):
            if isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_Integer):
                table = self.positive
            elif node.is_Pow and node.exp < 0:
                table = self.nonzero
            else:
                continue
            if names_in(node.args[0]) and not sign(node.args[0]):
                table[node.args[0]] = None

    def signs_text(self) -> list[str]:
        """The inequalities as text."""
        signs = self.signs | dict.fromkeys(self.positive, 1)
        return sorted(
            {
                f"{abridged(expr, LONGEST)} {'>' if sign > 0 else '<'} 0"
                for expr, sign in signs.items()
            }
        )

    def text(self) -> list[str]:
        """All the assumptions as text."""
        return self.signs_text() + sorted(
            {f"{abridged(expr, LONGEST)} != 0" for expr in self.nonzero}
        )


def _settling(expr: Expr, sign: SignOf) -> list[Expr]:
    """The parts of a product, a power or a sum whose signs determine its own; none if they do
    not.
    """
    parts = [expr.base] if expr.is_Pow else list(expr.args)
    signs = set(map(sign, parts))
    return parts if 0 not in signs and (len(signs) == 1 or not expr.is_Add) else []
