"""The generators of a differential equation, in the basis and under the names that
people use.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import sympy as sp

from ... import limits
from ...cases.case import Case, case_of, model_of
from ...cases.model import Model
from ...cases.tables import Formulas
from ...formulas.calculus import names_in, names_in_all, partial_derivative
from ...formulas.isolate import is_polynomial
from ...formulas.printer import text
from ...grids.spacings import step_formulas
from ...groups.prolongation import discrete_rate
from ...proofs.tidy import normal
from ..determining.algebra import SOME_WORK, PointAlgebra
from ..determining.equations import NotSolved
from ..symmetries import complement, null_fields, polynomial_fields
from .claims import Claim, Loss, written

# The highest degree that is searched, which is that of the heat equation's projective generator.
DEGREE = 3
# With more unknown coefficients than this, which take some seconds, the degree is lowered.
UNKNOWNS = 150
# With more generators than this beyond degree one, the algebra is taken to be infinite; below four
# dimensions no finite one has more.
HANDFUL = 6
Fields = list[Formulas]


def generators(case: Case, parameters: Sequence[str], notes: list[str]) -> Iterator[Claim]:
    """Claims for the symmetries of the differential equation that the case's own generators do not
    span.

    `parameters` are those that a change of units may scale.
    """
    model = model_of(case)
    variables = model.space.dependent + model.space.independent
    shifts = _among(
        model, [{v: sp.S.One} for v in (*model.space.independent, *model.space.dependent)], notes
    )
    scalings = (
        _among(model, [{v: sp.Symbol(v)} for v in names], notes)
        for names in (model.space.dependent, variables)
    )
    found = [*shifts, *chain(*scalings), *_polynomial(model, notes), *_not_polynomial(model, notes)]
    if parameters:  # a fixed one is a symbol only where a symmetry moves it
        free = model_of(
            case.replace(symmetries={"units": {name: name for name in parameters}}, local=None)
        )
        found += _among(free, [{v: sp.Symbol(v)} for v in (*parameters, *variables)], notes)
        model = free
    for field in complement(model, list(model_of(case).generators.values()), found):
        yield claim_of(model, field)


def _among(model: Model, basis: Fields, notes: list[str]) -> Fields:
    """A basis of the symmetries of the differential equation within the span of some vector
    fields.
    """
    return [
        field
        for _, field in null_fields(
            model, {str(k): f for k, f in enumerate(basis)}, "symmetry", notes
        )
    ]


def _polynomial(model: Model, notes: list[str]) -> Fields:
    """The symmetries with polynomial coefficients, apart from adding a solution to a linear
    equation's.

    Of an infinite algebra, only the generators that move the points independently of the data are
    taken. If those are still too many, only those of degree one are.
    """
    space = model.space
    count = len(space.independent + space.dependent)
    degree = next(
        (d for d in range(DEGREE, 1, -1) if count * math.comb(count + d, d) <= UNKNOWNS), 1
    )
    if count * (count + 1) > limits.SEARCH_UNKNOWNS:
        notes.append("with so many variables, only shifts and scalings were searched for")
        return []
    basis = [
        field
        for field in polynomial_fields(model, degree).values()
        if field.keys().isdisjoint(space.steps)
    ]
    simple = [field for field in basis if _is_projectable(model, field)]
    # Which of them are wanted is settled for one value of the parameters, which is far quicker.
    values = {
        name: f"{low + (high - low) / (2 + math.sqrt(k + 2)):.4g}"
        for k, (name, (low, high)) in enumerate(_ranges(model))
    }
    definite = (
        model_of(case_of(model).replace(parameters=dict(model.text.parameters) | values))
        if values
        else model
    )
    for chosen in (basis, simple, [field for field in simple if _degree(model, field) <= 1]):
        found = null_fields(
            definite, {str(k): field for k, field in enumerate(chosen)}, "symmetry", notes
        )
        found = [
            (weights, field) for weights, field in found if not _is_superposition(model, field)
        ]
        if not _looks_infinite(model, [field for _, field in found]):
            break
    if chosen is not basis and len(space.independent) > 1:
        notes.append(
            f"the equation has generators without end; `symmetries --search {degree}` lists more of"
            " them"
        )
    if not values:
        return [field for _, field in found]
    used = sorted({int(k) for weights, _ in found for k in weights})
    return [
        f
        for f in _among(model, [chosen[k] for k in used], notes)
        if not _is_superposition(model, f)
    ]


def _not_polynomial(model: Model, notes: list[str]) -> Fields:
    """The other solutions of the determining equations, without their families.

    The polynomial search comes first, since it gives the customary basis and the simplest members
    of the families.
    """
    try:
        fields, is_whole = PointAlgebra(model, SOME_WORK).basis()
    except (NotSolved, ArithmeticError):
        fields, is_whole = [], False
    if not is_whole:
        notes.append(
            "generators that are no polynomials may be missing; `symmetries --all` says more"
        )
    return fields


def _looks_infinite(model: Model, fields: Fields) -> bool:
    """True if these generators look like part of an infinite algebra.

    An ODE of first order always has one. No finite algebra moves the points by a cubic.
    """
    if (
        len(model.space.independent) == 1
        and max(map(model.space.order, model.equations.values())) == 1
    ):
        return True
    on_points = ({x: field.get(x, sp.S.Zero) for x in model.space.independent} for field in fields)
    return sum(_degree(model, f) > 1 for f in fields) > HANDFUL or any(
        _degree(model, f) > 2 for f in on_points
    )


def _ranges(model: Model) -> list[tuple[str, tuple[float, float]]]:
    return [(name, model.domain[name]) for name in model.text.parameters if name in model.domain]


def _degree(model: Model, field: Formulas, names: Sequence[str] = ()) -> float:
    """The total degree of a vector field in the named variables, by default in all. It is
    infinite if the field is no polynomial.
    """
    symbols = [sp.Symbol(name) for name in names or model.space.variables]
    if not all(is_polynomial(expr, symbol.name) for expr in field.values() for symbol in symbols):
        return math.inf
    return max(sp.Poly(expr, *symbols).total_degree() for expr in field.values())


def _is_projectable(model: Model, field: Formulas) -> bool:
    """True if a monomial field moves points independently of the data, or moves the data
    linearly.
    """
    moves_points = not field.keys().isdisjoint(model.space.independent)
    return _degree(model, field, model.space.dependent) <= (0 if moves_points else 1)


def _is_superposition(model: Model, field: Formulas) -> bool:
    """True if the field adds a fixed function to the solution of a PDE."""
    space = model.space
    is_added = field.keys() <= set(space.dependent) and not _degree(model, field, space.dependent)
    return is_added and len(space.independent) > 1


def claim_of(model: Model, field: Formulas) -> Claim:
    """The claim for a generator, with a positive leading sign, a name, and its action on the
    steps.
    """
    space = model.space
    order = [*space.parameters, *space.independent, *space.dependent]
    if next(field[name] for name in order if name in field).could_extract_minus_sign():
        field = {name: -expr for name, expr in field.items()}
    field = {name: expr for name, expr in field.items() if name not in space.steps}
    words = " + ".join(f"{_factor(expr)}∂{name}" for name, expr in field.items()).replace(
        "+ -", "- "
    )
    return Claim(
        "symmetries",
        _name(model, field),
        written(field | _on_steps(model, field)),
        _loss(model, field),
        words,
    )


def _factor(expr: sp.Expr) -> str:
    """A coefficient as it is written before ∂."""
    if expr == 1:
        return ""
    if expr == -1:
        return "-"
    if expr.is_Add:
        return f"({text(expr)}) "
    return f"{text(expr)} "


def _on_steps(model: Model, field: Formulas) -> Formulas:
    """The action on the step parameters: each is scaled as the difference of points that it stands
    for.
    """
    rates = {
        h: normal(discrete_rate(model.space, field, e) / e) for h, e in step_formulas(model).items()
    }
    return {
        h: rate * sp.Symbol(h)
        for h, rate in rates.items()
        if rate != 0 and names_in(rate) <= set(model.space.parameters)
    }


def _is_diagonal(model: Model, field: Formulas) -> bool:
    """Whether each variable is only shifted and scaled."""
    return (
        all(names_in(e).intersection(model.space.variables) <= {v} for v, e in field.items())
        and _degree(model, field) <= 1
    )


def _loss(model: Model, field: Formulas) -> Loss:
    """How worrying it is if a scheme loses this generator."""
    if _is_diagonal(model, field):
        return Loss.SUSPICIOUS
    on_points = {x: field[x] for x in model.space.independent if x in field}
    return Loss.GRID if on_points and not _is_diagonal(model, on_points) else Loss.USUAL


def _name(model: Model, field: Formulas) -> str:
    """The customary name of a generator, by the shape of its coefficients."""
    space, time = model.space, model.time
    points = [x for x in space.independent if x in field]
    data = [u for u in space.dependent if u in field]
    if parameters := [name for name in space.parameters if name in field]:
        return "_".join(["units", *parameters])
    if names_in_all(field.values()).isdisjoint(space.variables):
        return "_".join(["shift", *(points or data)])
    if _degree(model, field) == math.inf:
        return "_".join(["move", *points, *data])
    if _is_diagonal(model, field):
        if points:
            if points == list(space.independent):
                return "dilation"
            return "_".join(["stretch", *points])
        return "scale" if 1 < len(data) == len(space.dependent) else "_".join(["scale", *data])
    if name := _rotation_name(model, field, points, data):
        return name
    if (
        len(points) == 1
        and points != [time]
        and names_in(field[points[0]]).intersection(space.variables) == {time}
    ):
        return f"galilean_{points[0]}" if len(space.independent) > 2 else "galilean"
    if points and _degree(model, {x: field[x] for x in points}) == 2:
        return "projective"
    return "_".join(["shear", *points] if points else ["mix", *data])


def _rotation_name(model: Model, field: Formulas, points: list[str], data: list[str]) -> str | None:
    """The name of a rotation or a Lorentz boost of the `points`, or else of the `data`; None for
    any other field.
    """
    space = model.space
    turned = points or data
    if not points and len(data) > 2:
        is_skew = all(
            partial_derivative(field[a], b) == -partial_derivative(field[b], a)
            for a in data
            for b in data
        )
        return "rotation" if is_skew else None
    if len(turned) != 2:
        return None
    a, b = turned
    if (
        b not in names_in(field[a])
        or a not in names_in(field[b])
        or _degree(model, {a: field[a], b: field[b]}) != 1
    ):
        return None
    if not points:
        return "phase" if (a, b) in (space.complex or {}).values() else f"rotation_{a}{b}"
    is_boost = (
        partial_derivative(field[a], b).could_extract_minus_sign()
        == partial_derivative(field[b], a).could_extract_minus_sign()
    )
    kind = "lorentz" if is_boost else "rotation"
    is_only_one = len(space.independent) <= (3 if not is_boost and model.time == "t" else 2)
    return kind if is_only_one else kind + f"_{a}{b}".replace(model.time, "")


def kept_combinations(case: Case, lost: Sequence[str]) -> Iterator[tuple[str, Claim]]:
    """The combinations of lost generators that the scheme keeps, each with the generator that it
    can replace.
    """
    model = model_of(case)
    placed = {
        name: field
        for name, field in model.generators.items()
        if name in lost and not model.misplaced(name)
    }
    if len(placed) > 1:
        for weights, field in null_fields(model, placed, "invariance", []):
            yield next(iter(weights)), claim_of(model, field)
