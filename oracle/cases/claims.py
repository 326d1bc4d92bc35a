"""Reading the claims about a step."""

from collections.abc import Sequence

from sympy import Expr

from .. import limits
from ..errors import CaseError
from ..formulas.calculus import names_in_all
from ..formulas.space import split
from .declarations import Declarations
from .stages import stage_values
from .tables import Claims, Implementation

_ALLOWED = ("variable", "site", "step")
_SUMS = ("conserved", "dissipated", "symplectic")


def read_claims(names: Declarations, code: Implementation | None) -> Claims:
    """The claims in [conserved], [dissipated], [bounds], [symplectic] and [stability], parsed and
    checked.
    """
    case, scope = names.text, names.scope_with_steps
    conserved = {
        name: tuple(names.parts(text, f"conserved.{name}", *_ALLOWED, scope=scope))
        for name, text in case.conserved.items()
    }
    dissipated = {
        name: names.formula(text, f"dissipated.{name}", *_ALLOWED, scope=scope)
        for name, text in case.dissipated.items()
    }
    bounds = {
        name: tuple(names.margins(text, f"bounds.{name}")) for name, text in case.bounds.items()
    }
    for name, parts in conserved.items():
        _require_data(names, parts, f"conserved.{name}")
    for name, density in dissipated.items():
        _require_data(names, [density], f"dissipated.{name}")
    for name, margins in bounds.items():
        for margin in margins:
            _require_data(names, [margin.expr], f"bounds.{name}")
    _require_step(names, code)
    return Claims(conserved, dissipated, bounds, _pairs(names), case.stability is not None)


def _require_data(names: Declarations, exprs: Sequence[Expr], key: str) -> None:
    """Raise a CaseError unless the formulas are about data that a step keeps, on few enough
    levels.
    """
    space = names.space
    used = names_in_all(exprs)
    if stages := [value for expr in exprs for value in stage_values(space, expr)]:
        raise CaseError(
            f"'{split(stages[0])[0]}' is a stage, which a step does not keep; list it in"
            " `dependent`",
            key=key,
        )
    if not (sites := space.sites(used)):
        raise CaseError("this names no variable, so no step could change it", key=key)
    levels = 1 + max(site[space.time] for site in sites) - min(site[space.time] for site in sites)
    if levels > limits.LEVELS:
        raise CaseError(
            f"this spans {levels} time levels, and the limit is {limits.LEVELS}", key=key
        )


def _pairs(names: Declarations) -> tuple[tuple[str, str], ...]:
    """The pairs of conjugate variables in [symplectic]."""
    key = "symplectic.pairs"
    found = list[str]()
    for written in (
        name for pair in (names.text.symplectic or {}).get("pairs", ()) for name in pair
    ):
        if len(parts := names.real_names(written)) == 2:
            raise CaseError(
                f"'{written}' is complex; pair its parts, {' and '.join(parts)}", key=key
            )
        name = names.member(written, names.space.dependent, key, "a dependent variable")
        if name in found:
            raise CaseError(f"'{name}' is given twice", key=key)
        found.append(name)
    return tuple(zip(found[::2], found[1::2]))


def _require_step(names: Declarations, code: Implementation | None) -> None:
    """Raise a CaseError if the code takes no step, or if a sum is claimed of code that is not
    periodic.
    """
    case = names.text
    for key in (*_SUMS, "bounds", "stability"):
        if code is None or not (
            getattr(case, key) or (key == "stability" and case.stability is not None)
        ):
            continue
        if not code.time:
            raise CaseError(
                "this is a claim about a step, and the code takes none: it has no `time`", key=key
            )
        if key in _SUMS and len(case.independent) > 1 and not code.periodic:
            raise CaseError(
                "the sum is taken over a periodic grid, where nothing flows out at the edges; "
                'the code needs boundary = "periodic" in [implementation]',
                key=key,
            )
