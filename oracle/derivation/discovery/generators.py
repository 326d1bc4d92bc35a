"""The polynomial generators of a differential equation, in the basis and under the names that people use."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import sympy as sp

from ... import limits
from ...cases.case import Case, case_of, model_of
from ...cases.model import Model
from ...cases.tables import Field
from ...formulas.calculus import names_in, names_in_all, partial
from ...formulas.printer import text
from ...grids.spacings import step_formulas
from ...groups.prolongation import discrete_rate
from ...proofs.tidy import normal
from ..symmetries import complement, null_fields, polynomial_fields
from .claims import Claim, Loss, written

DEGREE = 3  # that of the heat equation's projective generator
UNKNOWNS = 150  # coefficients, which take some seconds: with more, the degree is lowered
HANDFUL = 6  # generators beyond the first degree. Finite algebras have no more, short of four dimensions
Fields = list[Field]


def generators(case: Case, parameters: Sequence[str], notes: list[str]) -> Iterator[Claim]:
    """Those that the case's own do not span. `parameters` are those that a change of units may move."""
    model = model_of(case)
    variables = model.space.dependent + model.space.independent
    shifts = _among(model, [{v: sp.S.One} for v in (*model.space.independent, *model.space.dependent)], notes)
    scalings = (
        _among(model, [{v: sp.Symbol(v)} for v in names], notes) for names in (model.space.dependent, variables)
    )
    found = [*shifts, *chain(*scalings), *_polynomial(model, notes)]
    if parameters:  # a fixed one is a symbol only where a symmetry moves it
        free = model_of(case.replace(symmetries={"units": {name: name for name in parameters}}, local=None))
        found += _among(free, [{v: sp.Symbol(v)} for v in (*parameters, *variables)], notes)
        model = free
    for field in complement(model, list(model_of(case).generators.values()), found):
        yield claim_of(model, field)


def _among(model: Model, basis: Fields, notes: list[str]) -> Fields:
    return [field for _, field in null_fields(model, {str(k): f for k, f in enumerate(basis)}, "symmetry", notes)]


def _polynomial(model: Model, notes: list[str]) -> Fields:
    """Adding a solution to a linear equation's is left to [solutions]. Of an infinite algebra, only the generators
    that move the points regardless of the data are taken, and if those are still too many, those of degree one.
    """
    space = model.space
    count = len(space.independent + space.dependent)
    degree = next((d for d in range(DEGREE, 1, -1) if count * math.comb(count + d, d) <= UNKNOWNS), 1)
    if count * (count + 1) > limits.SEARCH_UNKNOWNS:
        notes.append("with so many variables, only shifts and scalings were searched for")
        return []
    basis = [field for field in polynomial_fields(model, degree).values() if field.keys().isdisjoint(space.steps)]
    simple = [field for field in basis if _is_projectable(model, field)]
    # Which of them are wanted is settled for one value of the parameters, which is far quicker.
    values = {
        name: f"{low + (high - low) / (2 + math.sqrt(k + 2)):.4g}"
        for k, (name, (low, high)) in enumerate(_ranges(model))
    }
    definite = model_of(case_of(model).replace(parameters=dict(model.text.parameters) | values)) if values else model
    for chosen in (basis, simple, [field for field in simple if _degree(model, field) <= 1]):
        found = null_fields(definite, {str(k): field for k, field in enumerate(chosen)}, "symmetry", notes)
        found = [(weights, field) for weights, field in found if not _is_superposition(model, field)]
        if not _is_endless(model, [field for _, field in found]):
            break
    if chosen is not basis and len(space.independent) > 1:
        notes.append(f"the equation has generators without end; `symmetries --search {degree}` lists more of them")
    if not values:
        return [field for _, field in found]
    used = sorted({int(k) for weights, _ in found for k in weights})
    return [f for f in _among(model, [chosen[k] for k in used], notes) if not _is_superposition(model, f)]


def _is_endless(model: Model, fields: Fields) -> bool:
    """That of an ODE of first order always is. No finite one moves the points by a cubic."""
    if len(model.space.independent) == 1 and max(map(model.space.order, model.equations.values())) == 1:
        return True
    on_points = ({x: field.get(x, sp.S.Zero) for x in model.space.independent} for field in fields)
    return sum(_degree(model, f) > 1 for f in fields) > HANDFUL or any(_degree(model, f) > 2 for f in on_points)


def _ranges(model: Model) -> list[tuple[str, tuple[float, float]]]:
    return [(name, model.domain[name]) for name in model.text.parameters if name in model.domain]


