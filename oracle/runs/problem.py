"""A case with everything made definite: the size of the lattice, the constants, the functions and the data."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy import Expr

from .. import limits
from ..arithmetic.balls import Point
from ..arithmetic.program import evaluate
from ..cases import schema
from ..cases.model import Model
from ..cases.tables import Field
from ..cases.vocabulary import located
from ..errors import CaseError
from ..formulas.calculus import names_in, names_in_all, partial, rewrite, substitute
from ..formulas.functions import Arbitrary
from ..formulas.isolate import all_symbols_positive, isolate
from ..formulas.parser import Scope, parse
from ..formulas.printer import text
from ..formulas.space import INDEX, Offset, Space
from ..groups.prolongation import on_sites
from ..sampling.draws import roundest
from ..schemes.site_equations import Rules
from ..schemes.unknowns import approximated, at_own_places, mean_over_step, stage_lags
from .site_solver import Lattice


def _exact(value: float) -> Expr:
    return sp.Rational(f"{value:.3g}")


def _typical(low: float, high: float) -> Expr:
    """A round number in a range; not zero, which makes many solutions trivial."""
    return sp.Rational(repr(roundest(low, high) or roundest(0, high)))


class Problem:
    """`assumed` lists what the user left open, with the value that it was given. A time step that is left open
    is divided by `shortened`.
    """

    def __init__(
        self,
        model: Model,
        sites: int | Sequence[int] | None,
        solution: str | None,
        tables: Mapping[str, Mapping[str, Any] | None],
        *,
        time: str | None = None,
        periodic: bool = False,
        shortened: int = 1,
    ):
        self.model, self._shortened = model, shortened
        self.space = space = model.space
        self.assumed: dict[str, str] = {}
        self.time = space.independent.index(time) if time else space.time
        self.wrapped = [axis for axis in range(len(space.independent)) if periodic and axis != self.time]
        self.shape = self._shape(sites)
        given = {
            key: schema.table_of(schema.name, schema.formula)(tables.get(key) or {}, key)
            for key in ("initial", "boundary", "exact", "set")
        }
        self._functions = self._read_functions(tables.get("functions") or {})
        if solution is None and not given["initial"] and not given["boundary"] and model.solutions:
            solution = self.assumed["solution"] = next(iter(model.solutions))
        named = (
            {}
            if solution is None
            else model.solutions[model.member(solution, model.solutions, "solution", "a solution")]
        )
        initial, boundary, exact = (
            model.solution(given[key], key, complete=False) for key in ("initial", "boundary", "exact")
        )
        self.initial = self.definite(boundary | named | initial)
        self.boundary = self.definite(named | initial | boundary)
        self.exact = self.definite(exact or named)
        self.scheme, self.lattice = self.definite(model.scheme), self.definite(model.lattice)
        self.values: Field = {}
        for name, value in given["set"].items():
            known = model.member(
                name,
                space.constants + space.independent,
                "parameters",
                "a parameter with a range, a step or an independent variable",
            )
            self.values[known] = model.constant(value, f"parameters.{name}")
        self._settle_constants()
        self.initial, self.boundary, self.exact = (
            at_own_places(model, table, self.spacing) for table in (self.initial, self.boundary, self.exact)
        )

    def _shape(self, sites: int | Sequence[int] | None) -> tuple[int, ...]:
        count = len(self.space.independent)
        sites = (21 if count < 3 else 9) if sites is None else sites
        shape = tuple([sites] if isinstance(sites, int) else sites)
        shape *= count if len(shape) == 1 else 1
        least = tuple(
            max(2, max(axis) - min(axis) + 1)
            for axis in zip(*self.space.sites(names_in_all(self.model.scheme.values())) or [self.space.origin])
        )
        if len(shape) != count or any(not isinstance(n, int) or n < k for n, k in zip(shape, least)):
            raise CaseError(
                f"give the number of sites along each of {', '.join(self.space.indices)}: at least {list(least)}",
                key="sites",
            )
        if math.prod(shape) > limits.LATTICE_SITES:
            raise CaseError(f"the limit is {limits.LATTICE_SITES} sites", key="sites")
        return shape

    def _read_functions(self, table: Mapping[str, Any]) -> dict[str, tuple[list[str], Expr]]:
        space, functions = self.space, {}
        for head, body in table.items():
            match = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", head)
            name = self.model.member(match[1] if match else head, space.functions, "functions", "an arbitrary function")
            arity = space.functions[name]
            arguments = (
                [a.strip() for a in match[2].split(",")]
                if match and match[2]
                else ["a"]
                if arity == 1
                else [f"a{i + 1}" for i in range(arity)]
            )
            if len(arguments) != arity:
                raise CaseError(f"{name} takes {arity} argument(s)", key=f"functions.{name}")
            with located(f"functions.{name}"):
                scope = Scope(
                    Space((), (), (), (), (*arguments, *space.parameters)),
                    {n: v for n, v in self.model.fixed.items() if n not in arguments},
                )
                functions[name] = arguments, parse(schema.formula(body, f"functions.{name}"), scope)
        return functions

    def definite(self, table: Field) -> Field:
        """Formulas with each arbitrary function replaced by the one chosen."""

        def chosen(node: Expr) -> Expr:
            if not isinstance(node, Arbitrary):
                return node
            if node.label not in self._functions:
                arguments = ["a"] if len(node.args) == 1 else [f"a{i + 1}" for i in range(len(node.args))]
                self._functions[node.label] = arguments, sp.Add(*map(sp.Symbol, arguments)) / 2
                self.assumed[f"{node.label}({', '.join(arguments)})"] = text(self._functions[node.label][1])
            arguments, body = self._functions[node.label]
            for argument, order in zip(arguments, node.orders):
                for _ in range(order):
                    body = partial(body, argument)
            return substitute(body, dict(zip(arguments, node.args)))

        return {name: rewrite(expr, chosen) for name, expr in table.items()}

    def _settle_constants(self) -> None:
        model, space, values = self.model, self.space, self.values
        data = [*self.initial.values(), *self.boundary.values(), *self.exact.values()]
        used = names_in_all([*data, *self.scheme.values(), *self.lattice.values()])
        for name in (name for name in space.parameters if name not in values):
            values[name] = model.pinned[name] if name in model.pinned else _typical(*model.domain[name])
            if name in used and name not in model.pinned:
                self.assumed[name] = f"{float(values[name]):g}"
        self.spacing = [self._even_spacing(axis) for axis in range(len(self.shape))]
        if len(self.shape) > 1 and not self.elliptic:
            finest = min(h for axis, h in enumerate(self.spacing) if axis != self.time)
            power = model.limit.scale[self.time] / min(model.limit.scale)
            self.spacing[self.time] = _exact(float(finest) ** power / (2 if power == 1 else 5))
        if self._shortened > 1:
            self.spacing[self.time] = _exact(float(self.spacing[self.time]) / self._shortened)
        mesh = {
            n: e for n, e in self.initial.items() if n in space.variables and names_in(e).isdisjoint(space.variables)
        }
        at_start = on_sites(space, mesh, model.sites)
        for step in sorted((s for s in space.steps if s not in values), key=lambda s: s not in names_in_all(data)):
            roots = [
                root
                for expr in self.definite(model.relative_lattice).values()
                if (root := isolate(expr, step, all_symbols_positive)) is not None
            ]
            known = values | {INDEX + index: sp.S.Zero for index in space.indices}
            known = {n: v for n, v in known.items() if n not in space.variables}
            found = (
                substitute(substitute(root, at_start), known)
                for root in [*([self.initial[step]] if step in self.initial else []), *roots]
            )
            value = next((root for root in found if not names_in(root)), None)
            if value is None:
                axes = [
                    a
                    for root in roots
                    for a, axis in enumerate(zip(*space.sites(names_in(root))))
                    if len(set(axis)) > 1
                ]
                value = self.spacing[axes[0] if axes else 0]
                self.assumed[step] = f"{float(value):g}"
            values[step] = value
        self.start = [values.pop(x, _exact(model.domain[x][0])) for x in space.independent]

    def _even_spacing(self, axis: int) -> Expr:
        """A periodic grid omits the upper end, and must span the domain exactly for periodic data to join up."""
        variable, count = self.space.independent[axis], self.shape[axis]
        if axis in self.wrapped:
            low, high = self.model.exact_domain(variable)
            return (high - low) / count
        low, high = self.model.domain[variable]
        return _exact((high - low) / (count - 1))

    @property
    def elliptic(self) -> bool:
        """Whether the equation has no real characteristic in the middle of the domain, so that it cannot be marched."""
        space, equations = self.space, list(self.model.equations.values())
        if len(space.independent) < 2 or not equations or "t" in space.independent:
            return False
        expr = self.definite({"": equations[0]})[""]
        order, jets = space.order(expr), space.jets(expr)
        middle = {name: sp.Rational(repr(roundest(*self.model.domain.get(name, (0.5, 2))))) for name in names_in(expr)}
        top = {k: evaluate(substitute(partial(expr, n), middle)) for n, (_, k) in jets.items() if sum(k) == order}
        directions = [[math.cos(j * (a + 1) + a) for a in range(len(self.shape))] for j in range(60)] + [
            list(space.unit(a)) for a in range(len(self.shape))
        ]
        symbols = [
            sum(float(c) * math.prod(d**p for d, p in zip(direction, k)) for k, c in top.items())
            for direction in directions
        ]
        return min(symbols) > 0 or max(symbols) < 0

    def constants(self) -> Point:
        return {name: evaluate(value).mid() for name, value in self.values.items()}

    def rules(self, *, marching: bool, scheme: bool = True) -> Rules:
        """Without `scheme`, they lay out the mesh and the data alone."""
        lags = stage_lags(self.space, self.scheme, self.time) if marching else {}
        return Rules.of(
            self.model,
            self.time,
            scheme=self.scheme if scheme else {},
            lattice=self.lattice,
            initial=self.initial,
            boundary=self.boundary | (self._stages_at_edges(lags) if scheme else {}),
            mesh=self._default_mesh(),
            lags=lags,
            marching=marching,
        )

    def _stages_at_edges(self, lags: dict[str, int]) -> Field:
        """Their boundary formulas. An intermediate level that has none is the mean of the levels around it."""
        space, found = self.space, Field()
        for stage in space.stages if len(self.shape) > 1 + len(self.wrapped) else ():
            back = tuple(-lags.get(stage, 0) * k for k in space.unit(self.time))
            if stage in self.boundary:
                found[stage] = space.shift(self.boundary[stage], back)
            elif u := approximated(space, self.scheme, stage):
                found[stage] = mean_over_step(space, u, lags.get(stage, 0), self.time)
                self.assumed[f"{stage} at the edges"] = f"the mean of {u} before and after the step" if any(back) else u
        return found

    def empty_lattice(self, rules: Rules, periods: dict[int, Point], shape: Offset | None = None) -> Lattice:
        start = {x: evaluate(value).mid() for x, value in zip(self.space.independent, self.start)}
        spacing = [evaluate(h).mid() for h in self.spacing]
        return Lattice(rules, shape or self.shape, self.constants(), start, spacing, periods)

    def periods(self) -> dict[int, Point]:
        """For each axis that wraps, how far one more site than the grid has lies from the first."""
        if not self.wrapped:
            return {}
        longer = tuple(n + (axis in self.wrapped) for axis, n in enumerate(self.shape))
        mesh, origin = self.empty_lattice(self.rules(marching=True, scheme=False), {}, longer), self.space.origin
        mesh.solve(mesh.sites(0))
        ends = {axis: tuple(k * self.shape[axis] for k in self.space.unit(axis)) for axis in self.wrapped}
        return {
            axis: {x: mesh.values[x, end] - mesh.values[x, origin] for x in self.space.independent}
            for axis, end in ends.items()
        }

    def _default_mesh(self) -> Field:
        """An even grid, for the coordinates that neither the data nor the lattice fix."""
        indices = (sp.Symbol(INDEX + name) for name in self.space.indices)
        return {
            x: start + h * index
            for x, start, h, index in zip(self.space.independent, self.start, self.spacing, indices)
        }
