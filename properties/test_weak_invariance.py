"""A group element maps solutions of scheme and lattice to solutions."""

from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from oracle.strategies import group_elements, stencils

UNSHRUNK = settings(max_examples=500, phases=[Phase.generate], derandomize=True, database=None)


@given(data=st.data())
def test_generator_keeps_solutions(case, generator, data):
    stencil = data.draw(stencils(case), label="stencil")
    g = data.draw(group_elements(case, generators=[generator]), label="g")
    assert g(stencil).unsolved() == []


@given(data=st.data())
def test_products_keep_solutions(case, data):
    stencil = data.draw(stencils(case), label="stencil")
    g = data.draw(group_elements(case, max_factors=4), label="g")
    assert g(stencil).unsolved() == []


def test_lost_generator_has_a_counterexample(case, lost_generator):
    pairs = st.tuples(stencils(case), group_elements(case, generators=[lost_generator]))
    stencil, _ = find(pairs, lambda pair: pair[1](pair[0]).unsolved(), settings=UNSHRUNK)
    assert stencil.unsolved() == []
