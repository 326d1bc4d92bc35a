"""All the equations that can determine the values on a lattice: scheme, lattice, data and default
mesh.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from ..cases.model import Model
from ..cases.tables import Field
from ..formulas.calculus import names_in
from ..grids.site_equation import Rule
from .unknowns import lagged, matched, sites_of, stage_lags


@dataclass(frozen=True)
class Rules:
    """The site equations of a problem, by their kind.

    The lattice is marched along the axis `time` if `marching` is set, and otherwise solved all at
    once. `initial` and `boundary` give data where the scheme does not fit, and `mesh` gives the
    coordinates that the lattice equations leave free.
    """

    model: Model
    time: int
    marching: bool
    scheme: list[Rule]
    lattice: list[Rule]
    initial: list[Rule]
    boundary: list[Rule]
    mesh: list[Rule]
    chosen: dict[tuple[Rule, ...], tuple[dict[str, Rule], list[Rule]]] = field(default_factory=dict)  # a cache

    @classmethod
    def of(
        cls,
        model: Model,
        time: int,
        *,
        scheme: Field,
        lattice: Field,
        boundary: Field,
        mesh: Field,
        initial: Field | None = None,
        lags: dict[str, int] | None = None,
        marching: bool = True,
    ) -> "Rules":
        """The site equations for some formulas, with each equation written about the site that it determines.

        `scheme` and `lattice` hold residuals by label. `initial`, `boundary` and `mesh` hold a formula for
        each variable that they give. `lags` are the unknowns that belong to a step rather than to a level,
        each with the number of levels by which it is stored later than it is written; they take no initial
        data.
        """
        lags = lags or {}
        scheme = {label: lagged(model.space, expr, lags, time) for label, expr in scheme.items()}
        initial = {name: expr for name, expr in (initial or {}).items() if name not in lags}
        return cls(
            model,
            time,
            marching,
            equation_rules(model, "scheme", scheme, time, marching=marching),
            equation_rules(model, "lattice", lattice, time, marching=marching),
            data_rules(model, "initial", initial),
            data_rules(model, "boundary", boundary),
            data_rules(model, "mesh", mesh),
        )

    def depth(self, rules: Iterable[Rule]) -> int:
        """The number of levels by which the deepest of these equations reaches back."""
        return max((-rule.extent[self.time][0] for rule in rules if rule.symbols), default=1)

    @cached_property
    def unknown(self) -> list[Rule]:
        """Placeholder equations for stages at sites where nothing else gives them.

        It is an error if another equation needs such a value.
        """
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
        """The scheme's equations that also hold on the initial levels: those with no stage of a
        step in them.
        """
        stages = stage_lags(self.model.space, self.model.scheme, self.time)
        return [rule for rule in self.scheme if not any(variable in stages for _, variable, _ in rule.symbols)]


def equation_rules(model: Model, kind: str, equations: Field, time: int, *, marching: bool = True) -> list[Rule]:
    """Scheme or lattice equations, each with its leading site.

    A lattice equation determines its last site. A scheme equation determines the middle site of its
    newest level, or of its whole stencil if nothing is marched. In a system, only the sites of the
    equation's own variable count.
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
    """An equation `variable = formula` for each of the formulas."""
    space = model.space
    return [
        Rule(model, kind, name, sp.Symbol(name) - formulas[name], space.origin)
        for name in space.variables
        if name in formulas
    ]
