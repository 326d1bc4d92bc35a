"""Hypothesis strategies for your own tests: stencils, group elements, constants and point transformations.

>>> from hypothesis import given
>>> @given(stencils("heat"), group_elements("heat"))
... def test_weak_invariance(stencil, g):
...     assert g(stencil).unsolved() == []

Where an example leaves the region in which a flow exists or a formula is real, it is discarded, as by `assume`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Literal, TypeVar

import mpmath
import sympy as sp
from flint import arb
from hypothesis import reject
from hypothesis import strategies as st

from .arithmetic.balls import ZERO, Point, bits_for, places_for, precision, show, to_mpmath
from .arithmetic.program import Program
from .arithmetic.zeros import Doubt, Residuals
from .cases.case import Case, CaseLike, load, model_of
from .checks.context import claimed_generators
from .errors import CaseError
from .formulas.calculus import names_in_all, substitute
from .formulas.printer import text
from .formulas.space import Offset, Space, at, split
from .groups.flows import flow_on
from .groups.transformation import Transformation
from .sampling.constants import draw_function, function_text, in_range
from .sampling.draws import Draws, roundest
from .sampling.elements import Subgroup
from .sampling.solutions import SolutionStencils
from .sampling.stages import stages_of, unlisted
from .sampling.stencils import stencils_on
from .sampling.trials import NOT_REAL, Skipped

__all__ = ["GroupElement", "Stencil", "functions", "group_elements", "parameters", "stencils", "transformations"]

T = TypeVar("T")
_DIGITS = 50
_BITS = bits_for(_DIGITS)


def _number(ball: Any) -> Any:
    with mpmath.workprec(_BITS):
        return to_mpmath(ball, mpmath.mp)


def _joined(parts: Sequence[arb]) -> Any:
    with mpmath.workprec(_BITS):
        return _number(parts[0]) if len(parts) == 1 else mpmath.mpc(*map(_number, parts))


class Stencil(Mapping[str, Any]):
    """Every variable at every site, with the steps and parameters: `stencil["u[1,0]"]` is an mpmath number of
    50 digits. A complex variable is listed by its parts, and can be asked for whole.
    """

    def __init__(self, case: Case, sites: Sequence[Offset], point: Point):
        self._case, self._sites, self._point = case, sites, point
        space = model_of(case).space
        self._names = [name for name in [*space.coordinates(sites), *space.constants] if name in point]

    def __getitem__(self, name: str) -> Any:
        variable, offset = split(name.replace(" ", ""))
        return _joined([self._point[at(part, offset)] for part in model_of(self._case).real_names(variable)])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        parts = [f"{name}={show(self._point[name])}" for name in self._names]
        with precision(_BITS):
            drawn = stencils_on(model_of(self._case), {}).constants.functions
            parts += [f"{name}={function_text(self._point, name, arity)}" for name, arity in drawn.items()]
        return f"Stencil({', '.join(parts)})"

    def _parts(self, formula: str) -> list[arb]:
        model = model_of(self._case)
        exprs = model.memo(
            ("formula", formula),
            lambda: model.parts(formula, "formula", "variable", "site", "step", "index", equation=True),
        )
        if missing := sorted(names_in_all(exprs).difference(self._point)):
            raise CaseError(f"{missing[0]} is not on this stencil", key="formula")
        with precision(_BITS):
            values = model.memo(("program", formula), lambda: Program(exprs))(self._point)
        return values if all(value.is_finite() for value in values) else reject()

    def value(self, formula: str) -> Any:
        """A formula on this stencil; for `a = b`, a − b."""
        return _joined(self._parts(formula))

    def agrees(self, other: "Stencil", formula: str, other_formula: str | None = None) -> bool:
        """Whether a formula has the same value on both stencils, to working precision."""
        pairs = list(zip_longest(self._parts(formula), other._parts(other_formula or formula), fillvalue=ZERO))
        with precision(_BITS):
            agree = all(ZERO in a - b for a, b in pairs)
            return reject() if agree and any((a - b).rad() > 1e-40 * (1 + abs(a)) for a, b in pairs) else agree

    def unsolved(self) -> list[str]:
        """The names of the scheme and lattice equations that do not hold on it."""
        model = model_of(self._case)
        with precision(_BITS):
            broken = model.memo("residuals", lambda: Residuals(model.system, _DIGITS)).judge(self._point)
        return reject() if isinstance(broken, Doubt) else list(broken)

    def transformed(self, transformation: Transformation) -> "Stencil":
        """Its image, which is a stencil of `transformation.image`."""
        forward = self._forward(transformation)
        with precision(_BITS):
            values = Program(forward.values())(self._point)
        if not all(value.is_finite() for value in values):
            reject()
        return Stencil(transformation.image, self._sites, self._point | dict(zip(forward, values)))

    def _forward(self, transformation: Transformation) -> dict[str, sp.Expr]:
        old, change = model_of(self._case).space, transformation._change
        steps = {name: expr for name, expr in change.forward.items() if name in old.steps}
        names = change.space.coordinates(self._sites)
        return steps | dict(
            zip(
                names,
                (
                    self._at_site(change.forward[x], change.space.place(x), site)
                    for site in self._sites
                    for x in change.space.variables
                ),
            )
        )

    def _at_site(self, expr: sp.Expr, place: Offset, site: Offset) -> sp.Expr:
        space = model_of(self._case).space
        return space.located(expr, next((u for u in space.variables if space.place(u) == place), ""), site, self._sites)


@dataclass(frozen=True)
class GroupElement:
    """A product of flows, as (generator, parameter) pairs in the order in which they act. Call it on a stencil.

    It goes by the generators' names, so on a transformed case's stencil it is the image element. Stages that the
    generators do not list are solved for again.
    """

    factors: tuple[tuple[str, str], ...]

    def __call__(self, stencil: Stencil) -> Stencil:
        model, point = model_of(stencil._case), stencil._point
        with precision(_BITS):
            for name, epsilon in self.factors:
                flow = flow_on(model, model.generators[name], stencil._sites)
                image = flow(point, arb(epsilon))
                if (
                    image is None
                    or not all(image[x].is_finite() for x in flow.names)
                    or not flow.exists(point, arb(epsilon))
                ):
                    reject()
                point = image
            if stages := unlisted(model, [name for name, _ in self.factors]):
                point, _ = next(stages_of(model, stages).solutions(point), None) or reject()
        return Stencil(stencil._case, stencil._sites, point)


class _HypothesisDraws:
    def __init__(self, draw: Any):
        self._draw = draw
        self.extra_places = 0

    def number(self, low: float, high: float, simple: float | None = None) -> float:
        """On a grid of two or three digits around the simplest value, towards which it shrinks."""
        simple = roundest(low, high) if simple is None else simple
        quantum = 10.0 ** -places_for(high - low, 2)
        first, last = math.ceil((low - simple) / quantum), math.floor((high - simple) / quantum)
        return simple + quantum * self._draw(st.integers(first, last))

    def choice(self, count: int) -> int:
        return self._draw(st.integers(0, count - 1))

    deal = choice

    def detailed(self) -> bool:
        return self._draw(st.booleans())


@st.composite
def _drawn(draw: Any, sample: Callable[[Draws], T | None]) -> T:
    for _ in range(40):
        with precision(_BITS):
            if (found := sample(_HypothesisDraws(draw))) is not None:
                return found
    return reject()


def stencils(
    case: CaseLike, *, on: Literal["scheme", "lattice", "basis", "nothing"] = "scheme", solution: str | None = None
) -> st.SearchStrategy[Stencil]:
    """Stencils that solve scheme and lattice; or only the lattice, the equations in `[basis] on`, or nothing.

    With `solution`, stencils taken from that exact solution. Parameters and arbitrary functions are drawn too.
    """
    loaded = load(case)
    model = model_of(loaded)
    tables = {
        "scheme": model.system,
        "lattice": model.lattice,
        "basis": {n: model.system[n] for n in model.on},
        "nothing": {},
    }
    if on not in tables:
        raise CaseError(f"on={on!r} is not one of {', '.join(tables)}")
    if solution is not None:
        model.member(solution, model.solutions, "solution", "a solution")
    source = (
        stencils_on(model, tables[on])
        if solution is None
        else SolutionStencils(model, model.solutions[solution], model.sites)
    )

    def sample(draws: Draws) -> Stencil | None:
        point = source.draw(draws)
        if solution is not None and model.space.stages and not isinstance(point, Skipped):
            point = next((solved for solved, _ in stages_of(model).solutions(point)), NOT_REAL)
        return None if isinstance(point, Skipped) else Stencil(loaded, source.sites, point)

    return _drawn(sample)


def group_elements(
    case: CaseLike, *, generators: Sequence[str] | None = None, max_factors: int = 1
) -> st.SearchStrategy[GroupElement]:
    """Products of up to `max_factors` flows. By default, of the generators that are not expected to fail."""
    model = model_of(case)
    names = (
        claimed_generators(model) if generators is None else [generators] if isinstance(generators, str) else generators
    )
    for name in (name for name in names or model.generators if name in model.generators and model.misplaced(name)):
        raise CaseError(f"{name} has no meaning on this staggered grid: {model.misplaced(name)}", key="generators")
    if not names or max_factors < 1:
        raise CaseError(f"generators={names!r}, max_factors={max_factors!r}: there is no group element to draw")
    groups = [
        Subgroup(
            model,
            n,
            model.generators[model.member(n, model.generators, "generators", "a generator")],
            [model.space.origin],
        )
        for n in names
    ]

    def sample(draws: Draws) -> GroupElement:
        moves = [
            groups[draws.choice(len(groups))].draw(draws, near=max_factors > 1)
            for _ in range(1 + draws.choice(max_factors))
        ]
        return GroupElement(tuple((move.name, show(move.epsilon)) for move in moves))

    return _drawn(sample)


def parameters(case: CaseLike) -> st.SearchStrategy[dict[str, Any]]:
    """A value for each of a case's parameters, as mpmath numbers."""
    model = model_of(case)
    fixed = model.fixed | model.pinned

    def sample(draws: Draws) -> dict[str, Any]:
        values = dict(zip(fixed, Program(fixed.values())({})))
        values |= {n: in_range(draws, *model.domain[n]) for n in model.parameters if n not in values}
        return {name: _joined([values[part] for part in model.real_names(name)]) for name in model.text.parameters}

    return _drawn(sample)


