"""Deriving a complete set of invariants, and the invariant manifolds, from the generators alone."""

import json
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import islice
from random import Random
from typing import Any

from sympy import Expr

from ..arithmetic.balls import Point, bits_for, precision
from ..arithmetic.program import Program
from ..cases.case import Case, CaseLike, load, model_of
from ..cases.tables import Formulas
from ..checks.core.context import claimed_generators
from ..checks.suite import check
from ..errors import CaseError
from ..formulas.calculus import size, substitute
from ..formulas.printer import text
from ..groups.sample_points import sample_points
from ..proofs.tidy import normal
from ..sampling.manifold import Manifold
from .frames import Frame, frames
from .manifolds import candidates
from .shortening import shortened


@dataclass(frozen=True)
class Invariants:
    """What `find_invariants` found.

    `count` is the number of independent invariants: the `dimension` of the manifold M of stencils,
    less the `rank` of the prolonged generators. `manifolds` are invariant equations. If the result
    is not `complete`, `invariants` is empty and `message` says why.
    """

    dimension: int
    rank: int
    count: int
    invariants: Mapping[str, str]
    manifolds: tuple[str, ...]
    complete: bool
    message: str

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1)


def find_invariants(case: CaseLike, *, timeout: float = 20) -> Invariants:
    """The invariants of a case's generators on its stencil, verified by the `invariant` and `basis`
    checks.

    >>> dict(find_invariants("linear-ode").invariants)
    {'I1': 'x', 'I2': 'x[1]'}

    The search for closed forms stops after `timeout` seconds.
    """
    start = time.monotonic()
    case = load(case)
    model = model_of(case)
    kept = claimed_generators(model)
    for name in model.generators:
        if model.misplaced(name) and not kept:
            cause = f"it has no meaning on this staggered grid: {model.misplaced(name)}"
            raise CaseError(cause, file=model.origin.source, key=f"symmetries.{name}")
    if not kept:
        raise CaseError(
            "there is no generator to find the invariants of",
            file=model_of(case).origin.source,
            key="symmetries",
        )
    bare = case.replace(
        symmetries={
            name: {x: e for x, e in case.symmetries[name].items() if x not in case.stages}
            for name in kept
        },
        **_without_stages(case),
        local=[name for name in case.local if name in kept],
        stencil=model.sites,
        basis={"on": (case.basis or {}).get("on") or model.on},
        **dict.fromkeys(
            ("invariants", "discrete", "solutions", "transformations", "implementation", "expect")
        ),
    )
    model = model_of(bare)
    manifold = Manifold(model, model.generators, Random(0), 24)
    if not manifold.points:
        return Invariants(0, 0, 0, {}, (), False, f"M could not be sampled: {manifold.obstacle}")
    dimension = manifold.dimension()
    rank = manifold.rank()
    if leaving := manifold.leaving():
        message = (
            f"{leaving[0]} does not keep the equation '{leaving[1]}', so it does not act on M;"
            " change `on` in [basis]"
        )
        return Invariants(dimension, rank, dimension - rank, {}, (), False, message)
    found = (
        _closed_forms(bare, manifold, dimension - rank, start + timeout) if dimension > rank else {}
    )
    is_late = time.monotonic() - start >= timeout / 2  # the search for frames has half of it
    ending = (
        f"within {timeout:g} s"
        if is_late
        else "by any of the normalisations that are tried; more time will not help"
    )
    manifolds = tuple(
        text(e)
        for e, base in candidates(manifold, max(start + timeout, time.monotonic() + 3))
        if _is_kept(bare, e, base)
    )
    message = "verified by the checks invariant, basis and invariance"
    if found is None:
        message = f"no closed form was found for a complete set of invariants {ending}"
        if not check(bare, only="algebra")["algebra"].details.get("closed", True):
            message += (
                "; the generators do not close under the bracket, so there may be fewer than the"
                " count"
            )
    return Invariants(
        dimension, rank, dimension - rank, found or {}, manifolds, found is not None, message
    )


