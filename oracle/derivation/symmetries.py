"""The symmetries that a scheme keeps, within the span of given or polynomial generators.

Invariance is linear in the generator, so they are the null space of the conditions at random
points.
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement
from random import Random

import sympy as sp
from sympy import Expr

from .. import limits
from ..arithmetic.balls import ZERO, Point, precision
from ..arithmetic.echelon import Echelon, Row, is_finite
from ..arithmetic.program import Program, System
from ..arithmetic.recognition import exact_table
from ..cases.case import Case, CaseLike, load, model_of
from ..cases.model import Model
from ..cases.staggered import misplaced
from ..cases.tables import Formulas
from ..checks.suite import check
from ..checks.symmetry.algebra import combination
from ..errors import CaseError
from ..formulas.calculus import has_kinks, names_in_all
from ..formulas.printer import text
from ..groups.prolongation import continuous_rate, on_sites
from ..proofs.tidy import tidy
from ..sampling.draws import Draws, RandomDraws
from ..sampling.jets import LocalSolutions, jet_on_solution
from ..sampling.spans import Span
from ..sampling.stages import Stages
from ..sampling.stencils import stencils_on
from ..sampling.trials import NOT_REAL, Skipped

Generator = Mapping[str, str]
# The weights of a combination, and the vector field that they give.
Combination = tuple[dict[str, Expr], Formulas]
_SUBJECTS = {"invariance": "the scheme", "symmetry": "the differential equation"}
# From random draws and parameter values to the rows of the linear conditions at one point.
DeterminingRows = Callable[[Draws, Point], list[Row] | Skipped]


@dataclass(frozen=True)
class Symmetries:
    """What `find_symmetries` found. Each generator is a table of its coefficients by variable.

    If the result is not `complete`, `message` says what could not be found.
    """

    # The generators of the scheme, or of the differential equation if there is no scheme.
    generators: tuple[Generator, ...]
    # The same in terms of the declared generators, where those were searched.
    combinations: tuple[str, ...]
    equation: tuple[Generator, ...]  # the differential equation's
    # Generators that, together with the scheme's, span those of the differential equation.
    lost: tuple[Generator, ...]
    complete: bool
    message: str

    def to_json(self) -> str:
        return json.dumps(vars(self), indent=1)


def find_symmetries(case: CaseLike, *, search: int | None = None) -> Symmetries:
    """The subalgebra that a scheme keeps: of the declared generators' span, or of all with
    polynomial coefficients.

    >>> find_symmetries("wave-standard").combinations
    ('shift_x', 'shift_t')

    `search` is the polynomials' greatest total degree. Each generator found is verified by the
    oracle's checks.
    """
    case = load(case)
    model = model_of(case)
    if not model.system and not model.equations:
        raise CaseError(
            "there is neither a [scheme] nor an [equation] to find the symmetries of",
            file=model_of(case).origin.source,
        )
    if search is None and not model.generators:
        raise CaseError(
            "no generator is declared; search for polynomial ones with --search DEGREE",
            file=model_of(case).origin.source,
            key="symmetries",
        )
    basis = _declared_fields(model) if search is None else polynomial_fields(model, search)
    if search is None:
        span = Span(model, basis, [], Random(0))
        if span.dependent is not None:
            raise CaseError(
                f"'{span.dependent}' is a combination of the generators before it",
                file=model_of(case).origin.source,
                key="symmetries",
            )
    notes: list[str] = []
    smooth = {
        name: field
        for name, field in basis.items()
        if search is None or field.keys() <= set(model.space.variables)
    }
    of_equation = _kept(case, smooth, "symmetry", notes) if model.equations else []
    placed = {name: field for name, field in basis.items() if not misplaced(model.space, field)}
    of_scheme = (
        _kept(case, placed, "invariance", notes)
        if model.scheme or not model.equations
        else of_equation
    )
    lost = complement(model, [field for _, field in of_scheme], [field for _, field in of_equation])

    def written(fields: list[Formulas]) -> tuple[Generator, ...]:
        return tuple({name: text(expr) for name, expr in field.items()} for field in fields)

    return Symmetries(
        written([field for _, field in of_scheme]),
        tuple(combination(weights) for weights, _ in of_scheme if search is None),
        written([field for _, field in of_equation]),
        written(lost),
        not notes,
        "; ".join(notes) or "verified by the checks symmetry and invariance",
    )


def _declared_fields(model: Model) -> dict[str, Formulas]:
    """The case's generators without their action on the stages, which are solved for again."""
    stages = model.space.stages
    return {
        name: {x: e for x, e in field.items() if x not in stages}
        for name, field in model.generators.items()
    }


