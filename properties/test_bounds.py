"""Data that meet a bound at every point still do after a step."""

from hypothesis import given
from hypothesis import strategies as st

from oracle.strategies import grid_data


@given(data=st.data())
def test_bound_is_kept(case, bound, data):
    grid = data.draw(grid_data(case, within=case.bounds[bound]), label="grid")
    assert grid.stepped().margin(case.bounds[bound]) >= -1e-12
