"""Well-shaped stencils, from which the search for a point on the scheme starts."""

from collections.abc import Sequence

from flint import arb

from ..arithmetic.balls import Point, decimal, places_for, significant
from ..cases.model import Model
from ..cases.tables import Formulas
from ..formulas.calculus import names_in
from ..formulas.space import Offset, split
from .draws import Draws, roundest
from .stencil_equations import StencilEquations

_AMPLITUDES = (1.0, 1.0, 1.0, 0.3, 0.1, 0.02)


def rough_indices(draws: Draws, low: int, high: int) -> dict[int, float]:
    """Positions for the indices low … high, with 0 at 0 and random spacing near 1."""
    positions = {0: 0.0}
    for k in range(1, high + 1):
        positions[k] = positions[k - 1] + draws.number(0.6, 1.4)
    for k in range(-1, low - 1, -1):
        positions[k] = positions[k + 1] - draws.number(0.6, 1.4)
    return positions


def geometry(model: Model) -> Formulas:
    """The lattice equations that contain no data, and so place the points whatever the solution
    is.
    """
    return {
        label: expr
        for label, expr in model.relative_lattice.items()
        if not model.space.names_dependent(expr)
    }


def axes_of(model: Model, step: str) -> list[int]:
    """The indices along which the lattice says that a step is taken."""
    space = model.space
    groups = (
        space.sites(names_in(expr))
        for expr in model.relative_lattice.values()
        if step in names_in(expr)
    )
    return sorted(
        {
            axis
            for sites in groups
            for axis, offsets in enumerate(zip(*sites))
            if len(set(offsets)) > 1
        }
    )


def step_range(model: Model, step: str) -> tuple[float, float]:
    """The range from which a step is drawn: its [domain], or a fraction of the range of the
    variable that it measures.
    """
    if step in model.domain:
        return model.domain[step]
    tied = {
        split(name)[0]
        for expr in model.lattice.values()
        if step in names_in(expr)
        for name in names_in(expr)
    }
    return min(
        (_spacing(model, name, model.sites) for name in model.space.variables if name in tied),
        default=(0.03, 0.4),
    )


def _spacing(model: Model, variable: str, sites: Sequence[Offset]) -> tuple[float, float]:
    """The range of one step along a variable: smaller for a wide stencil, and for an index that
    shrinks faster.
    """
    low, high = model.domain[variable]
    width = (high - low) / max(1, *((max(axis) - min(axis)) / 2 for axis in zip(*sites)))
    if dict(zip(model.space.independent, model.limit.scale)).get(variable, 0) > min(
        model.limit.scale
    ):
        width /= 8
    return 0.02 * width, 0.25 * width


def _first_range(model: Model, variable: str) -> tuple[float, float]:
    """The range of the first guess for a variable or stage.

    A stage that [domain] does not name takes the range of the variable that occurs most often in
    its first equation, since it usually is that variable at another time.
    """
    if variable in model.unbounded:
        for expr in model.scheme.values():
            names = [split(name)[0] for name in sorted(names_in(expr))]
            if variable in names and (found := [u for u in names if u in model.space.dependent]):
                return model.domain[max(found, key=found.count)]
    return model.domain[variable]


