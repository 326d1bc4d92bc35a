"""The equations that together say what a scheme with stages does to its other unknowns.

A stage that is coupled along the grid has more values in one equation than there are equations.
Enough shifts of the equations outnumber its values, and what is left once those are solved for is
the scheme.
"""

from collections import Counter
from itertools import chain, product

from sympy import Expr

from .. import limits
from ..errors import CaseError
from ..formulas.calculus import names_in, names_in_all
from ..formulas.graph import best_assignment
from ..formulas.space import Offset, Space, plus, split
from .tables import Formulas

Shifted = tuple[str, Offset]  # the label of an equation, or the name of a stage, with an offset


def stage_values(space: Space, expr: Expr) -> list[str]:
    """The symbols in a formula that are values of stages."""
    return sorted(name for name in names_in(expr) if split(name)[0] in space.stages)


def needed_shifts(space: Space, scheme: Formulas) -> list[Shifted]:
    """The scheme's equations, with as many of their shifts as are needed to determine every stage
    value in them.
    """
    if not space.stages or not scheme:
        return [(label, space.origin) for label in scheme]
    staged = {label: expr for label, expr in scheme.items() if stage_values(space, expr)}
    _require_fixed(space, scheme, staged)
    plain = [(label, space.origin) for label in scheme if label not in staged]
    while idle := _idle(space, staged):
        del staged[idle]
    stages = {split(name)[0] for expr in staged.values() for name in stage_values(space, expr)}
    for reach in range(limits.STAGE_REACH + 1):
        shifted = _binding(_shifts(space, staged, reach)) if staged else {}
        values = set().union(*shifted.values())
        every = {label for label, _ in shifted} == staged.keys()
        if every and len(shifted) - len(values) >= len(staged) - len(stages):
            return [*shifted, *plain]
    raise CaseError(
        f"the stages are not fixed by the equations within {limits.STAGE_REACH} sites", key="stages"
    )


def _require_fixed(space: Space, scheme: Formulas, staged: Formulas) -> None:
    """Raise a CaseError unless each stage has an equation of its own, and one is left for each
    dependent variable.
    """
    contents = [set(map(_variable, stage_values(space, expr))) for expr in staged.values()]
    occurs = [[stage in content for content in contents] for stage in space.stages]
    for count, stage in enumerate(space.stages, 1):
        if count > len(staged) or not all(
            row[k] for row, k in zip(occurs, best_assignment(occurs[:count]))
        ):
            raise CaseError(f"no equation of [scheme] fixes the stage '{stage}'", key="stages")
    used = [u for u in space.dependent if u in map(_variable, names_in_all(scheme.values()))]
    if len(scheme) < len(space.stages) + len(used):
        raise CaseError(
            f"no equation of [scheme] is left to fix a stage: there are {len(scheme)}, "
            f"for {', '.join([*used, *space.stages])}",
            key="stages",
        )


def _variable(name: str) -> str:
    return split(name)[0]


def _idle(space: Space, staged: Formulas) -> str | None:
    """The label of an equation that only defines a stage which no other equation uses, or None."""
    stages = {
        label: set(map(_variable, stage_values(space, expr))) for label, expr in staged.items()
    }
    uses = Counter(stage for names in stages.values() for stage in names)
    return next(
        (label for label, names in stages.items() if any(uses[stage] == 1 for stage in names)), None
    )


def _shifts(space: Space, staged: Formulas, reach: int) -> dict[Shifted, set[Shifted]]:
    """The shifts of the equations that fit in the box around them, each with its stage values.

    The box is widened by `reach` along the axes in space on which a stage is coupled.
    """
    box = [(min(axis), max(axis)) for axis in zip(*space.sites(names_in_all(staged.values())))]
    values = space.sites(name for expr in staged.values() for name in stage_values(space, expr))
    coupled = [len(set(axis)) > 1 for axis in zip(*values)]
    # The range of the time needs no room for a whole grid, since one step is judged.
    marched = space.time if "t" in space.independent else None
    found = {}
    for label, expr in staged.items():
        ranges = []
        for axis, ((low, high), used) in enumerate(zip(box, zip(*space.sites(names_in(expr))))):
            wider = 0 if axis == marched else reach
            ranges.append(
                range(low - wider - min(used), high + wider - max(used) + 1)
                if coupled[axis]
                else [0]
            )
        own = [(split(n)[0], space.site(n) or space.origin) for n in stage_values(space, expr)]
        for shift in sorted(product(*ranges), key=lambda shift: sum(map(abs, shift))):
            found[label, shift] = {(stage, plus(site, shift)) for stage, site in own}
    return found


def _binding(equations: dict[Shifted, set[Shifted]]) -> dict[Shifted, set[Shifted]]:
    """The equations that constrain something. One that alone contains some stage value only defines
    that value.
    """
    while True:
        uses = Counter(chain.from_iterable(equations.values()))
        lone = {value for value, count in uses.items() if count == 1}
        if not lone:
            return equations
        equations = {key: values for key, values in equations.items() if lone.isdisjoint(values)}
