"""The order in which the values of a level are solved for. It is found once for each shape of grid."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import sympy as sp

from ..arithmetic.arrays import Array
from ..formulas.graph import blocks
from ..grids.site_equation import Rule
from ..grids.state import Stopped
from .block_solve import Block, Group
from .level_array import Sheet, Sources, as_balls
from .matching import owners_at, unfixed_stage
from .site_equations import Rules, data_rules


def placed(sheet: Sheet, rule: Rule, sites: Array, variable: str | None = None) -> Group:
    """An equation at some sites of a level array, with the variable that it determines there."""
    return Group(rule, Sources(sheet, rule.symbols, sites, rule.lead), variable)


class Layout:
    """The equations for the newest level of a level array, in blocks that are solved one after
    another.

    With `whole`, they are those for every level, as in a boundary-value problem. The `fixed`
    variables keep the values that they have.
    """

    def __init__(self, rules: Rules, sheet: Sheet, *, whole: bool = False, fixed: Sequence[str] = ()):
        rules = (
            replace(rules, mesh=data_rules(rules.model, "mesh", dict.fromkeys(fixed, sp.S.Zero)), lattice=[])
            if fixed
            else rules
        )
        every = [*rules.scheme, *rules.lattice, *rules.boundary, *rules.mesh]
        classes = [_alike(n, (r.extent[axis] for r in every if r.symbols)) for axis, n in enumerate(sheet.shape)]
        if not whole:
            classes[rules.time] = [range(sheet.shape[rules.time])[-1:]]
        found: dict[tuple[Rule, str | None], list[Array]] = {}
        for box in product(*classes):
            sites = sheet.sites(box)
            # The equations that determine nothing, and are only verified.
            owners, spare = owners_at(
                rules,
                tuple(sites[:, 0].tolist()),
                sheet.shape,
                sheet.periods,
                lambda rule: as_balls(sheet.point(placed(sheet, rule, sites[:, :1]).sources)),  # noqa: B023
                chains_last=rules.marching,
            )
            for key in [*((rule, variable) for variable, rule in owners.items()), *((rule, None) for rule in spare)]:
                found.setdefault(key, []).append(sites)
        groups = [placed(sheet, rule, np.hstack(sites), variable) for (rule, variable), sites in found.items()]
        self.spare = [group for group in groups if group.variable is None]  # equations that are only verified
        self.blocks = _ordered([group for group in groups if group.variable not in (None, *fixed)], sheet.flat.size)

    def solve(self, sheet: Sheet, *, mesh_too: bool = True) -> None:
        """Fill in the unknown values, and verify the spare equations. Raises Stopped if that fails.

        Without `mesh_too`, spare equations with no data in them are assumed to hold.
        """
        for block in self.blocks:
            block.solve(sheet)
        for group in self.spare:
            if (mesh_too or group.rule.wraps) and not group.holds(sheet):
                raise Stopped(f"the other equations and the data contradict {group.rule}")


def _alike(count: int, extents: Iterable[tuple[int, int]]) -> list[range]:
    """The sites along an axis, cut into runs within which the same equations fit."""
    ends = {0, 1, count} | {end for low, high in extents for end in (-low, count - high)}
    cuts = sorted(end for end in ends if 0 <= end <= count)
    return [range(a, b) for a, b in zip(cuts, cuts[1:])]


def _ordered(groups: Sequence[Group], size: int) -> list[Block]:
    """The equation sets as blocks, each after the blocks whose values it needs."""
    owner = np.full(size, -1)
    for k, group in enumerate(groups):
        owner[group.own] = k
    needs = {
        k: [j for j in np.unique(owner[np.hstack([*group.sources.positions.values()])]).tolist() if j >= 0]
        for k, group in enumerate(groups)
    }
    for unfixed in (groups[j] for k, wanted in needs.items() for j in wanted if j != k):
        if unfixed.rule.kind == "unknown":
            raise unfixed_stage(str(unfixed.variable), tuple(unfixed.sources.sites[:, 0].tolist()))
    parts = ([groups[k] for k in sorted(block)] for block in blocks(needs))
    return [Block(part, np.concatenate([group.own for group in part]), size) for part in parts]