def functions(arity: int = 1) -> st.SearchStrategy[str]:
    """Arbitrary smooth functions, as formulas in `a`, or in `a1`, `a2` …"""
    return _drawn(lambda draws: function_text(draw_function(draws, "f", arity), "f", arity))


_BENDS: list[Callable[[sp.Expr], sp.Expr]] = [lambda z: z, lambda z: z**2, sp.sin]
_STRETCHES = [
    (lambda z: 2 * z + 1, lambda z: (z - 1) / 2),
    (lambda z: -z, lambda z: -z),
    (sp.exp, sp.log),
    (sp.sinh, sp.asinh),
]


def _may_meet(space: Space, a: str, b: str) -> bool:
    """Stages only mix with one another, and values only with those at their own place."""
    return (a in space.stages) == (b in space.stages) and space.place(a) == space.place(b)


@st.composite
def transformations(draw: Any, case: CaseLike, *, max_factors: int = 2) -> Transformation:
    """Invertible point transformations that keep the variables' names.

    They are products of shears z → z + a·f(w), stretches of one variable and swaps of two. Any variables may meet, so
    most are nonlinear or mix dependent with independent ones.
    """
    loaded = load(case)
    space = model_of(loaded).space
    names = space.variables
    forward = backward = {name: sp.Symbol(name) for name in names}
    for _ in range(draw(st.integers(1, max_factors))):
        first = draw(st.sampled_from(names))
        partners = [name for name in names if name != first and _may_meet(space, first, name)]
        second = draw(st.sampled_from(partners or [first]))
        kind = draw(st.sampled_from(["shear", "shear", "stretch", "swap"] if partners else ["stretch"]))
        z, w = sp.Symbol(first), sp.Symbol(second)
        if kind == "shear":
            bend = draw(st.sampled_from([1, -1, 2, -2, 3, 5])) * draw(st.sampled_from(_BENDS))(w) / 10
            step, undo = {first: z + bend}, {first: z - bend}
        elif kind == "stretch":
            there, back = draw(st.sampled_from(_STRETCHES))
            step, undo = {first: there(z)}, {first: back(z)}
        else:
            step = undo = {first: w, second: z}
        forward = forward | {name: substitute(expr, forward) for name, expr in step.items()}
        backward = {name: substitute(expr, undo) for name, expr in backward.items()}
    try:
        return Transformation(
            loaded, map={n: text(e) for n, e in forward.items()}, inverse={n: text(e) for n, e in backward.items()}
        )
    except CaseError:  # the domain is so wide that a stretch overflows it
        return reject()