def _degree(model: Model, field: Field, names: Sequence[str] = ()) -> int:
    symbols = [sp.Symbol(name) for name in names or model.space.variables]
    return max(sp.Poly(expr, *symbols).total_degree() for expr in field.values())


def _is_projectable(model: Model, field: Field) -> bool:
    return _degree(model, field, model.space.dependent) <= field.keys().isdisjoint(model.space.independent)


def _is_superposition(model: Model, field: Field) -> bool:
    space = model.space
    is_added = field.keys() <= set(space.dependent) and not _degree(model, field, space.dependent)
    return is_added and len(space.independent) > 1


def claim_of(model: Model, field: Field) -> Claim:
    space = model.space
    order = [*space.parameters, *space.independent, *space.dependent]
    if next(field[name] for name in order if name in field).could_extract_minus_sign():
        field = {name: -expr for name, expr in field.items()}
    field = {name: expr for name, expr in field.items() if name not in space.steps}
    words = " + ".join(f"{_factor(expr)}∂{name}" for name, expr in field.items()).replace("+ -", "- ")
    return Claim(
        "symmetries", _name(model, field), written(field | _on_steps(model, field)), _loss(model, field), words
    )


def _factor(expr: sp.Expr) -> str:
    return "" if expr == 1 else "-" if expr == -1 else f"({text(expr)}) " if expr.is_Add else f"{text(expr)} "


def _on_steps(model: Model, field: Field) -> Field:
    """A step is scaled as the difference that it stands for is."""
    rates = {h: normal(discrete_rate(model.space, field, e) / e) for h, e in step_formulas(model).items()}
    return {
        h: rate * sp.Symbol(h)
        for h, rate in rates.items()
        if rate != 0 and names_in(rate) <= set(model.space.parameters)
    }


def _is_diagonal(model: Model, field: Field) -> bool:
    """Whether each variable is only shifted and scaled."""
    return (
        all(names_in(e).intersection(model.space.variables) <= {v} for v, e in field.items())
        and _degree(model, field) <= 1
    )


def _loss(model: Model, field: Field) -> Loss:
    if _is_diagonal(model, field):
        return Loss.SUSPICIOUS
    on_points = {x: field[x] for x in model.space.independent if x in field}
    return Loss.GRID if on_points and not _is_diagonal(model, on_points) else Loss.USUAL


def _name(model: Model, field: Field) -> str:
    space, time = model.space, model.time
    points, data = ([v for v in names if v in field] for names in (space.independent, space.dependent))
    if parameters := [name for name in space.parameters if name in field]:
        return "_".join(["units", *parameters])
    if names_in_all(field.values()).isdisjoint(space.variables):
        return "_".join(["shift", *(points or data)])
    if _is_diagonal(model, field):
        if points:
            return "dilation" if points == list(space.independent) else "_".join(["stretch", *points])
        return "scale" if 1 < len(data) == len(space.dependent) else "_".join(["scale", *data])
    mixes = {(a, b) for a in field for b in space.variables if a != b and b in names_in(field[a])}
    turned = points or data
    if not points and len(data) > 2 and all(partial(field[a], b) == -partial(field[b], a) for a in data for b in data):
        return "rotation"
    if (
        len(turned) == 2
        and {(turned[0], turned[1]), (turned[1], turned[0])} <= mixes
        and _degree(model, {v: field[v] for v in turned}) == 1
    ):
        a, b = turned
        if not points:
            return "phase" if (a, b) in (space.complex or {}).values() else f"rotation_{a}{b}"
        is_boost = partial(field[a], b).could_extract_minus_sign() == partial(field[b], a).could_extract_minus_sign()
        suffix = f"_{a}{b}".replace(time, "") * (len(space.independent) > (2 if is_boost else 2 + (time == "t")))
        return ("lorentz" if is_boost else "rotation") + suffix
    if len(points) == 1 and points != [time] and names_in(field[points[0]]).intersection(space.variables) == {time}:
        return "galilean" + f"_{points[0]}" * (len(space.independent) > 2)
    if points and _degree(model, {x: field[x] for x in points}) == 2:
        return "projective"
    return "_".join(["shear" if points else "mix", *turned])


def kept_combinations(case: Case, lost: Sequence[str]) -> Iterator[tuple[str, Claim]]:
    """A scheme may keep a combination of generators of which it loses each. It can take the place of the first."""
    model = model_of(case)
    placed = {name: field for name, field in model.generators.items() if name in lost and not model.misplaced(name)}
    for weights, field in null_fields(model, placed, "invariance", []) if len(placed) > 1 else ():
        yield next(iter(weights)), claim_of(model, field)
