"""What is proved is true, says what it assumes, and is withheld where that cuts off a part of the
domain.
"""

import contextlib
from itertools import product

import pytest
from flint import arb
from harness import ode, pde, result
from hypothesis import example, given, settings
from hypothesis import strategies as st

import oracle
from oracle.arithmetic.balls import nonzero, precision
from oracle.arithmetic.program import Program, evaluate
from oracle.formulas.calculus import derivative_along, substitute, switches_in
from oracle.formulas.parser import Scope, parse
from oracle.formulas.space import Space
from oracle.proofs.elimination import vanish
from oracle.proofs.signs import signs_on

SCOPE = Scope(Space(("x",), ("u", "v"), ("n",)))


SCALE, SHIFT = {"scale": {"u": "u"}}, {"shift": {"x": 1}}


def read(formula):
    return parse(formula, SCOPE)


# Every switch and every root of these lies on the grid of halves, so the grid has points on them
# and on both sides.
LINEAR = st.sampled_from(["u", "v", "(u - 1)", "(u - v)", "(v + 1)", "(u + v - 1)", "(u - x)", "x"])


PIECES = st.recursive(
    LINEAR,
    lambda inner: st.one_of(
        st.builds("{}({})".format, st.sampled_from(["abs", "sign"]), inner),
        st.builds(
            "{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner | st.just("0")
        ),
        st.builds("({}{}{})".format, inner, st.sampled_from("+-**"), inner),
        st.builds("sqrt({}^2)".format, LINEAR),
    ),
    max_leaves=3,
)


GRID = [
    dict(zip("xuv", (arb(k) / 2 for k in ks)))
    for ks in product((1, 2, 3), range(-4, 5), range(-4, 5))
]


POSITIVE_X = signs_on({"x": (0.5, 1.5)})


def test_the_prover_agrees_with_ball_arithmetic():
    proofs = []

    @settings(max_examples=500)
    @given(st.lists(PIECES, min_size=1, max_size=3), st.lists(PIECES, max_size=1), st.data())
    def agrees(factors, others, data):
        """The target is a product of some of the constraint's factors, so it often vanishes, and
        often nearly.
        """
        chosen = data.draw(
            st.lists(st.sampled_from(factors + others) | PIECES, min_size=1, max_size=3)
        )
        with contextlib.suppress(oracle.CaseError), precision(100):
            target, constraints = (
                read("*".join(chosen)),
                [read(f) for f in ["*".join(factors), *others]],
            )
            if (assumed := vanish([target], constraints, POSITIVE_X)) is None:
                return
            program, excluded = Program([target, *constraints]), Program(assumed.nonzero)
            solutions = [
                point for point in GRID if all(value.is_zero() for value in program(point)[1:])
            ]
            judged = [point for point in solutions if all(map(nonzero, excluded(point)))]
            assert [point for point in judged if nonzero(program(point)[0])] == []
            proofs.append(bool(judged) and bool(switches_in([target, *constraints])))

    agrees()
    assert sum(proofs) > 50


@settings(max_examples=300)
@given(
    PIECES,
    st.sampled_from([{"u": "1"}, {"u": "1", "v": "1"}, {"u": "u", "v": "v"}, {"u": "u - 1"}]),
)
@example("sign(sign(u))", {"u": "1"})
def test_a_proved_invariant_keeps_its_value_across_every_switch(formula, generator):
    field, expr = {name: read(rate) for name, rate in generator.items()}, read(formula)
    if vanish([derivative_along(expr, field, jumps=True)], (), POSITIVE_X) is not None:
        # Along the orbit.
        moved = substitute(expr, {name: read(name) + rate * 3 / 2 for name, rate in field.items()})
        with precision(100):
            assert not any(nonzero(evaluate(moved - expr, point)) for point in GRID[::3])


