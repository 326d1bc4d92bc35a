"""Matching equations to variables: which equation determines which value at a site.

The equations that fit there are taken in order of priority, as long as they are independent.
"""

import math
from collections.abc import Callable, Collection

from flint import arb

from ..arithmetic.balls import Point
from ..arithmetic.echelon import Echelon, is_finite
from ..errors import CaseError
from ..formulas.graph import best_assignment
from ..formulas.space import Offset
from ..grids.site_equation import Rule
from .site_equations import Rules

# The equation for each variable, and the further equations that must only be verified.
Owners = tuple[dict[str, Rule], list[Rule]]


def reached_along(site: Offset, time: int) -> int | None:
    """The axis along which a site follows one that is solved before it; None for the first site."""
    return time if site[time] else next((a for a in reversed(range(len(site))) if site[a]), None)


def unfixed_stage(stage: str, site: Offset) -> CaseError:
    """The error for a stage that is needed at a site where no equation gives it."""
    return CaseError(
        f"nothing fixes the stage {stage} at site {list(site)}, where its equation does not fit; "
        "give it a boundary formula, or run on a periodic grid"
    )


def owners_at(
    rules: Rules,
    site: Offset,
    shape: Offset,
    periodic: Collection[int],
    guess: Callable[[Rule], Point],
    *,
    chains_last: bool = False,
) -> Owners:
    """The equation that determines each variable at a site, and the spare equations there.

    `guess` gives rough values of an equation's symbols. With `chains_last`, equations that lay a
    mesh from point to point along a level give way to any that fix each point by itself.
    """
    offered = _offered(rules, site, shape, periodic)
    if chains_last:
        offered = tuple(sorted(offered, key=lambda rule: not rule.wraps and rule.ties_a_level(rules.time)))
    if offered not in rules.chosen:
        rules.chosen[offered] = _independent(rules, offered, site, guess)
    return rules.chosen[offered]


def _offered(rules: Rules, site: Offset, shape: Offset, periodic: Collection[int]) -> tuple[Rule, ...]:
    """The equations that fit at a site, in order of priority."""
    space = rules.model.space
    is_data = site[rules.time] < rules.first_level
    scheme = rules.before_steps if is_data else rules.scheme
    scheme = [rule for rule in scheme if rule.symbols and rule.fits(site, shape, periodic)]
    lattice = [rule for rule in rules.lattice if rule.symbols and rule.fits(site, shape, periodic)]
    data = rules.initial if is_data else rules.boundary
    data = [rule for rule in data if rule.label not in space.stages or rule.fits(site, shape, ())]
    computed = {rule.variable for rule in scheme}

    def across(rule: Rule) -> bool:  # a step along an axis is fixed by that axis's variable before any other
        return space.independent.index(rule.label) != reached_along(site, rules.time)

    mesh = sorted(rules.mesh, key=across)
    if len(scheme) == sum(bool(rule.symbols) for rule in rules.scheme) > 0:
        given = [rule for rule in data if rule.label in space.independent]
        return (*scheme, *lattice, *sorted([*given, *mesh], key=across), *data, *rules.unknown)
    needed = [rule for rule in data if rule.label not in computed]
    return (*scheme, *needed, *lattice, *mesh, *data, *(r for r in rules.unknown if r.label not in computed))


def _independent(rules: Rules, offered: tuple[Rule, ...], site: Offset, guess: Callable[[Rule], Point]) -> Owners:
    """The matching for the first equations whose derivatives by the site's values are independent."""
    echelon = Echelon()
    chosen = []
    variables = rules.model.space.variables
    for rule in dict.fromkeys(offered):
        point = guess(rule)
        for name, variable, offset in rule.symbols:  # moved off the guess, whose equal values would hide some slopes
            phase = 1 + 3 * variables.index(variable) + sum(k * 7 ** (a + 1) for a, k in enumerate(offset))
            point[name] += math.sin(phase) / 2**14
        slopes = rule.system(point)[1][0]
        row = {variable: slopes[name] for variable, name in rule.own.items() if name in slopes}
        if echelon.add(row if is_finite([row]) else dict.fromkeys(row, arb(1))) is not None:
            chosen.append(rule)
    fixes = [[v in rule.own and (rule.binds or v == rule.label) for v in variables] for rule in chosen]
    if len(chosen) == len(variables):
        columns = best_assignment(fixes)
        if all(row[k] for row, k in zip(fixes, columns)):
            spare = [rule for rule in offered if rule.binds and rule not in chosen]
            return {variables[k]: rule for k, rule in zip(columns, chosen)}, spare
    missing = ", ".join(v for v in variables if v not in echelon.pivots) or "the variables"
    raise CaseError(
        f"nothing fixes {missing} at site {list(site)}; name a solution, or give initial and boundary formulas"
    )
