"""Finding the wall or corner at which a claim about a step is broken.

The walls are moved away from the data that break it, all but a few. Those that must stay for the
claim to fail are the place of the fault.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...arithmetic.arrays import along_axis
from ...grids.walls import Wall, all_walls, wall_names
from ...sampling.trials import Failed, Trial
from ..core.context import listing
from .samples import PADDING, Sample, Samples

# A wall is named if the defect with it is at least this share of the largest.
COMPARABLE = 0.05
# The step is cut to this share of the usual one if it still fails then, since a long implicit step
# feels every wall.
SHORT = 0.1
STANDS_OUT = 3  # a field lies where it is within this factor of its largest value
CORNERS = {2: {2: "corner"}, 3: {2: "edge", 3: "corner"}}  # by the axes, and the walls that meet


def place_text(samples: Samples, places: Sequence[Sequence[Wall]]) -> tuple[str, dict[str, object]]:
    """The words and the counterexample's entries for some walls, or some corners where walls meet."""
    axes = samples.roles.axes
    kind = CORNERS.get(len(axes), {}).get(
        len(places[0]), "wall" if len(places[0]) == 1 else "corner"
    )
    names = [", ".join(wall_names(samples.model, axes, walls)) for walls in places]
    names = [f"({name})" if len(names) > 1 and kind != "wall" else name for name in names]
    words = f"the {kind}{'s' if len(names) > 1 else ''} {listing(names)}"
    walls = wall_names(samples.model, axes, list(dict.fromkeys(w for p in places for w in p)))
    return words, {"place": "wall" if kind == "wall" else "corner", "walls": walls}


def fault_location(
    samples: Samples, sample: Sample, trial: Callable[[Sample], Trial]
) -> tuple[str, dict[str, object]]:
    """A sentence on where a failing sample breaks the claim, and the counterexample's entries."""
    walls = all_walls(len(sample.shape))
    usual = samples.time_steps.usual(sample.constants, sample.spacing)
    short = samples.with_step(sample, min(SHORT * usual, float(sample.spacing[samples.time])))
    sample = short if isinstance(trial(short), Failed) else sample

    def defect(data: Sample, kept: Sequence[Wall]) -> float:
        moved = samples.fitted(_with_room(samples, data, [w for w in walls if w not in kept]))
        found = trial(moved) if isinstance(moved, Sample) else None
        return found.size if isinstance(found, Failed) else 0.0

    if samples.states.sizes or isinstance(trial(flat := _flat(sample)), Failed):
        return _where_it_changes(samples, sample if samples.states.sizes else flat)
    inside = defect(sample, ())
    for count in range(1, len(sample.shape) + 1):
        places = [p for p in combinations(walls, count) if len({w.axis for w in p}) == count]
        defects = {place: defect(sample, place) for place in places}
        if inside > COMPARABLE * (largest := max(defects.values())):
            return "The same data break the claim far from the walls too", {"place": "interior"}
        if largest:
            words, record = place_text(
                samples, [place for place, size in defects.items() if size > COMPARABLE * largest]
            )
            return f"The fault is at {words}: away from there, the same data keep the claim", record
    return _where_it_changes(samples, sample)


def _commonest(sample: Sample) -> list[float]:
    """The commonest value of each variable."""
    counted = (np.unique(values, return_counts=True) for values in sample.data.swapaxes(0, 1))
    return [distinct[counts.argmax()] for distinct, counts in counted]


def _flat(sample: Sample) -> Sample:
    """The sample with each variable at its commonest value."""
    return replace(sample, data=along_axis(np.array(_commonest(sample)), 1, sample.data.shape))


def _with_room(samples: Samples, sample: Sample, walls: Sequence[Wall]) -> Sample:
    """The sample with constant data put between it and each of these walls."""
    room = max(PADDING[len(sample.shape) > 1], samples.fewest)
    widths = [
        tuple(room * (Wall(axis, side) in walls) for side in (0, -1))
        for axis in range(len(sample.shape))
    ]
    data = [
        np.pad(values, [(0, 0), *widths], constant_values=plain)
        for values, plain in zip(sample.data.swapaxes(0, 1), _commonest(sample))
    ]
    gaps = {
        x: np.pad(sample.gaps[x], width, constant_values=1)
        for x, width in zip(samples.roles.axes, widths)
        if x in sample.gaps
    }
    wider = replace(sample, data=np.stack(data, axis=1), gaps=sample.gaps | gaps)
    return samples.resized(sample, wider)


def _where_it_changes(samples: Samples, sample: Sample) -> tuple[str, dict[str, object]]:
    """The walls or corners beside which a step changes the data much more than in the middle."""
    state = samples.start(sample)
    after = samples.stepper.advance(state)
    change = sum(
        abs(np.asarray(after[u] - state.level[u], float)) / np.ptp(samples.admissible.ranges[u])
        for u in samples.stepper.computed
    )
    if not (places := places_of(np.asarray(change))):
        return "The fault could not be tied to a wall", {}
    words, record = place_text(samples, places)
    return f"The step changes these data most at {words}", record


def places_of(size: np.ndarray) -> list[tuple[Wall, ...]]:
    """The walls at which a field is much larger than in the middle of the grid; failing those, the
    corners.
    """
    walls = all_walls(size.ndim)
    thirds = [max(1, n // 3) for n in size.shape]

    def largest(place: Sequence[Wall]) -> float:
        index = [slice(k, n - k) for k, n in zip(thirds, size.shape)]
        for axis, side in place:
            index[axis] = slice(-thirds[axis], None) if side else slice(thirds[axis])
        return float(size[tuple(index)].max(initial=0))

    for count in range(size.ndim + 1):
        places = [p for p in combinations(walls, count) if len({w.axis for w in p}) == count]
        if found := [place for place in places if largest(place) > size.max() / STANDS_OUT]:
            return found if count else []
    return []
