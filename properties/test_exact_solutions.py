"""An exact solution solves scheme and lattice at every site, and so do its images under the
group.
"""

from hypothesis import given
from hypothesis import strategies as st

from oracle.strategies import group_elements, stencils


@given(data=st.data())
def test_solution_and_its_images_are_exact(case, solution, data):
    stencil = data.draw(stencils(case, solution=solution), label="stencil")
    assert stencil.unsolved() == []
    g = data.draw(group_elements(case, max_factors=3), label="g")
    assert g(stencil).unsolved() == []
