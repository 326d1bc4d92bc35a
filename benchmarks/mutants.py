"""Wrong versions of a scheme, and right ones that only look different."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from pathlib import Path
from random import Random

import oracle
from oracle.formulas.printer import text
from oracle.proofs.tidy import is_zero
from oracle.sampling.stencil_equations import StencilEquations

EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "schemes"
TOKEN = re.compile(r"[^\W\d]\w*(?:\[[-\d,/]+\])?|\d+\.?\d*(?:e-?\d+)?|\S")


@dataclass(frozen=True)
class Variant:
    case: oracle.Case
    kind: str
    change: str

    def __str__(self) -> str:
        return f"{self.case.name}: {self.kind}: {self.change}"


def subjects() -> list[oracle.Case]:
    """The ten cases of the paper, and the example schemes."""
    shipped = [oracle.load(name) for name in oracle.catalogue()]
    correct = [case for case in shipped if not case.description.startswith("Misprint")]
    return correct + [oracle.load(path) for path in sorted(EXAMPLES.glob("*.toml"))]


def _edits(case: oracle.Case, formula: str, rng: Random) -> Iterator[tuple[str, str]]:
    """Each single slip in a formula, with its kind."""
    tokens = TOKEN.findall(formula)
    shiftable = {*case.independent, *case.dependent, *case.stages}

    def with_(start: int, stop: int, text: str) -> str:
        return re.sub(
            r" ?([*/^,]) ?|(?<=\() | (?=\))",
            lambda m: m[1] or "",
            " ".join([*tokens[:start], text, *tokens[stop:]]),
        )

    for i, token in enumerate(tokens):
        before, after = tokens[i - 1] if i else "", tokens[i + 1] if i + 1 < len(tokens) else ""
        name, _, offsets = token.rstrip("]").partition("[")
        if token in "+-":
            yield (
                "sign",
                with_(i, i + 1, "+" if token == "-" else "-" if before not in "(=,*/^" else ""),
            )
            if before not in "(=,*/^":
                yield "dropped term", with_(i, _end_of_term(tokens, i + 1), "")
        elif before == "^":
            if token.isdigit():
                yield "exponent", with_(i, i + 1, str(int(token) + rng.choice((-1, 1))))
        elif token[0].isalnum() and after != "(":
            yield (
                "coefficient",
                with_(i, i + 1, f"((1 + 1e-{rng.choice((1, 3, 10, 20, 25, 30))})*{token})"),
            )
            if name in case.complex:
                yield "conjugate", with_(i, i + 1, f"conj({token})")
            if name in shiftable or offsets:
                site = (
                    [Fraction(k) for k in offsets.split(",")]
                    if offsets
                    else [0] * len(case.independent)
                )
                site[rng.randrange(len(site))] += rng.choice((-1, 1))
                yield "offset", with_(i, i + 1, f"{name}[{','.join(map(str, site))}]")


def _end_of_term(tokens: list[str], start: int) -> int:
    depth = 0
    for i in range(start, len(tokens)):
        if depth == 0 and (
            tokens[i] in ")=," or (tokens[i] in "+-" and tokens[i - 1] not in "*/^")
        ):
            return i
        depth += (tokens[i] == "(") - (tokens[i] == ")")
    return len(tokens)


def mutants(case: oracle.Case, seed: int = 0) -> Iterator[Variant]:
    """Every single slip in the scheme's equations, and in the definitions that they use, that
    changes an equation.
    """
    rng, original = Random(f"{seed} {case.name}"), case._model.scheme
    # A definition may serve the differential equation too, which must stay as it is.
    case = case.replace(equation={name: text(expr) for name, expr in case._model.equations.items()})
    for table in ("scheme", "define"):
        for name, formula in getattr(case, table).items():
            for kind, edited in _edits(case, formula, rng):
                try:
                    mutant = case.replace(**{table: {**getattr(case, table), name: edited}})
                except oracle.CaseError:
                    continue
                if not all(
                    is_zero(original.get(label, 0) - expr)
                    for label, expr in mutant._model.scheme.items()
                ):
                    yield Variant(mutant, kind, f"{name} = {edited}")
    for name, place in case.staggered.items():
        for axis, by in product(range(len(place)), (-1, -0.5, 0.25)):
            moved = [float(k) + by * (a == axis) for a, k in enumerate(place)]
            if max(moved) < 1:
                yield Variant(
                    case.replace(staggered={**case.staggered, name: moved}),
                    "place",
                    f"{name} at {moved}",
                )


def is_equivalent(case: oracle.Case, mutant: oracle.Case) -> bool:
    """Whether the lattice equations make the slip no change at all, as t[1,0] for t is on flat time
    layers.
    """
    old, new = case._model, mutant._model
    if old.space.staggered != new.space.staggered or old.system.keys() != new.system.keys():
        return False
    geometry = {name: expr for name, expr in old.lattice.items() if new.lattice[name] == expr}
    patch = StencilEquations(old, geometry, sorted({*old.sites, *new.sites}))
    return (
        patch.proves_zero([expr - new.system[name] for name, expr in old.system.items()])
        is not None
    )


def _sides(formula: str) -> tuple[str, str]:
    left, _, right = formula.partition("=")
    return f"({left.strip()})", f"({right.strip() or 0})"


def rewritings(case: oracle.Case, seed: int = 0) -> Iterator[Variant]:
    """The same solutions, spelt otherwise."""
    rng, u, x = Random(f"{seed} {case.name}"), case.dependent[0], case.independent[0]
    u = case._model.real_names(u)[0]
    power = rng.choice((-40, -12, 9, 35))
    forms = {
        "scaled by a number": (f"-7e{power}*{{0}} = -7e{power}*{{1}}"),
        "scaled by a function": f"({{0}} - {{1}})*exp({u}/{rng.randint(2, 5)})/(1 + {x}^2)",
        "rearranged": f"({u} + 3)^2 + {{1}} = {u}^2 + 6*{u} + 9 + {{0}}",
        "bent": "sinh(({0} - {1})/10)",
    }
    if case.complex:  # sinh has other zeros there, so that is another scheme
        del forms["bent"]
    for kind, form in forms.items():
        tables = ("scheme", "lattice", "equation") if kind == "scaled by a number" else ("scheme",)
        changed = {
            t: {n: form.format(*_sides(f)) for n, f in getattr(case, t).items()} for t in tables
        }
        yield Variant(case.replace(**changed, transformations=None), kind, form.format("a", "b"))
    count = len(case.independent)
    letters = [
        name
        for name in ("E", "I", "S", "gamma", "lambda", "ξ", "N", "zeta")
        if name != "I" or not case.complex
    ]
    names = rng.sample(letters, count + len(case.dependent))
    u = case.dependent[0]
    new = {"independent": names[:count], "dependent": names[count:]}
    renaming = dict(zip(names, case.independent + case.dependent))
    yield Variant(case.transform(**new, map=renaming), "renamed", str(renaming))
    for change in (
        {u: f"{rng.randint(2, 5)}*{u} - {x}"},
        {u: f"exp({u}/{rng.randint(1, 3)})"},
        {x: f"{x} + {u}/{rng.randint(4, 9)}"},
    ):
        # x would be complex, or lie apart.
        if x not in change or not (case.complex or case._model.space.staggered):
            yield Variant(case.transform(map=change), "transformed", str(change))