def _without_stages(case: Case) -> dict[str, Any]:
    """The fields that remove a case's stages, which are no coordinates of the stencil since the
    scheme gives them.
    """
    model = model_of(case)
    places = {u: [*map(float, model.space.place(model.real_names(u)[0]))] for u in case.dependent}
    staggered = {u: place for u, place in places.items() if any(place)} or None
    if not case.stages:
        return {"staggered": staggered}
    if not model.scheme.keys().isdisjoint(model.on):
        raise CaseError(
            "a scheme with stages cannot be part of M", file=model.origin.source, key="basis.on"
        )
    return dict.fromkeys(("stages", "scheme", "define", "when")) | {
        "staggered": staggered,
        "lattice": {label: text(model.lattice[label]) for label in case.lattice},
        "complex": [name for name in case.complex if name not in case.stages],
        "domain": {name: bounds for name, bounds in case.domain.items() if name not in case.stages},
    }


def _closed_forms(
    case: Case, manifold: Manifold, count: int, deadline: float
) -> dict[str, str] | None:
    """A verified table of `count` independent invariants, or None.

    The search runs with the linear equations of M solved, and failing that with every equation
    solved that can be.
    """
    linear = manifold.stencils.stencil_equations.linear
    solved = Formulas()
    for name, expr in manifold.stencils.explicit[0]:
        solved[name] = substitute(expr, solved)
    charts = [
        linear,
        *(
            [solved | {name: substitute(expr, solved) for name, expr in linear.items()}]
            if solved
            else []
        ),
    ]
    for chart in charts:
        coordinates = [name for name in manifold.coordinates if name not in chart]
        fields = [
            {n: normal(substitute(e, chart)) for n, e in field.items() if n in coordinates}
            for field in manifold.fields
        ]
        options: list[list[Expr]] = []
        with precision(bits_for(50)):
            # The other half of the time is for shortening.
            halfway = (time.monotonic() + deadline) / 2
            found = islice(frames(fields, coordinates, model_of(case).domain, halfway), 12)
            for frame in sorted(found, key=Frame.cost):
                exprs = _read_off(frame, manifold, deadline)
                if len(chosen := manifold.independent(exprs)) == count:
                    options.append([exprs[i] for i in chosen])
                    if len(options) == 2 or max(map(size, options[-1])) < 30:
                        break
        for exprs in sorted(options, key=lambda exprs: sum(map(size, exprs))):
            table = {f"I{i}": text(expr) for i, expr in enumerate(exprs, 1)}
            if check(case.replace(invariants=table), only=["invariant", "basis"]).ok:
                return table
    return None


def _read_off(frame: Frame, manifold: Manifold, deadline: float) -> list[Expr]:
    """A frame's invariants in shortened form, the shortest first.

    Forms that are real even on a tangled stencil are preferred.
    """

    def real_at(expr: Expr, points: list[Point]) -> bool:
        program = Program([expr])
        return all(program(point)[0].is_finite() for point in points)

    def real(expr: Expr) -> bool:
        expr = substitute(expr, frame.inner)
        return real_at(expr, manifold.points + sample_points(manifold.model.domain, [expr], 8))

    def redundant(expr: Expr, others: list[Expr]) -> bool:
        return len(others) not in manifold.independent(
            [substitute(e, frame.inner) for e in [*others, expr]], 1
        )

    exprs = (
        substitute(e, frame.inner)
        for e in shortened(list(frame.outer.values()), real, redundant, deadline)
    )
    return sorted((expr for expr in exprs if real_at(expr, manifold.points)), key=size)


def _is_kept(case: Case, expr: Expr, base: Formulas) -> bool:
    """True if the equation expr = 0, with the equations in `base`, passes the check of
    invariance.
    """
    model = model_of(case)
    written = {**case.scheme, **model.lattice_text}
    lattice = {label: written.get(label) or text(base[label]) for label in base}
    trial = case.replace(
        scheme={"@manifold": text(expr)},
        lattice=lattice,
        steps=model.space.steps,
        grid=None,
        when=None,
        basis=None,
        limit=None,
    )
    return check(trial, only="invariance", trials=30).ok
