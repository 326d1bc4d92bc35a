"""With CGF, pyro leans to one side where a velocity is exactly 0; and its pressure floor depends on
the units.
"""

import numpy as np
from with_pyro import step


def stepped(state):
    return np.array(step(*state, 0.1, 0.02, 0.0, "CGF"))


def mirrored(state):
    return (state * [[1], [-1], [1]])[:, ::-1] + 0.0


def gap(state):
    return abs(mirrored(stepped(state)) - stepped(mirrored(state))).max()


still = np.array(
    [
        [1, 2, 2, 2, 0.53, 0.51, 1.5, 1.5],
        [0, 0, 0, 0, -0.4, 0, 0.1, 0.4],
        [1, 1, 2, 2, 0.5, 0.5, 1.5, 1.1],
    ]
)
drifting = still + [[0], [1e-12], [0]]
print(
    f"the mirror is off by {gap(still):.1e} with velocities of 0, and by {gap(drifting):.1e} with"
    " 1e-12"
)
parting = np.array([np.full(8, 0.5), [-0.5] * 4 + [0.5] * 4, np.full(8, 0.5)])
units = abs(stepped(parting * 1e-5) / 1e-5 - stepped(parting)).max()
print(f"in a strong rarefaction, another unit of mass changes the answer by {units:.1e}")
assert gap(still) > 1e-6 and gap(drifting) < 1e-13 and units > 1e-9
