"""A step never raises the sum of a dissipated density."""

from hypothesis import given
from hypothesis import strategies as st

from oracle.strategies import grid_data


@given(data=st.data())
def test_sum_does_not_rise(case, dissipated, data):
    grid = data.draw(grid_data(case), label="grid")
    before, after = (level.terms(case.dissipated[dissipated]) for level in (grid, grid.stepped()))
    assert after.sum() <= before.sum() + 1e-12 * (1 + abs(before).sum())