def polynomial_fields(model: Model, degree: int) -> dict[str, Formulas]:
    """A basis of the vector fields with polynomial coefficients up to this degree, and linear ones
    on the steps.
    """
    space = model.space
    variables = model.space.independent + model.space.dependent
    count = len(variables) * math.comb(len(variables) + max(degree, 0), len(variables))
    if degree < 0 or count > limits.SEARCH_UNKNOWNS:
        raise CaseError(
            f"search={degree} must be at least 0, and give at most {limits.SEARCH_UNKNOWNS} unknown"
            " coefficients"
        )
    symbols = [sp.Symbol(name) for name in variables]
    fields = [
        {name: sp.Mul(*m)}
        for d in range(degree + 1)
        for m in combinations_with_replacement(symbols, d)
        for name in variables
    ]
    fields += [{step: sp.Symbol(other)} for step in space.steps for other in space.steps]
    return {str(i): field for i, field in enumerate(fields)}


def _scheme_conditions(model: Model, basis: Mapping[str, Formulas]) -> DeterminingRows:
    """The conditions for keeping the scheme: each residual's rate along each field, on a random
    stencil.
    """
    stencils = stencils_on(model, model.system)
    equations = model.staged | model.lattice
    gradients = System(equations.values(), [*stencils.names, *model.space.parameters])
    stages = Stages(model, equations, model.space.stages) if model.space.stages else None
    fields = {name: on_sites(model.space, field, stencils.sites) for name, field in basis.items()}
    program = Program(expr for field in fields.values() for expr in field.values())

    def rows(draws: Draws, parameters: Point) -> list[Row] | Skipped:
        point = stencils.draw(draws, parameters)
        if isinstance(point, Skipped):
            return point
        flat = iter(program(point))
        values = {name: [(x, next(flat)) for x in field] for name, field in fields.items()}
        found: list[Row] = [
            {n: sum((g[x] * v for x, v in pairs if x in g), ZERO) for n, pairs in values.items()}
            for g in gradients(point)[1]
        ]
        if stages is None:
            return found
        # The keys are wrapped in tuples, which keeps them apart from the names of the stages.
        tagged = ({(name,): rate for name, rate in row.items()} for row in found)
        left = stages.eliminate(point, dict(zip(equations, tagged)))
        if left is None:
            return NOT_REAL
        return [{n: row.get((n,), ZERO) for n in basis} for row in left[1].values()]

    return rows


def _equation_conditions(model: Model, basis: Mapping[str, Formulas]) -> DeterminingRows:
    """The conditions for keeping the differential equations, on the jet of a random local
    solution.
    """
    rates = [
        continuous_rate(model.space, field, expr)
        for expr in model.equations.values()
        for field in basis.values()
    ]
    solver = LocalSolutions(model)
    program = Program(rates)
    exprs = [*model.equations.values(), *rates]

    def rows(draws: Draws, parameters: Point) -> list[Row] | Skipped:
        point = jet_on_solution(solver, draws, exprs, parameters)
        if isinstance(point, Skipped):
            return point
        flat = iter(program(point))
        return [{name: next(flat) for name in basis} for _ in model.equations]

    return rows


