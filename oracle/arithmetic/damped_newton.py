"""Newton's method with step halving, for equations in any number type.

It finds an approximate root from a guess that may be poor. To prove that a root exists, see
`newton`.
"""

from typing import Any, Protocol

HALVINGS = 12  # of one correction, after which the shortest is taken whatever the residual does
MAY_GROW = 4  # the factor by which a step may raise the residual, which need not fall monotonically
SMALL = 1e-3  # a relative correction this small is in the quadratic regime, and is never damped


class Iterate(Protocol):
    """Equations with the current values of their unknowns."""

    def linearise(self) -> Any | None:
        """Linearise at the current values; return the largest residual, or None if it is not
        finite.
        """

    def correct(self) -> Any | None:
        """Solve the linearised equations; return the size of the correction relative to the values.

        None means that no correction was found, and 0 that the correction is exact.
        """

    def move(self, halvings: int) -> None:
        """Set the values to those of the last `correct`, plus its correction halved so many
        times.
        """


def damped_newton(iterate: Iterate, *, converged: Any, stalled: Any, iterations: int) -> bool:
    """Iterate until the relative correction is below `converged`; return whether that happened.

    A correction below `stalled` that is more than half the one before is round-off, and counts too.
    """
    residual = iterate.linearise()
    previous = None
    for _ in range(iterations):
        if residual is None or (length := iterate.correct()) is None:
            return False
        if length < converged or (previous is not None and previous / 2 < length < stalled):
            iterate.move(0)
            return True
        before, previous = residual, length
        for halvings in range(HALVINGS):
            iterate.move(halvings)
            residual = iterate.linearise()
            if residual is not None and (length < SMALL or residual < MAY_GROW * before):
                break
    return False
