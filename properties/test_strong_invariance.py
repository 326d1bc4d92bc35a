"""An invariant keeps its value under every group element, whether or not the stencil solves the
scheme.
"""

from hypothesis import given
from hypothesis import strategies as st

from oracle.strategies import group_elements, stencils


@given(data=st.data())
def test_invariant_is_unchanged(case, invariant, data):
    stencil = data.draw(stencils(case, on="basis"), label="stencil")
    g = data.draw(group_elements(case, max_factors=3), label="g")
    formula = case.invariants[invariant]
    assert g(stencil).agrees(stencil, formula), (
        f"{invariant} is {g(stencil).value(formula)}, but should be {stencil.value(formula)}"
    )
