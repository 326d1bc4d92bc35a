"""The equations that can fix the values at a site: scheme, lattice, data and the default mesh."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from sympy import Expr

from ..arithmetic.program import Program, System
from ..cases.model import Model
from ..cases.tables import Field
from ..formulas.calculus import names_in
from ..formulas.isolate import isolate
from ..formulas.space import Offset, minus, split
from .unknowns import matched, sites_of, stage_lags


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


@dataclass(frozen=True)
class Rules:
    """All that can fix the values of a lattice, which is marched along the index `time` or else solved whole."""

    model: Model
    time: int
    marching: bool
    scheme: list[Rule]
    lattice: list[Rule]
    initial: list[Rule]
    boundary: list[Rule]
    mesh: list[Rule]
    chosen: dict[tuple[Rule, ...], tuple[dict[str, Rule], list[Rule]]] = field(default_factory=dict)  # a cache

    def depth(self, rules: Iterable[Rule]) -> int:
        """How many levels back from its newest some rule reaches."""
        return max((-rule.extent[self.time][0] for rule in rules if rule.symbols), default=1)

    @cached_property
    def unknown(self) -> list[Rule]:
        """The last resort for the stages. No equation may use what these give."""
        return data_rules(self.model, "unknown", dict.fromkeys(self.model.space.stages, sp.S.One))

    @cached_property
    def on_constants(self) -> list[Rule]:
        """The equations that name no site, such as k = h^2/6."""
        return [rule for rule in (*self.scheme, *self.lattice) if not rule.symbols]

    @cached_property
    def first_level(self) -> int:
        """The first level that the scheme computes."""
        return self.depth(self.scheme) if self.marching else 0

    @cached_property
    def before_steps(self) -> list[Rule]:
        """The scheme's equations that hold on the levels of the data too: those with no stage of a step in them."""
        stages = stage_lags(self.model.space, self.model.scheme, self.time)
        return [rule for rule in self.scheme if not any(variable in stages for _, variable, _ in rule.symbols)]


def equation_rules(model: Model, kind: str, equations: Field, time: int, *, marching: bool = True) -> list[Rule]:
    """A lattice equation determines its last site; a scheme equation the middle of its newest level, or of all
    of it. In a system, only the sites of its own variable count.
    """
    space, rules = model.space, []
    variables = matched(space, equations, time if marching else None) if kind == "scheme" else {}
    for label, expr in equations.items():
        if sites := sites_of(space, expr, variables[label]) if label in variables else space.sites(names_in(expr)):
            if kind == "lattice":
                lead = max(sites, key=lambda site: (site[time], site))
            else:
                newest = [site for site in sites if site[time] == max(s[time] for s in sites)] if marching else sites
                middle = [(min(axis) + max(axis)) / 2 + 0.01 for axis in zip(*newest)]
                lead = min(newest, key=lambda site: sum(abs(k - m) for k, m in zip(site, middle)))  # noqa: B023
            rules.append(Rule(model, kind, label, expr, lead, variables.get(label)))
        else:
            rules.append(Rule(model, kind, label, expr, space.origin))
    return rules


def data_rules(model: Model, kind: str, formulas: Field) -> list[Rule]:
    space = model.space
    return [
        Rule(model, kind, name, sp.Symbol(name) - formulas[name], space.origin)
        for name in space.variables
        if name in formulas
    ]
