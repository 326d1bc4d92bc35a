"""A case with its formulas parsed and checked against one another. The engine works on this."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

import sympy as sp
from sympy import Expr

from .. import limits
from ..arithmetic.balls import precision
from ..arithmetic.program import evaluate
from ..errors import CaseError, did_you_mean
from ..formulas.calculus import names_in, names_in_all, partial, substitute
from ..formulas.complex_parts import UNIT, parts_of
from ..formulas.functions import Abs
from ..formulas.parser import Scope, parse, parse_equation
from ..formulas.space import INDEX, Offset, Position, Space, at, corners, plus, split
from ..proofs.signs import signs_on
from ..proofs.tidy import is_zero
from .lattices import grid_equations, tied_indices
from .names import check_names, parts_named, steps_of
from .placement import has_fractions, misplaced, place_from, places_in, stored
from .solutions import solution_formulas
from .stages import with_shifts
from .tables import DiscreteMap, Field, Implementation, Limit
from .text import Text

T = TypeVar("T")
INEQUALITY = "(<=?|>=?|≤|≥|⩽|⩾)"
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
        check_names(case)
        self.fixed: Field = {}
        self.domain: dict[str, tuple[float, float]] = {}
        self.declared: dict[str, tuple[Expr, Expr]] = {}  # the ranges that [domain] gives
        self.pinned: Field = {}  # fixed parameters that a symmetry moves, and which so stay symbols
        self._complex = {name: parts_named(name) for name in case.complex} if case.complex else None
        self._read_parameters(
            {name for table in [*case.symmetries.values(), *case.discrete.values()] for name in table}
        )
        self._set_space(self._space())
        self.grid = {
            self.member(x, case.independent, "grid", "an independent variable"): h for x, h in case.grid.items()
        }
        self.lattice_text = grid_equations(self.space, self.grid) | dict(case.lattice)
        self._read_places()
        space = self.space
        self._read_domain()
        self.sign = signs_on({n: r for n, r in self.domain.items() if n not in self.unbounded}, space.steps)
        for name in case.define:
            self.scope.define(name)

        self.equations = self._equations("equation", "variable", "derivative")
        self.scheme = self._equations("scheme", "variable", "site", "step", "index")
        self.lattice = self._equations("lattice", "variable", "site", "step", "index")
        for name in self.scheme.keys() & self.lattice.keys():
            raise CaseError(f"'{name}' also names an equation in [scheme]", key=f"lattice.{name}")
        self.staged = with_shifts(space, self.scheme)  # the scheme, and the shifts of it that fix its stages
        self.tied, self.relative_lattice = tied_indices(space, self.lattice)
        self.when = [margin for text in case.when for margin in self._margins(text)]  # each is at least 0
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

    @property
    def unbounded(self) -> list[str]:
        """The stages, which take what values they must unless [domain] bounds them."""
        return [stage for stage in self.space.stages if stage not in self.declared]

    @property
    def parameters(self) -> list[str]:
        """All of them, with each complex one as its two parts."""
        return [part for name in self.text.parameters for part in self.real_names(name)]

    def real_names(self, name: str) -> tuple[str, ...]:
        return (self._complex or {}).get(name, (name,))

    def misplaced(self, name: str) -> str | None:
        """Why a symmetry has no meaning on the staggered values, if it has none."""
        if name in self.generators:
            return misplaced(self.space, self.generators[name])
        return misplaced(self.space, self.discrete[name].moves, self.discrete[name])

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
        """Parse a real formula in which, besides parameters, only some kinds of symbol may stand."""
        real, *imaginary = self.parts(text, key, *allowed, equation=equation, scope=scope)
        if imaginary:
            raise CaseError("this must be real, but has an imaginary part; use re, im or abs", key=key)
        return real

    def parts(
        self, text: str, key: str, *allowed: str, equation: bool = False, scope: Scope | None = None
    ) -> list[Expr]:
        """The same for any formula: its real part, and its imaginary part if it has one."""
        with located(key):
            scope = scope or (self.smooth_scope if "derivative" in allowed else self.scope)
            expr = (parse_equation if equation else parse)(text, scope)
            for name in sorted(names_in(expr) - {UNIT.name}):
                if (kind := self.kind(name)) not in (*allowed, "parameter"):
                    raise CaseError(f"'{name.removeprefix(INDEX)}' is {_KINDS[kind]}, which cannot be used here")
                if split(name)[0] in self.space.stages and "derivative" in allowed:
                    raise CaseError(f"'{name}' is a stage, which only the scheme has")
            real, imaginary = parts_of(stored(expr, self.space))
            return [real] if is_zero(imaginary) else [real, imaginary]

    def by_part(self, name: str, text: str, key: str, *allowed: str, scope: Scope | None = None) -> Field:
        """The formula for a name, or for each part of a complex one."""
        names = self.real_names(name)
        if len(names) == 1:
            return {name: self.formula(text, key, *allowed, scope=scope)}
        return dict(zip(names, [*self.parts(text, key, *allowed, scope=scope), sp.S.Zero]))

    def member(self, name: str, known: Iterable[str], key: str, what: str) -> str:
        known = list(known)
        if name not in known and self.scope.resolve(name) not in known:
            hint = did_you_mean(name, known) or f" ({', '.join(known) or 'there are none'})"
            raise CaseError(f"'{name}' is not {what}{hint}", key=key)
        return name if name in known else self.scope.resolve(name)

    def constant(self, value: Any, key: str) -> Expr:
        real, imaginary = self._constant_parts(value, key)
        if imaginary != 0:
            raise CaseError(f"{value} is not a real number", key=key)
        return real

    def _constant_parts(self, value: Any, key: str) -> tuple[Expr, Expr]:
        known = self.fixed | self.pinned
        pairs = None if self._complex is None else {n: pair for n, pair in self._complex.items() if pair[0] in known}
        with located(key), precision(64):
            parts = parts_of(parse(str(value), Scope(Space((), (), (), complex=pairs), known)))
            if not all(math.isfinite(float(evaluate(part))) for part in parts):
                raise CaseError(f"{value} is not a real number of ordinary size")
            return parts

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
                self.domain |= dict.fromkeys(self.real_names(name), self._range(value, key))
                continue
            real, imaginary = self._constant_parts(value, key)
            if self._complex is not None and imaginary != 0:
                self._complex[name] = parts_named(name)
            (self.pinned if name in moved else self.fixed).update(zip(self.real_names(name), (real, imaginary)))

    def _space(self) -> Space:
        case = self.text
        dependent, stages = (
            tuple(p for name in names for p in self.real_names(name)) for names in (case.dependent, case.stages)
        )
        drawn = tuple(name for name in self.parameters if name not in self.fixed)
        return Space(
            case.independent, dependent, case.indices, steps_of(case), drawn, case.functions, stages, {}, self._complex
        )

    def _set_space(self, space: Space) -> None:
        self.space = space
        self.scope = Scope(space, self.fixed, self.text.define)
        self.smooth_scope = Scope(space, self.fixed, self.text.define, total=True)

    def _read_places(self) -> None:
        case, places = self.text, dict[str, Position]()
        for written, offsets in case.staggered.items():
            name = self.member(written, case.dependent + case.stages, "staggered", "a dependent variable or a stage")
            place = place_from(offsets, len(case.independent), f"staggered.{written}")
            places |= dict.fromkeys(self.real_names(name), place)
        tables = {"scheme": case.scheme, "lattice": case.lattice, "invariants": case.invariants}
        texts = {f"{table}.{name}": text for table, entries in tables.items() for name, text in entries.items()}
        if has_fractions([*texts.values(), *case.define.values()]):
            formulas = {}
            for key, text in texts.items():
                with located(key):
                    formulas[key] = parse_equation(text, self.scope)
            places = places_in(formulas, replace(self.space, staggered=places))
        if places := {name: place for name, place in places.items() if any(place)}:
            self._set_space(replace(self.space, staggered=places))

    @property
    def step_names(self) -> dict[str, str]:
        """In `when`, dx is the step in x, unless the case has a dx of its own."""
        space = self.space
        steps = {f"d{x}": self.grid.get(x, f"{at(x, space.unit(i))} - {x}") for i, x in enumerate(space.independent)}
        return {name: step for name, step in steps.items() if name not in self.scope.declared}

    def _margins(self, text: str) -> list[Expr]:
        """By how much an inequality holds."""
        first, *rest = re.split(INEQUALITY, text)
        if not rest:
            raise CaseError(f'expected an inequality such as "k/h <= 1", found {text[:60]!r}', key="when")
        scope = replace(self.scope, defines=self.step_names | dict(self.text.define))
        sides = [self.formula(side, "when", "variable", "site", "step", scope=scope) for side in [first, *rest[1::2]]]
        return [b - a if mark[0] in "<≤⩽" else a - b for a, mark, b in zip(sides, rest[::2], sides[1:])]

    def _read_domain(self) -> None:
        space = self.space
        self.domain |= dict.fromkeys(space.variables, DEFAULT_RANGE)
        for name, bounds in self.text.domain.items():
            key = f"domain.{name}"
            for part in self.real_names(self.scope.resolve(name)):
                jet = space.jet(part)
                known = (
                    space.derivative(*jet)
                    if jet
                    else self.member(part, space.variables + space.steps, key, "a variable")
                )
                self.domain[known] = self._range(bounds, key)
                self.declared[known] = (self.constant(bounds[0], key), self.constant(bounds[1], key))

    def exact_domain(self, name: str) -> tuple[Expr, Expr]:
        """The ends of a variable's range, with 2*pi kept as that."""
        return self.declared.get(name, (sp.Rational(DEFAULT_RANGE[0]), sp.Rational(DEFAULT_RANGE[1])))

    def _equations(self, table: str, *allowed: str) -> Field:
        """A complex equation is two real ones."""
        equations = {}
        is_value = table == "scheme" and "operator" in (self.text.implementation or ())  # of the operator's result
        for name, text in (self.lattice_text if table == "lattice" else getattr(self.text, table)).items():
            parts = self.parts(text, f"{table}.{name}", *allowed, equation=True)
            parts = [part for part in parts if is_value or not is_zero(part)] if len(parts) == 2 else parts
            for label, residual in zip([name] if len(parts) == 1 else [f"{name} (re)", f"{name} (im)"], parts):
                if not names_in(residual) and not (is_value and len(parts) == 2):
                    cause = "the two sides are identical" if residual == 0 else "no variable is left in this equation"
                    raise CaseError(f"{cause}, so it says nothing about the unknowns", key=f"{table}.{name}")
                # E^2 = 0 and |E| = 0 are E = 0, but have no slope to project or to measure along.
                while not is_value and (isinstance(residual, Abs) or (residual.is_Pow and residual.exp.is_positive)):
                    residual = residual.args[0]
                equations[label] = residual
        return equations

    def _named(self, written: str, among: Iterable[str], key: str) -> str:
        """A real name among some, or a complex one whose parts are."""
        among = list(among)
        wholes = [name for name, pair in (self._complex or {}).items() if pair[0] in among]
        return self.member(written, [*wholes, *among], key, "a variable or a step")

    def _moves(self, table: Mapping[str, str], key: str) -> Field:
        space, moves = self.space, Field()
        for written, text in table.items():
            name = self._named(written, space.variables + space.constants, key)
            first = self.real_names(name)[0]
            allowed = ("variable", "step") if first in space.variables else ("step",)
            moves |= self.by_part(name, text, f"{key}.{written}", *allowed)
            if first not in space.stages and not names_in(moves[first]).isdisjoint(space.stages):
                raise CaseError("only a stage's own formula may name a stage", key=f"{key}.{written}")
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
        return {
            *case.independent,
            *case.dependent,
            *self.space.steps,
            *case.stages,
            *case.parameters,
            *case.define,
            *case.functions,
        }

    def solution_as_written(self, table: Mapping[str, str], key: str) -> Field:
        space = self.space
        wholes = {self._named(written, space.variables + space.steps, key): written for written in table}
        owners = {part: name for name in wholes for part in self.real_names(name)}

        def parsed(part: str, scope: Scope) -> Expr:
            name = owners[part]
            allowed = ("variable", "step", "index") if part in space.variables else ("step",)
            return self.by_part(name, table[wholes[name]], f"{key}.{wholes[name]}", *allowed, scope=scope)[part]

        return solution_formulas(self.scope, owners, parsed)

    def solution(self, table: Mapping[str, str], key: str, *, complete: bool = True) -> Field:
        """Formulas for some variables and steps, in terms of indices, constants and the variables left out."""
        space, given = self.space, self.solution_as_written(table, key)
        missing = [name for name in space.independent + space.dependent if name not in given]
        uses = {name: sorted(names_in(expr) & given.keys()) for name, expr in given.items()}
        try:
            for name in TopologicalSorter(uses).static_order():
                given[name] = substitute(given[name], given)
        except CycleError as error:
            if not missing:  # otherwise the solution is implicit, as u = f(x - u*t) is
                raise CaseError(f"the formulas are cyclic: {' -> '.join(error.args[1])}", key=key) from None
        if space.staggered and any(misplaced(space, {name: expr}) for name, expr in given.items()):
            raise CaseError("staggered values lie apart, so their solution cannot be implicit", key=key)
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
            labels = [
                part
                for n in basis["on"]
                for part in ([f"{n} (re)", f"{n} (im)"] if f"{n} (re)" in self.system else [n])
            ]
            return tuple(self.member(name, self.system, "basis.on", "a lattice equation") for name in labels)
        return tuple(name for name, expr in self.lattice.items() if not self.space.names_dependent(expr))

    def _limit(self) -> Limit:
        space, table, scale = self.space, self.text.limit or {}, {}
        for name, power in table.get("scale", {}).items():
            if name not in space.indices and name in space.independent:
                name = space.indices[space.independent.index(name)]
            scale[self.member(name, space.indices, "limit.scale", "a lattice index")] = power
        order = math.inf if table.get("order") == "exact" else table.get("order")
        return Limit(tuple(scale.get(name, 1) for name in space.indices), order, table.get("spacing") == "smooth")

    def _stencil(self) -> list[Offset]:
        """The sites that scheme, lattice and invariants use."""
        space = self.space
        for site in self.text.stencil:
            if len(site) != len(space.origin):
                raise CaseError(f"wrong number of offsets in {list(site)}: it needs {len(space.origin)}", key="stencil")
        names = names_in_all([*self.staged.values(), *self.lattice.values(), *self.invariants.values(), *self.when])
        used = space.sites(names)
        for name in (name for name in names if split(name)[0] in space.staggered):  # the sites that it lies between
            used += [site for site, _ in corners(plus(space.site(name) or (), space.place(split(name)[0])))]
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
        code, space = self.text.implementation, self.space
        if code is None:
            return None
        for pair in (("call", "command"), ("time", "operator")):
            if sum(bool(code.get(key)) for key in pair) != 1:
                raise CaseError(f"give exactly one of '{pair[0]}' and '{pair[1]}'", key="implementation")
        if "boundary" in code and code.get("halo"):
            raise CaseError("give 'boundary' or 'halo', not both", key="implementation")
        for key, needs in (("levels", "time"), ("rhs", "time"), ("rhs", "call"), ("at", "operator")):
            if key in code and needs not in code:
                raise CaseError(f"this key needs '{needs}'", key=f"implementation.{key}")
        if "rhs" in code and (len(space.independent) > 1 or not self.equations):
            raise CaseError(
                "only an ordinary differential equation in [equation] has a right side", key="implementation.rhs"
            )
        settings = {key: value for key, value in code.items() if key != "boundary"}
        if "time" in code:
            settings["time"] = self.member(
                code["time"], space.independent, "implementation.time", "an independent variable"
            )
        else:
            settings |= self._operator(code["operator"], code.get("at", ()))
        return Implementation(**settings, periodic="boundary" in code)

    def _operator(self, written: str | Sequence[str], at: Sequence[Any]) -> dict[str, Any]:
        texts = [written] if isinstance(written, str) else written
        results = [self.parts(text, "implementation.operator", "variable", "derivative") for text in texts]
        places = at if at and isinstance(at[0], tuple) else [at or self.space.origin] * len(texts)
        if len(places) != len(texts):
            raise CaseError(f"give one place, or one for each of the {len(texts)} results", key="implementation.at")
        places = [place_from(place, len(self.space.origin), "implementation.at") for place in places]
        return {
            "operator": tuple(part for parts in results for part in parts),
            "at": tuple(place for parts, place in zip(results, places) for _ in parts),
            "results": tuple(map(len, results)),
        }
