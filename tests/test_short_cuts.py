"""What is done for speed gives the same answer as the long way."""

import os

import pytest
import sympy as sp
from flint import arb
from harness import cli, python
from hypothesis import given
from hypothesis import strategies as st

from oracle.arithmetic.balls import precision
from oracle.arithmetic.polynomials import Polynomial
from oracle.arithmetic.program import INTERPRETED, Program
from oracle.arithmetic.series import Series, SeriesProgram
from oracle.cli import SYMPY_CACHE
from oracle.formulas.bounded import bounded, uncounted
from oracle.proofs.normal import RationalField
from oracle.sampling.draws import AS_FOUND
from oracle.sampling.shrinking import GROUPS, shrink

X, Y, Z = SYMBOLS = sp.symbols("x y z")
SMALL = st.integers(-3, 3)
TERMS = st.dictionaries(st.tuples(*[st.integers(0, 3)] * 3), SMALL, max_size=6)


def written(terms):
    return sp.Add(*(c * X**i * Y**j * Z**k for (i, j, k), c in terms.items()))


@given(TERMS, st.tuples(SMALL, SMALL, SMALL), st.integers(0, 2))
def test_polynomials_agree_with_sympy(terms, point, axis):
    ours, balls = (
        Polynomial([(e, arb(c)) for e, c in terms.items()]),
        [arb(value) for value in point],
    )
    theirs, at = written(terms), dict(zip(SYMBOLS, point))
    assert ours(balls) == int(theirs.subs(at))
    assert ours.differentiated(axis)(balls) == int(theirs.diff(SYMBOLS[axis]).subs(at))


@given(TERMS, TERMS)
def test_factors_found_among_fewer_atoms_multiply_back(a, b):
    field = RationalField()
    field(sp.Symbol("unused"))
    polynomial = field(written(a) * written(b) * (X + Z)).top
    constant, factors = field.factors(polynomial)
    product = sp.Mul(sp.Rational(constant), *(field.polynomial_expr(f) ** k for f, k in factors))
    assert sp.expand(product - field.polynomial_expr(polynomial)) == 0
    assert polynomial == 0 or X + Z in [field.polynomial_expr(f) for f, _ in factors]


def test_a_program_gives_the_same_balls_once_it_is_compiled():
    program = Program([sp.exp(X / 3) * sp.sin(Y) ** 2 - sp.pi / Y, sp.log(-X), -sp.sqrt(X)])
    with precision(100):
        answers = [program({"x": arb(2), "y": arb("0.1")}) for _ in range(INTERPRETED + 2)]
        assert len({tuple(ball.str(40, more=True) for ball in answer) for answer in answers}) == 1


def test_a_series_follows_a_change_of_some_inputs():
    program = SeriesProgram(
        [sp.exp(X * Y) / (1 + Y**2) - X**2, sp.sin(X), sp.Integer(2)], ["x", "y"]
    )
    with precision(100):
        whole, partly = (Series(program, {"x": arb(0.5), "y": arb(0.25)}) for _ in range(2))
        for degree in (1, 2, 3, 4):
            expected = whole.extend(degree, {"x": arb(degree), "y": arb(3)})
            partly.extend(degree, {"x": arb(degree), "y": arb(-1)})
            found = partly.extend(degree, {"y": arb(3)}, program.after(["y"]))
            assert all(abs(a - b) < 1e-20 for a, b in zip(found[:2], expected)) and found[2] is None
    assert len(program.after(["y"])) < len(program.moving)


def test_counting_resumes_after_uncounted_work():
    def calls(count):
        return sum((lambda: 1)() for _ in range(count))

    def work(inside, after):
        with uncounted():
            calls(inside)
        return calls(after)

    assert bounded(lambda: work(1000, 10), 100) == 10
    assert bounded(lambda: work(10, 1000), 100) is None


def test_bounded_work_gives_none_where_sympy_gives_up():
    assert bounded(lambda: sp.solve(sp.cos(X) - X, X)) is None
    assert bounded(lambda: sp.Poly(sp.sin(X) + X, X)) is None
    assert bounded(lambda: 1 / 0) is None


@pytest.mark.parametrize(
    "bug",
    [lambda: {}["key"], lambda: X.no_such_method(), lambda: Polynomial(None).differentiated(0)],
)
def test_bounded_work_passes_our_own_bugs_on(bug):
    with pytest.raises((KeyError, AttributeError, TypeError)):
        bounded(bug)


def test_draws_that_share_a_level_come_down_one_by_one():
    count = 3 * GROUPS
    found = shrink(count, lambda levels: levels[5] == AS_FOUND and levels[9] >= 1, 1000)
    assert list(found) == [{5: AS_FOUND, 9: 1}.get(i, 0) for i in range(count)]


@pytest.fixture
def starter(tmp_path):
    cli("init", tmp_path)
    return tmp_path / "solver.case.toml"


def test_the_command_leaves_with_its_status_and_its_output_after_what_is_done_at_exit(starter):
    solver = starter.with_name("solver.py")
    solver.write_text(solver.read_text().replace("    return u", "    return 0.01 + u"))
    script = (
        "import atexit, oracle.cli as c; main = c.main; "
        "c.main = lambda: atexit.register(print, 'at exit') and main(); c.program()"
    )
    done = python("-c", script, "check", starter, "--only", "limit")
    assert done.status == 1 and "limit" in done.out and done.out.endswith("at exit\n")


@pytest.mark.parametrize("given", [None, "77"])
def test_the_commands_settings_yield_to_the_users_and_are_not_handed_on(given):
    script = (
        "import os, oracle.cli; oracle.cli.main(); import sympy.core.cache as c; "
        "print(c.SYMPY_CACHE_SIZE, *map(os.environ.get, ['SYMPY_CACHE_SIZE', 'OPENBLAS_NUM_THREADS']))"
    )
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SYMPY", "OPENBLAS"))
    }
    done = python(
        "-c",
        script,
        "show",
        "heat",
        env=environment | ({"SYMPY_CACHE_SIZE": given} if given else {}),
    )
    assert done.out.splitlines()[-1] == f"{given or SYMPY_CACHE} {given} None"
