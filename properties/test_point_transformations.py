"""The paper's theorem: a point transformation ψ carries an invariant scheme to an invariant
scheme.
"""

from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
from oracle.strategies import group_elements, stencils, transformations

few = settings(max_examples=max(2, settings().max_examples // 10))


def same_points(one, other):
    return all(one.agrees(other, name) for name in one)


@few
@given(data=st.data())
def test_invariants_stay_invariant(case, data):
    image = data.draw(transformations(case), label="psi").image
    stencil = data.draw(stencils(image, on="basis"), label="stencil")
    moved = data.draw(group_elements(image), label="g")(stencil)
    assert [
        name for name, formula in image.invariants.items() if not moved.agrees(stencil, formula)
    ] == []
    assert image.invariants.keys() == case.invariants.keys()


@few
@given(data=st.data())
def test_weak_stays_weak_and_strong_stays_strong(case, data):
    image = data.draw(transformations(case), label="psi").image
    check = "invariance:" + data.draw(st.sampled_from(list(case.symmetries)), label="generator")
    before, after = (oracle.check(each, only=check, trials=10)[check] for each in (case, image))
    assert after.verdict == before.verdict, str(after)
    if before.verdict == "pass":
        assert after.details["equations"] == before.details["equations"]


@few
@given(data=st.data())
def test_broken_stays_broken(case, lost_generator, data):
    image = data.draw(transformations(case), label="psi").image
    check = f"invariance:{lost_generator}"
    assert oracle.check(image, only=check, trials=10)[check].verdict == "fail"


@few
@given(data=st.data())
def test_exact_solutions_stay_exact(case, solution, data):
    image = data.draw(transformations(case), label="psi").image
    assert data.draw(stencils(image, solution=solution), label="stencil").unsolved() == []


@few
@given(data=st.data())
def test_image_of_a_group_element_is_its_conjugate(case, data):
    """The image's flow is found afresh from the image's generator, so this compares two independent
    things.
    """
    psi = data.draw(transformations(case), label="psi")
    stencil = data.draw(stencils(case), label="stencil")
    g = data.draw(group_elements(case), label="g")
    assert same_points(g(stencil.transformed(psi)), g(stencil).transformed(psi))


@few
@given(data=st.data())
def test_image_scheme_tends_to_image_equation(case, data):
    image = data.draw(transformations(case), label="psi").image
    oracle.assert_holds(image, only="limit", trials=1)


@few
@given(data=st.data())
def test_inverse_undoes_it(case, data):
    psi = data.draw(transformations(case), label="psi")
    stencil = data.draw(stencils(case), label="stencil")
    there = stencil.transformed(psi)
    back = there.transformed(psi.inverse())
    assert there.unsolved() == back.unsolved() == []
    assert same_points(back, stencil)