def _kept(
    case: Case, basis: Mapping[str, Formulas], kind: str, notes: list[str]
) -> list[Combination]:
    """The combinations from `null_fields` that also pass the check `kind` with finite elements."""
    found = []
    for weights, field in null_fields(model_of(case), basis, kind, notes):
        written = {x: text(expr) for x, expr in field.items()}
        trial = case.replace(
            symmetries={"found": written},
            implementation=None,
            expect=None,
            discrete=None,
            local=None,
        )
        result = check(trial, only=f"{kind}:found", trials=60).results[0]
        if result.ok:
            found.append((weights, field))
        else:
            notes.append(
                f"{written} keeps {_SUBJECTS[kind]} to first order, but is left out:"
                f" {result.message}"
            )
    return found


def null_fields(
    model: Model, basis: Mapping[str, Formulas], kind: str, notes: list[str]
) -> list[Combination]:
    """A basis of the combinations of `basis` that meet the infinitesimal condition of the check
    `kind`.

    `kind` is "invariance" for the scheme, and "symmetry" for the differential equation.
    """
    names = list(basis)
    equations = list((model.system if kind == "invariance" else model.equations).values())
    conditions = (_scheme_conditions if kind == "invariance" else _equation_conditions)(
        model, basis
    )
    used = names_in_all(
        [*equations, *(expr for field in basis.values() for expr in field.values())]
    )
    ranges = {
        n: model.domain[n]
        for n in model.space.parameters
        if n in used and not any(n in f for f in basis.values()) and n in model.domain
    }
    obstacle = "its coefficients could not be recognised as exact formulas"

    def null_space(parameters: Point) -> dict[tuple[int, str], object] | None:
        nonlocal obstacle
        echelon = Echelon(prefer=names.index)
        draws = RandomDraws(Random(0))
        idle = 0
        misses = 0
        while idle < (60 if has_kinks(equations) else 8):
            rows = conditions(draws, parameters)
            if isinstance(rows, Skipped) or not is_finite(rows):
                if (misses := misses + 1) > 300:
                    obstacle = (
                        str(rows)
                        if isinstance(rows, Skipped)
                        else "the formulas are not real in this domain"
                    )
                    return None
                continue
            pivots = [echelon.add(row) for row in rows]
            idle = idle + 1 if all(pivot is None for pivot in pivots) else 0
            misses = 0
        return {
            (i, name): entry
            for i, vector in enumerate(echelon.null_space(names))
            for name, entry in vector.items()
        }

    with precision(800 + 12 * len(names)):
        table = exact_table(null_space, ranges)
    if table is None:
        notes.append(f"the symmetries of {_SUBJECTS[kind]} were not found: {obstacle}")
        return []
    found = []
    for i in sorted({i for i, _ in table}):
        weights = {name: table[i, name] for name in names if (i, name) in table}
        scale = sp.lcm([weight.as_numer_denom()[1] for weight in weights.values()])
        weights = {name: tidy(weight * scale) for name, weight in weights.items()}
        field = {
            x: sp.Add(*(k * basis[n].get(x, 0) for n, k in weights.items()))
            for x in model.space.variables + model.space.constants
        }
        found.append(
            (weights, {x: short for x, expr in field.items() if (short := tidy(expr)) != 0})
        )
    return found


def complement(model: Model, kept: list[Formulas], wanted: list[Formulas]) -> list[Formulas]:
    """The fields of `wanted` that are needed to extend the span of `kept`, ignoring their action on
    the steps.
    """

    def moving(field: Formulas) -> Formulas:
        return {name: expr for name, expr in field.items() if name not in model.space.steps}

    have = [moving(field) for field in kept]
    lost = []
    for field in wanted:
        if not Span(
            model, {str(i): f for i, f in enumerate(have)}, [moving(field)], Random(0)
        ).holds(moving(field)):
            have.append(moving(field))
            lost.append(field)
    return lost