@pytest.mark.parametrize(
    ("target", "constraints", "proved"),
    [
        ("u - v", ["(u - v)*abs(u - 1)"], False),
        ("u - v", ["(u - v)*sign(u - 1)"], False),
        ("u - v", ["(u - v)*sqrt(u)"], False),
        ("u - v", ["(u - v)*max(u, 0)"], False),
        ("u - v", ["(u - v)*exp(u)/(u - 1)"], True),
        ("sign(u - v)^2 - 1", ["u - v"], False),
        ("(u - v)*(u - 1)", ["(u - v)*sign(u - 1)"], True),
        ("x^2 - 2", ["u*x - v", "v*x - 2*u"], False),  # u = v = 0 is a whole branch
    ],
)
def test_a_factor_that_may_vanish_is_a_branch(target, constraints, proved):
    assert (
        vanish([read(target)], [read(constraint) for constraint in constraints]) is not None
    ) == proved


def test_a_repeated_factor_proves_no_invariance():
    square = read("u^2 - 2*u*v + v^2")
    rate = derivative_along(square, {"u": read("1")})
    assert vanish([rate], [square]) is not None and vanish([rate], [square], rates=True) is None


def test_a_proof_states_the_signs_that_it_used():
    case = ode(
        "u_t = abs(u)",
        "u[1] = u + h*abs(u)",
        symmetries=SCALE,
        discrete={"flip": {"u": "1/u", "t": "-t"}},
    )
    found = result(case, "symmetry:flip")
    assert (found.evidence, found.details["assumptions"]) == ("proved", ["u > 0"])
    assert "Proved where u > 0" in str(found)


def test_a_proof_states_the_factors_that_it_divided_by():
    found = result(
        ode([], "(u[1] - u)/(u[1] + u - 2) = h", symmetries={"scale": {"u": "u - 1"}}),
        "invariance:scale",
    )
    assert found.evidence == "proved" and "u + u[1] - 2 != 0" in found.details["assumptions"]


@pytest.mark.parametrize(
    ("low", "verdict", "evidence"),
    [(0, "pass", "proved"), (-0.1, "pass", "sampled"), (-2, "inconclusive", "sampled")],
)
def test_no_proof_and_then_no_pass_where_the_scheme_is_not_real(low, verdict, evidence):
    case = ode([], "u[1] = u + h*sqrt(u)", symmetries={"shift": {"t": 1}}, domain={"u": [low, 2]})
    found = result(case, "invariance:shift")
    assert (found.verdict, found.evidence) == (verdict, evidence)


@pytest.mark.parametrize(
    "coefficient", ["2 + sign(x - 1)", "2 + sign(x - 1.99999)", "2 + sign(sin(9*x))"]
)
def test_a_jump_in_a_coefficient_breaks_the_shift(coefficient):
    case = pde(
        f"u_t = ({coefficient})*u_x",
        f"u[0,1] - u = k/h*({coefficient})*(u[1,0] - u)",
        symmetries=SHIFT,
    )
    found = oracle.check(case, only=["symmetry", "invariance"])
    assert [(r.verdict, "holds_locally" in r.details) for r in found][0] == ("fail", False)
    assert found["invariance:shift"].verdict == "fail"


def test_a_jump_that_the_group_keeps_in_place_is_proved():
    case = ode(
        "u_t = -u*sign(u)*t", "u[1] = u - h*u*sign(u)", symmetries=SCALE, domain={"u": [-1, 1]}
    )
    assert [r.evidence for r in oracle.check(case, only=["symmetry", "invariance"])] == [
        "proved",
        "proved",
    ]


@pytest.mark.parametrize(
    ("equation", "solution", "verdict", "evidence"),
    [
        ("u_t + u*u_x = 0", "1.5 - sign(x - 7*t)/2", "inconclusive", "sampled"),
        ("u_t + u*u_x = 0", "1.5 - sign(x - 1.5*t)/2", "pass", "sampled"),
        ("u_t + 7*u_x = 0", "1.5 - sign(x - 7*t)/2", "pass", "proved"),
        ("u_t = u_xx", "abs(x - 3)", "inconclusive", "sampled"),
        ("u_t = u_xx", "abs(x + 3)", "pass", "proved"),
    ],
)
def test_a_solution_with_a_jump_or_a_kink(equation, solution, verdict, evidence):
    case = pde(
        equation, [], lattice={}, steps=[], domain={"x": [0, 15]}, solutions={"s": {"u": solution}}
    )
    found = result(case, "solution:s")
    assert (found.verdict, found.evidence) == (verdict, evidence)
