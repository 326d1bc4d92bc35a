"""The interface of whatever takes a time step: a scheme's formulas, or a user's code."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from flint import arb

from ..arithmetic.arrays import Arrays, floats
from .random_states import Recipe
from .site_equation import SiteEquation
from .state import Roles, State
from .walls import WalledAxes

DOUBLE_EPSILON = 2.0**-52


class SolvedEquation(NamedTuple):
    """An equation of a step, with the variable whose new value it determines."""

    variable: str
    equation: SiteEquation
    is_explicit: bool  # it can be solved for that value outright, at each site by itself


class StepEquations(NamedTuple):
    """The formulas that make up one step."""

    time: int  # the axis along which the step is taken
    solved: list[SolvedEquation]  # in the order in which they are solved
    constraints: list[SiteEquation]  # those that hold within each level


class Marcher(Protocol):
    """The least that is needed to march in time."""

    roles: Roles
    periodic: bool
    depth: int  # the number of time levels that a step takes

    def advance(self, state: State) -> Arrays:
        """The next time level."""


class Stepper(Marcher, Protocol):
    """A time step as the checks see it.

    The checks on conservation, dissipation, bounds, symplecticity and stability know a step through
    this interface alone, so a new kind of solver only has to implement it.
    """

    # Whether `enclosures` and `tangents` are proved, in ball arithmetic. That is slow, and does not
    # depend on the size of the grid. Otherwise their radii are estimates of round-off.
    is_rigorous: bool
    # Whether it knows the period of an uneven grid. Otherwise it must guess the gap that closes it.
    is_told_period: bool
    number_type: str  # "single", "double" or "arbitrary" for code, and "formulas"
    input_rounding: arb  # the relative error with which it rounds its input
    noise: float  # the relative error of a value that `advance` returns
    # Whether it is a right side for the method of lines. Its step is then forward Euler's, and a
    # claim is about the part of that step which is linear in dt.
    is_rate: bool
    # How its points lie between the walls, if it applies boundary conditions there and is judged on
    # the whole grid.
    walls: WalledAxes | None

    @property
    def computed(self) -> Sequence[str]:
        """The dependent variables whose new values it gives: all but a pressure that it keeps to
        itself.
        """

    @property
    def takes_no_grid(self) -> bool:
        """True if it is told neither the points nor their spacing, and so assumes a domain."""

    def judged(self, shape: tuple[int, ...]) -> Any:
        """The index of the points whose new values count: all but the halo."""

    def interior(self) -> "Stepper":
        """The same step, judged only at the points that its walls do not affect."""

    def accepted_shape(self, recipe: Recipe, notes: Counter[str]) -> tuple[int, ...]:
        """The recipe's shape, or another if that one is refused. Refusals are counted in
        `notes`.
        """

    def settled(self, state: State) -> State:
        """The nearest state that satisfies the constraints which the step puts on its data."""

    def enclosures(self, state: State) -> Iterator[Arrays]:
        """The next level as balls that cover its round-off, once or several times over.

        Each enclosure is more expensive and more reliable than the one before. A defect counts only
        if it shows in all of them.
        """

    def tangents(
        self, state: State, directions: Sequence[Sequence[Arrays]]
    ) -> Iterator[list[Arrays]]:
        """Enclosures of the step's derivative in some directions. A direction is a change of each
        level.
        """

    def equations(self, state: State) -> StepEquations | None:
        """The formulas of a step from this state, or None if the step is only known by running
        it.
        """

    def record(self, state: State) -> dict[str, Any]:
        """A state as a counterexample shows it."""

    def reproducer(self, make: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """An entry for a counterexample that reproduces it as a script; empty if there is no code
        to run.
        """


def integrated_step(stepper: Stepper, state: State) -> Arrays:
    """The next level, for repeating a step many times.

    A right side is integrated by the classical Runge-Kutta method, since forward Euler would make
    waves grow that it keeps.
    """
    if not stepper.is_rate:
        return stepper.advance(state)
    start = {u: floats(array) for u, array in state.values.items()}
    change = total = dict.fromkeys(start, 0.0)
    for share, weight in ((0, 1), (1 / 2, 2), (1 / 2, 2), (1, 1)):
        stage = {u: np.asarray(start[u] + share * change[u]) for u in start}
        time = {str(state.roles.time): np.full(state.shape, state.time + share * state.dt)}
        level = stepper.advance(state.holding(stage | time))
        change = {u: floats(level[u]) - stage[u] for u in start}
        total = {u: total[u] + weight / 6 * change[u] for u in start}
    return state.stepped({u: np.asarray(start[u] + total[u]) for u in start})


def float_rounding(stepper: Stepper) -> float:
    """The relative round-off of a value that `advance` is given."""
    return max(float(stepper.input_rounding), DOUBLE_EPSILON)


def disturbance(stepper: Stepper) -> float:
    """The size of the change by which a step is differenced, for a variable whose range is 1.

    At this size, round-off and the third derivative spoil a central difference equally.
    """
    return stepper.noise ** (1 / 3)
