"""A case with its formulas parsed and checked against one another. The engine works on this."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

import sympy as sp
from sympy import Expr

from .. import limits
from ..arithmetic.balls import precision
from ..arithmetic.program import evaluate
from ..errors import CaseError, did_you_mean
from ..formulas.calculus import names_in, names_in_all, partial, substitute
from ..formulas.functions import RESERVED, Abs
from ..formulas.parser import Scope, parse, parse_equation
from ..formulas.space import INDEX, Offset, Space, split
from ..proofs.signs import signs_on
from .solutions import solution_formulas
from .tables import DiscreteMap, Field, Implementation, Limit
from .text import Text

T = TypeVar("T")
DEFAULT_RANGE = (0.5, 2.0)
_KINDS = {
    "site": "a value at another lattice point",
    "derivative": "a derivative",
    "index": "a lattice index",
    "step": "a step parameter",
    "variable": "a variable",
}


@contextmanager
def located(key: str) -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        raise error.at(key=key) from None


class Model:
    def __init__(self, case: Text):
        self.text = case
        self.name, self.origin = case.name, case.origin
        self._memo: dict[Any, Any] = {}
        _check_names(case)
        moved = {name for table in [*case.symmetries.values(), *case.discrete.values()] for name in table}
        self.fixed: Field = {}
        self.domain: dict[str, tuple[float, float]] = {}
        self.declared: dict[str, tuple[Expr, Expr]] = {}  # the ranges that [domain] gives
        self.pinned: Field = {}  # fixed parameters that a symmetry moves, and which so stay symbols
        self._read_parameters(moved)
        drawn = tuple(name for name in case.parameters if name not in self.fixed)
        self.space = space = Space(case.independent, case.dependent, case.indices, case.steps, drawn, case.functions)
        self.scope = Scope(space, self.fixed, case.define)
        self.smooth_scope = Scope(space, self.fixed, case.define, total=True)
        self._read_domain()
        self.sign = signs_on(self.domain, space.steps)
        for name in case.define:
            self.scope.define(name)

        self.equations = self._equations("equation", "variable", "derivative")
        self.scheme = self._equations("scheme", "variable", "site", "step", "index")
        self.lattice = self._equations("lattice", "variable", "site", "step", "index")
        for name in self.scheme.keys() & self.lattice.keys():
            raise CaseError(f"'{name}' also names an equation in [scheme]", key=f"lattice.{name}")
        self.invariants = {
            name: self.formula(text, f"invariants.{name}", "variable", "site", "step", "index")
            for name, text in case.invariants.items()
        }
        self.generators = {name: self._moves(table, f"symmetries.{name}") for name, table in case.symmetries.items()}
        self.discrete = {name: self._discrete(table, f"discrete.{name}") for name, table in case.discrete.items()}
        for name in self.generators.keys() & self.discrete.keys():
            raise CaseError(f"'{name}' also names a generator in [symmetries]", key=f"discrete.{name}")
        self.local = tuple(self.member(name, self.generators, "local", "a generator") for name in case.local)
        self.solutions = {name: self.solution(table, f"solutions.{name}") for name, table in case.solutions.items()}
        self.on = self._manifold()
        self.claims_basis = case.basis is not None and case.basis.get("complete", True)
        self.limit = self._limit()
        self.sites = self._stencil()
        self.implementation = self._implementation()
        self.operator = list(self.implementation.operator) if self.implementation else []
        self.targets = {name: entry.get("target") for name, entry in case.transformations.items()}
        self.expected = tuple(case.expect.get("fail", ()))

    @property
    def system(self) -> Field:
        """Scheme and lattice together."""
        return self.scheme | self.lattice

    def memo(self, key: Any, make: Callable[[], T]) -> T:
        """Something derived from this model, made once."""
        if key not in self._memo:
            self._memo[key] = make()
        return self._memo[key]

    def kind(self, name: str) -> str:
        space = self.space
        if name in space.variables:
            return "variable"
        if name in space.constants:
            return "step" if name in space.steps else "parameter"
        return "index" if name.startswith(INDEX) else "site" if split(name)[1] else "derivative"

    def formula(self, text: str, key: str, *allowed: str, equation: bool = False, scope: Scope | None = None) -> Expr:
        """Parse a formula in which, besides parameters, only some kinds of symbol may stand."""
        with located(key):
            scope = scope or (self.smooth_scope if "derivative" in allowed else self.scope)
            expr = (parse_equation if equation else parse)(text, scope)
            for name in sorted(names_in(expr)):
                if (kind := self.kind(name)) not in (*allowed, "parameter"):
                    raise CaseError(f"'{name.removeprefix(INDEX)}' is {_KINDS[kind]}, which cannot be used here")
            return expr

    def member(self, name: str, known: Iterable[str], key: str, what: str) -> str:
        known = list(known)
        if name not in known and self.scope.resolve(name) not in known:
            hint = did_you_mean(name, known) or f" ({', '.join(known) or 'there are none'})"
            raise CaseError(f"'{name}' is not {what}{hint}", key=key)
        return name if name in known else self.scope.resolve(name)

    def constant(self, value: Any, key: str) -> Expr:
        with located(key):
            expr = parse(str(value), Scope(Space((), (), ()), self.fixed | self.pinned))
            with precision(64):
                if not math.isfinite(float(evaluate(expr))):
                    raise CaseError(f"{value} is not a real number of ordinary size")
            return expr

    def _range(self, bounds: Any, key: str) -> tuple[float, float]:
        with precision(64):
            low, high = (float(evaluate(self.constant(bound, key))) for bound in bounds)
        if not low < high:
            raise CaseError(f"the range [{bounds[0]}, {bounds[1]}] is empty: low must be less than high", key=key)
        if not (1e-100 < high - low < 1e100 and high - low > 1e-9 * max(abs(low), abs(high))):
            raise CaseError("the width of a range must lie within 1e-100 to 1e100, and above 1e-9 of its ends", key=key)
        return low, high

    def _read_parameters(self, moved: set[str]) -> None:
        for name, value in self.text.parameters.items():
            key = f"parameters.{name}"
            if isinstance(value, tuple):
                self.domain[name] = self._range(value, key)
            else:
                (self.pinned if name in moved else self.fixed)[name] = self.constant(value, key)

    def _read_domain(self) -> None:
        space = self.space
        self.domain |= dict.fromkeys(space.variables, DEFAULT_RANGE)
        for name, bounds in self.text.domain.items():
            key = f"domain.{name}"
            jet = space.jet(self.scope.resolve(name))
            known = (
                space.derivative(*jet) if jet else self.member(name, space.variables + space.steps, key, "a variable")
            )
            self.domain[known] = self._range(bounds, key)
            self.declared[known] = (self.constant(bounds[0], key), self.constant(bounds[1], key))

    def exact_domain(self, name: str) -> tuple[Expr, Expr]:
        """The ends of a variable's range, with 2*pi kept as that."""
        return self.declared.get(name, (sp.Rational(DEFAULT_RANGE[0]), sp.Rational(DEFAULT_RANGE[1])))

    def _equations(self, table: str, *allowed: str) -> Field:
        equations = {}
        is_value = table == "scheme" and "operator" in (self.text.implementation or ())  # of the operator's result
        for name, text in getattr(self.text, table).items():
            residual = self.formula(text, f"{table}.{name}", *allowed, equation=True)
            if not names_in(residual):
                cause = "the two sides are identical" if residual == 0 else "no variable is left in this equation"
                raise CaseError(f"{cause}, so it says nothing about the unknowns", key=f"{table}.{name}")
            # E^2 = 0 and |E| = 0 are E = 0, but have no slope to project or to measure along.
            while not is_value and (isinstance(residual, Abs) or (residual.is_Pow and residual.exp.is_positive)):
                residual = residual.args[0]
            equations[name] = residual
        return equations

    def _moves(self, table: Mapping[str, str], key: str) -> Field:
        moves = {}
        for written, text in table.items():
            name = self.member(written, self.space.variables + self.space.constants, key, "a variable or a step")
            allowed = ("variable", "step") if name in self.space.variables else ("step",)
            moves[name] = self.formula(text, f"{key}.{written}", *allowed)
        return moves

    def _discrete(self, table: Mapping[str, str], key: str) -> DiscreteMap:
        space = self.space
        indices = [name for name in space.indices if name in table and name not in self._own_names()]
        symbols = [INDEX + name for name in space.indices]
        scope = Scope(Space((), (), space.indices))
        rows, shift = [], []
        for name, symbol in zip(space.indices, symbols):
            with located(f"{key}.{name}"):
                expr = parse(table[name], scope) if name in indices else sp.Symbol(symbol)
            rows.append([partial(expr, other) for other in symbols])
            shift.append(substitute(expr, dict.fromkeys(symbols, sp.S.Zero)))
        whole = all(entry.is_Integer for row in [*rows, shift] for entry in row)
        if not whole or sp.Matrix(rows) * sp.Matrix(rows).T != sp.eye(len(rows)):
            raise CaseError('indices can only be swapped, reflected and shifted, as in n = "-n" or n = "m"', key=key)
        moves = self._moves({name: text for name, text in table.items() if name not in indices}, key)
        return DiscreteMap(moves, tuple(tuple(map(int, row)) for row in rows), tuple(map(int, shift)))

    def _own_names(self) -> set[str]:
        case = self.text
        return {*case.independent, *case.dependent, *case.steps, *case.parameters, *case.define, *case.functions}

    def solution_as_written(self, table: Mapping[str, str], key: str) -> Field:
        space = self.space
        spelt = {self.member(n, space.variables + space.steps, key, "a variable or a step"): n for n in table}

        def parsed(name: str, scope: Scope) -> Expr:
            allowed = ("variable", "step", "index") if name in space.variables else ("step",)
            return self.formula(table[spelt[name]], f"{key}.{spelt[name]}", *allowed, scope=scope)

        return solution_formulas(self.scope, spelt, parsed)

    def solution(self, table: Mapping[str, str], key: str, *, complete: bool = True) -> Field:
        """Formulas for some variables and steps, in terms of indices, constants and the variables left out."""
        space, given = self.space, self.solution_as_written(table, key)
        missing = [name for name in space.variables if name not in given]
        uses = {name: sorted(names_in(expr) & given.keys()) for name, expr in given.items()}
        try:
            for name in TopologicalSorter(uses).static_order():
                given[name] = substitute(given[name], given)
        except CycleError as error:
            if not missing:  # otherwise the solution is implicit, as u = f(x - u*t) is
                raise CaseError(f"the formulas are cyclic: {' -> '.join(error.args[1])}", key=key) from None
        if complete and missing:
            if len(missing) != len(space.independent) or any(n.startswith(INDEX) for n in names_in_all(given.values())):
                raise CaseError(
                    f"there is no formula for {', '.join(missing)}: give every variable in terms of the indices "
                    f"({', '.join(space.indices)}), or just the dependent variables in terms of the independent ones",
                    key=key,
                )
        elif complete and (hidden := [name for name in space.indices if name in self._own_names()]):
            raise CaseError(f"the index '{hidden[0]}' is hidden by another name; set `indices` to other names", key=key)
        return given

    def _manifold(self) -> tuple[str, ...]:
        basis = self.text.basis or {}
        if "on" in basis:
            return tuple(self.member(name, self.system, "basis.on", "a lattice equation") for name in basis["on"])
        return tuple(name for name, expr in self.lattice.items() if not self.space.names_dependent(expr))

    def _limit(self) -> Limit:
        space, table, scale = self.space, self.text.limit or {}, {}
        for name, power in table.get("scale", {}).items():
            if name not in space.indices and name in space.independent:
                name = space.indices[space.independent.index(name)]
            scale[self.member(name, space.indices, "limit.scale", "a lattice index")] = power
        order = math.inf if table.get("order") == "exact" else table.get("order")
        return Limit(tuple(scale.get(name, 1) for name in space.indices), order)

    def _stencil(self) -> list[Offset]:
        """The sites that scheme, lattice and invariants use."""
        space = self.space
        for site in self.text.stencil:
            if len(site) != len(space.origin):
                raise CaseError(f"wrong number of offsets in {list(site)}: it needs {len(space.origin)}", key="stencil")
        used = space.sites(names_in_all([*self.system.values(), *self.invariants.values()]))
        sites = sorted({*used, *self.text.stencil}) or [space.origin]
        box = math.prod(max(axis) - min(axis) + 1 for axis in zip(space.origin, *sites))
        if len(sites) > limits.STENCIL_SITES or box > limits.STENCIL_BOX:
            raise CaseError(
                f"the stencil has {len(sites)} points in a box of {box}; "
                f"the limits are {limits.STENCIL_SITES} and {limits.STENCIL_BOX}",
                key="scheme",
            )
        return sites

    def _implementation(self) -> Implementation | None:
        code = self.text.implementation
        if code is None:
            return None
        for pair in (("call", "command"), ("time", "operator")):
            if sum(bool(code.get(key)) for key in pair) != 1:
                raise CaseError(f"give exactly one of '{pair[0]}' and '{pair[1]}'", key="implementation")
        if "boundary" in code and code.get("halo"):
            raise CaseError("give 'boundary' or 'halo', not both", key="implementation")
        settings = {key: value for key, value in code.items() if key != "boundary"}
        if "time" in code:
            settings["time"] = self.member(
                code["time"], self.space.independent, "implementation.time", "an independent variable"
            )
            settings["operator"] = ()
        else:
            texts = [code["operator"]] if isinstance(code["operator"], str) else code["operator"]
            settings["operator"] = tuple(
                self.formula(text, "implementation.operator", "variable", "derivative") for text in texts
            )
        return Implementation(**settings, periodic="boundary" in code)


def _check_names(case: Text) -> None:
    count = len(case.independent)
    if count + len(case.dependent) > limits.VARIABLES:
        raise CaseError(f"a case may have at most {limits.VARIABLES} variables", key="dependent")
    if len(set(case.indices)) != count or len(case.indices) != count:
        raise CaseError(f"name {count} different lattice indices, one for each independent variable", key="indices")
    jets = Space(case.independent, case.dependent, case.indices)
    owner: dict[str, str] = {}
    for key in ("independent", "dependent", "steps", "parameters", "functions", "define", "indices"):
        for name in case.given.get(key, ()):
            if name in RESERVED:
                raise CaseError(f"'{name}' is built in, and cannot be declared", key=key)
            if name in owner:
                raise CaseError(f"'{name}' is already declared in {owner[name]}", key=key)
            for variable in case.dependent:
                if name != variable and Space(jets.independent, (variable,), jets.indices).jet(name):
                    raise CaseError(f"'{name}' means a derivative of {variable}; choose another name", key=key)
            owner[name] = key
