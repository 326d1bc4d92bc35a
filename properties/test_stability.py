"""A stable scheme does not blow up a small disturbance of constant data, over a run of its own
length.
"""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import oracle
from oracle.strategies import grid_data


def test_no_mode_grows(case, stable):
    oracle.assert_holds(case, only="stability", trials=8)


@given(data=st.data())
def test_disturbance_stays_small(case, stable, data):
    grid = data.draw(grid_data(case), label="grid")
    rest = grid.with_values(
        **{u: np.full(np.shape(grid[u]), np.mean(grid[u])) for u in case.dependent}
    )
    disturbed = rest.with_values(**{u: rest[u] + 1e-9 * grid[u] for u in case.dependent})
    for _ in range(min(40, int(1 / grid["dt"]))):
        rest, disturbed = rest.stepped(), disturbed.stepped()
    assert all(np.max(abs(disturbed[u] - rest[u])) < 1e-5 for u in case.dependent)
