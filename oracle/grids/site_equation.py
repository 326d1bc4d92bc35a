"""One equation of a scheme, a lattice or the data, written about the site whose value it determines."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

from sympy import Expr

from ..arithmetic.program import Program, System
from ..cases.model import Model
from ..formulas.calculus import names_in
from ..formulas.isolate import isolate
from ..formulas.space import Offset, minus, split


@dataclass(eq=False)
class Rule:
    """An equation, written about the site that it is meant to determine."""

    model: Model
    kind: str  # scheme, lattice, initial, boundary or mesh; or unknown, for a stage that has no value there
    label: str
    expr: Expr
    lead: Offset
    variable: str | None = None  # the one that an equation of a system is meant for
    _roots: dict[str, Program | None] = field(default_factory=dict)
    _systems: dict[tuple[str, ...], System] = field(default_factory=dict)

    @cached_property
    def symbols(self) -> list[tuple[str, str, Offset]]:
        """Each coordinate's name, its variable, and its offset from the leading site."""
        space = self.model.space
        return [
            (n, split(n)[0], minus(site, self.lead))
            for n in sorted(names_in(self.expr))
            if (site := space.site(n)) is not None
        ]

    @cached_property
    def own(self) -> dict[str, str]:
        """The names of the leading site's variables in it."""
        return {variable: name for name, variable, offset in self.symbols if not any(offset)}

    @cached_property
    def extent(self) -> list[tuple[int, int]]:
        return [(min(axis), max(axis)) for axis in zip(*(offset for _, _, offset in self.symbols))]

    @cached_property
    def system(self) -> System:
        return System([self.expr], [name for name, _, _ in self.symbols] or sorted(names_in(self.expr)))

    @cached_property
    def cleared(self) -> System:
        """Without denominators: Newton's method cannot cross the pole of a slope that turns vertical."""
        return System([self.expr.as_numer_denom()[0]], self.system.names)

    @cached_property
    def wraps(self) -> bool:
        """Whether it reaches around a periodic grid. The mesh alone is laid from the first point, and does not."""
        return self.model.space.names_dependent(self.expr)

    def ties_a_level(self, time: int) -> bool:
        """Whether it names another site on the level that it is meant to determine."""
        return any(any(offset) and not offset[time] for _, _, offset in self.symbols)

    def system_by(self, names: tuple[str, ...]) -> System:
        """With the slopes by some of its symbols only."""
        if names not in self._systems:
            self._systems[names] = System([self.expr], names)
        return self._systems[names]

    def fits(self, site: Offset, shape: Offset, periodic: Collection[int]) -> bool:
        return all(
            -low <= site[axis] < shape[axis] - high or (axis in periodic and self.wraps)
            for axis, (low, high) in enumerate(self.extent)
        )

    def solved_for(self, variable: str) -> Expr | None:
        """A formula for one of the leading site's variables, where the equation gives one."""
        return isolate(self.expr, self.own[variable], lambda e: self.model.sign(e) > 0)

    def root(self, variable: str) -> Program | None:
        """The same, compiled."""
        if variable not in self._roots:
            root = self.solved_for(variable)
            self._roots[variable] = None if root is None else Program([root])
        return self._roots[variable]

    @property
    def binds(self) -> bool:
        """An equation must hold wherever it fits. Data give way to equations."""
        return self.kind in ("scheme", "lattice")

    def __str__(self) -> str:
        return f"the {self.kind} equation '{self.label}'" if self.binds else f"the {self.kind} formula for {self.label}"
