"""A step leaves the sum of a conserved density unchanged."""

from hypothesis import given
from hypothesis import strategies as st

from oracle.strategies import grid_data


@given(data=st.data())
def test_sum_is_kept(case, conserved, data):
    grid = data.draw(grid_data(case), label="grid")
    before, after = (level.terms(case.conserved[conserved]) for level in (grid, grid.stepped()))
    assert abs(after.sum() - before.sum()) <= 1e-10 * (1 + abs(before).sum() + abs(after).sum())