class StencilGuesses:
    """Draws a first guess for the named coordinates: a sheared grid with rough spacing, and rough
    data on it.

    `weights` has the size of a natural change in each coordinate. Steps in time are multiplied by
    `time_factor`, unless [domain] gives them a range.
    """

    def __init__(
        self,
        stencil_equations: StencilEquations,
        names: list[str],
        *,
        turned: bool = False,
        time_factor: float = 1,
    ):
        # The axes point either way, for lattices whose steps run against the variables.
        self.turned = turned
        model, space = stencil_equations.model, stencil_equations.space
        self.axes = [(min(axis), max(axis)) for axis in zip(*stencil_equations.sites)]
        self.ranges = [model.domain[name] for name in space.independent]
        time = space.independent.index(model.time)

        def shortened(bounds: tuple[float, float], is_in_time: bool) -> tuple[float, float]:
            return (bounds[0] * time_factor, bounds[1] * time_factor) if is_in_time else bounds

        spacings = (
            shortened(_spacing(model, name, stencil_equations.sites), name == model.time)
            for name in space.independent
        )
        self.spacings = [(low, high, roundest(2 * low, high / 2)) for low, high in spacings]
        # The centre keeps clear of the edges, so that most stencils fit in the domain.
        self.centres = [
            (
                low + min(-first * step, 0.3 * (high - low)),
                high - min(last * step, 0.3 * (high - low)),
                roundest(low, high),
            )
            for (low, high), (first, last), (_, step, _) in zip(
                self.ranges, self.axes, self.spacings
            )
        ]
        ranges = {
            n: shortened(step_range(model, n), n not in model.domain and time in axes_of(model, n))
            for n in names
            if n in space.steps
        }
        self.steps = [
            (n, low, high, places_for(high - low, 3)) for n, (low, high) in ranges.items()
        ]
        self.step_axes = {name: axes_of(model, name) for name, *_ in self.steps}
        self.bounded = set(model.domain)
        self.positions: list[tuple[str, int, Offset, int]] = []
        self.data: dict[tuple[str, float, float], list[str]] = {}
        self.weights = {name: arb((high - low) / 2) for name, low, high, _ in self.steps}
        for name in names:
            site = space.site(name)
            variable = split(name)[0]
            if site is not None and variable in space.independent:
                i = space.independent.index(variable)
                self.positions.append((name, i, site, places_for(self.spacings[i][1], 3)))
                self.weights[name] = arb(self.spacings[i][2])
            elif site is not None:
                low, high = _first_range(model, variable)
                self.data.setdefault((variable, low, high), []).append(name)
                self.weights[name] = arb((high - low) / 4)

    def stretched(self, point: Point, axis: int, factor: float) -> Point:
        """A drawn point with its spacing along one index scaled."""
        if factor == 1:
            return point.copy()
        changed = {
            name: significant(float(point[name]) * factor, 9)
            for name, *_ in self.steps
            if axis in self.step_axes[name]
        }
        for name, i, site, _ in self.positions:
            if i == axis and any(site) and (centre := split(name)[0]) in point:
                changed[name] = point[centre] + significant(
                    float(point[name] - point[centre]) * factor, 9
                )
        return point | changed

    def weights_along(self, weights: Point, axis: int, factor: float) -> Point:
        """Some weights for a point whose spacing along one index has been scaled."""
        scaled = {name for name, *_ in self.steps if axis in self.step_axes[name]}
        scaled |= {name for name, i, _, _ in self.positions if i == axis}
        return {name: w * factor if name in scaled else w for name, w in weights.items()}

    def draw(self, draws: Draws, point: Point) -> None:
        """Add a random value for each coordinate to the point."""
        number, extra = draws.number, draws.extra_places
        # A tenth of the size, so that the centre can come near the edges.
        small = draws.choice(4) == 3
        for name, low, high, places in self.steps:
            shrunk = small and name not in self.bounded
            point[name] = decimal(
                number(low, high) / (10 if shrunk else 1), places + shrunk + extra
            )
        along = [rough_indices(draws, low, high) for low, high in self.axes]
        centres, frame = [], []
        for i, (centre, spacing) in enumerate(zip(self.centres, self.spacings)):
            step = number(*spacing) / (10 if small else 1)
            step *= 1 - 2 * draws.choice(2) if self.turned else 1
            frame.append(
                [step if a == i else step * number(-0.5, 0.5, 0) for a in range(len(along))]
            )
            centres.append(number(*(self.ranges[i] if small else centre)))
        for name, i, site, places in self.positions:
            value = centres[i]
            if any(site):
                for slope, positions, k in zip(frame[i], along, site):
                    value += slope * positions[k]
                value += frame[i][i] * number(-0.15, 0.15, 0)
            point[name] = decimal(value, places + small + extra)
        for (_, low, high), names in self.data.items():
            amplitude = _AMPLITUDES[draws.choice(6)]
            base = number(low, high)
            places = places_for(high - low)
            for name in names:
                point[name] = decimal(base + amplitude * (number(low, high) - base), places + extra)
