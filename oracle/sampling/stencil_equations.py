"""The equations that constrain a stencil: the given ones, and their shifts that fit in the box
around it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import sympy as sp
from sympy import Expr

from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import names_in, substitute
from ..formulas.isolate import linear_form
from ..formulas.space import INDEX, Offset, split
from ..proofs.assumptions import Assumptions
from ..proofs.elimination import vanish

LinearForm = dict[str, Fraction]


class StencilEquations:
    """The equations on a stencil, with the linear ones solved exactly, which also removes their
    redundant shifts.

    `linear` gives some coordinates in terms of the `free` ones. `equations` are the remaining ones,
    in the free coordinates. The first `own` of them involve the stencil alone, and the others
    involve further sites of the box. Only the equations that `eliminate` accepts are treated as
    linear.
    """

    def __init__(
        self,
        model: Model,
        equations: Mapping[str, Expr],
        sites: Sequence[Offset],
        eliminate: Callable[[Expr], bool] = lambda expr: True,
    ):
        self.model = model
        self.space = space = model.space
        self.sites = sorted({*sites, space.origin})
        self.names = [*space.coordinates(self.sites), *space.steps]
        self._needed = set(self.names)
        self._box = [(min(axis), max(axis)) for axis in zip(*self.sites)]
        forms, others = [], []
        for label, expr in equations.items():
            form = linear_form(expr) if eliminate(expr) else None
            for shift in self._shifts(expr, on_data=label in model.data_constraints):
                if form and not any(name.startswith(INDEX) for name in form):
                    forms.append(
                        (label, {space.shifted(name, shift): k for name, k in form.items()})
                    )
                else:
                    others.append((label, space.shift(expr, shift)))
        solved, contradictions = self._eliminate(forms)
        values = {name: _expr(form) for name, form in solved.items()}
        rest = [(label, substitute(expr, values)) for label, expr in others] + contradictions
        rest = self._pruned(
            list({expr: (label, expr) for label, expr in rest if expr != 0}.values())
        )
        rest.sort(key=lambda item: bool(self.outside(item[1])))
        self.linear: Formulas = {
            name: expr for name, expr in values.items() if name in self._needed
        }
        self.labels = [label for label, _ in rest]
        self.equations = [expr for _, expr in rest]
        self.own = sum(not self.outside(expr) for expr in self.equations)
        extra = sorted({name for expr in self.equations for name in self.outside(expr)})
        self.free = [name for name in self.names if name not in self.linear] + extra

    def proves_zero(self, targets: Iterable[Expr], *, rates: bool = False) -> Assumptions | None:
        """The assumptions of a proof that the formulas vanish on every such stencil, or None."""
        return vanish(targets, self.equations, self.model.sign, self.linear, rates=rates)

    def keep_own(self) -> None:
        """Drop the equations that pass through other sites."""
        self.labels = self.labels[: self.own]
        self.equations = self.equations[: self.own]
        self.free = [name for name in self.free if name in self._needed]

    def outside(self, expr: Expr) -> list[str]:
        """The coordinates in a formula that are not the stencil's."""
        return [
            name
            for name in names_in(expr)
            if name not in self._needed and self.space.site(name) is not None
        ]

    def _shifts(self, expr: Expr, *, on_data: bool) -> list[Offset]:
        """The shifts under which an equation stays in the box, the smallest first.

        One `on_data` stays off the newest level.
        """
        used = self.space.sites(names_in(expr))
        if not used:
            return [self.space.origin]
        ranges = [
            range(low - min(axis), high - max(axis) + 1)
            for (low, high), axis in zip(self._box, zip(*used))
        ]
        if on_data:
            time = self.space.independent.index(self.model.time)
            ranges[time] = ranges[time][:-1]
        return sorted(product(*ranges), key=lambda shift: sum(map(abs, shift)))

    def is_off_axis(self, name: str) -> bool:
        """Whether a coordinate's site is reached along an index other than its own, as t[1,0]
        is.
        """
        site = self.space.site(name)
        return site is not None and any(
            k for x, k in zip(self.space.independent, site) if x != split(name)[0]
        )

    def distance_class(self, name: str) -> int:
        """0 at the centre, 1 for a step, 2 at any other site."""
        site = self.space.site(name)
        return 1 if site is None else 2 * any(site)

    def rank(self, name: str) -> tuple[Any, ...]:
        """A sort key for how readily a coordinate is solved for. Those that stay free describe the
        stencil naturally.
        """
        site = self.space.site(name) or ()
        return (
            name not in self._needed,
            self.distance_class(name),
            split(name)[0] in self.space.independent,
            self.is_off_axis(name),
            sum(map(abs, site)),
            tuple(-k for k in site[::-1]),
            name,
        )

    def is_unknown(self, name: str) -> bool:
        """True for a step or a variable at a site, and False for a parameter."""
        return name in self.space.steps or self.space.site(name) is not None

    def _eliminate(
        self, forms: list[tuple[str, LinearForm]]
    ) -> tuple[dict[str, LinearForm], list[tuple[str, Expr]]]:
        """The linear equations solved by Gauss-Jordan elimination, and any that contradict the
        others.
        """
        solved: dict[str, LinearForm] = {}
        users: dict[str, set[str]] = {}
        contradictions = []
        for label, form in forms:
            row: LinearForm = {}
            for name, k in form.items():
                _accumulate(row, solved.get(name, {name: Fraction(1)}), k)
            unknowns = [name for name in row if self.is_unknown(name)]
            if not unknowns:
                contradictions += [(label, _expr(row))] if row else []
                continue
            pivot = max(unknowns, key=self.rank)
            scale = -1 / row.pop(pivot)
            solved[pivot] = row = {name: k * scale for name, k in row.items()}
            touched = [name for name in users.pop(pivot, ()) if pivot in solved[name]]
            for name in touched:
                _accumulate(solved[name], row, solved[name].pop(pivot))
            for name in row:
                users.setdefault(name, set()).update([pivot, *touched])
        return solved, contradictions

    def _pruned(self, equations: list[tuple[str, Expr]]) -> list[tuple[str, Expr]]:
        """The equations that constrain the stencil. One that alone contains some outside coordinate
        only defines it.
        """
        while True:
            uses = Counter(name for _, expr in equations for name in self.outside(expr))
            kept = [
                item for item in equations if all(uses[name] > 1 for name in self.outside(item[1]))
            ]
            if len(kept) == len(equations):
                return kept
            equations = kept


def _accumulate(row: LinearForm, other: LinearForm, factor: Fraction) -> None:
    """Add a multiple of one linear form to another, in place."""
    for name, k in other.items():
        row[name] = row.get(name, 0) + factor * k
        if not row[name]:
            del row[name]


def _expr(form: LinearForm) -> Expr:
    return sp.Add(
        *(
            sp.Rational(k.numerator, k.denominator) * (sp.Symbol(name) if name else 1)
            for name, k in form.items()
        )
    )
