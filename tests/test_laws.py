"""Laws that the oracle's own verdicts obey, on generated textbook schemes.

Each test takes a number, which seeds the scheme. CI runs a sample; ORACLE_LAWS=200 runs that many.
"""

import math
import os
from dataclasses import replace
from random import Random

import pytest
import textbook
from textbook_cases.cases import Units, case_of, claims_of, draw_problem, draw_units

import oracle

NUMBERS = range(int(os.environ.get("ORACLE_LAWS", 4)))
STEP_CHECKS = ("limit", "conservation", "dissipation", "stability")


def drawn(rng, wanted=lambda problem: True):
    while not wanted(problem := draw_problem(rng, axes=1)):
        pass
    return problem


def verdicts(problem, form, units=Units()):  # noqa: B008
    fields, truths = claims_of(problem, units)
    only = [check for check in [*truths, "stability"] if check.startswith(STEP_CHECKS)]
    report = oracle.check(case_of(problem, form, units, stability={}, **fields), only=only)
    found = {result.check: (result.verdict, result.order) for result in report}
    assert {verdict for verdict, _ in found.values()} <= {"pass", "fail"}, f"{problem}\n{report}"
    return found


@pytest.mark.parametrize("number", NUMBERS)
def test_a_verdict_survives_a_change_of_units(number):
    rng = Random(f"units {number}")
    problem = drawn(rng)
    form = problem.forms[number % len(problem.forms)]
    assert verdicts(problem, form, draw_units(rng)) == verdicts(problem, form), problem


@pytest.mark.parametrize("number", NUMBERS)
def test_formulas_and_their_twin_in_code_agree(number):
    rng = Random(f"twins {number}")
    problem, units = drawn(rng), draw_units(rng)
    assert verdicts(problem, "formulas", units) == verdicts(problem, "code", units), problem


@pytest.mark.parametrize("number", NUMBERS)
def test_a_scheme_with_stages_agrees_with_the_same_written_out(number):
    rng = Random(f"stages {number}")
    problem, units = drawn(rng, lambda each: "written out" in each.forms), draw_units(rng)
    assert verdicts(problem, "formulas", units) == verdicts(problem, "written out", units), problem


@pytest.mark.parametrize("number", NUMBERS)
def test_a_claim_that_fails_under_a_narrow_when_fails_under_a_wider_one(number):
    rng = Random(f"wider {number}")
    problem = drawn(rng, lambda each: not each.is_stable and each.bound < math.inf)
    form, units = problem.forms[number % len(problem.forms)], draw_units(rng)
    wider = replace(problem, bound=problem.bound * rng.choice((1.5, 30, 1e4, math.inf)))
    narrow, wide = (verdicts(each, form, units) for each in (problem, wider))
    failed = [check for check, (verdict, _) in narrow.items() if verdict == "fail"]
    assert "stability" in failed and {wide[check][0] for check in failed} == {"fail"}, problem


@pytest.mark.parametrize("number", NUMBERS)
def test_a_claim_that_fails_on_a_narrow_domain_fails_on_a_wider_one(number):
    """Upwind differences for Burgers' equation are stable and keep u >= 0 while u·dt/dx <= 1."""
    rng = Random(f"domain {number}")
    units = draw_units(rng)
    speed = units.lengths[0] / units.time

    def upwind(u, dx, dt):
        return u - dt / dx * u * (u - u.take(range(-1, len(u) - 1)))

    how = (
        {"scheme": {"update": "u[0,1] = u - k/h*u*(u - u[-1,0])"}},
        {"implementation": {"call": upwind, "time": "t", "boundary": "periodic"}},
    )[number % 2]
    for top in (1.02, rng.choice((1.5, 30, 1e4))):
        case = oracle.Case(
            independent=["x", "t"],
            dependent=["u"],
            grid={"x": "h", "t": "k"},
            when=[f"k*{speed!r}/h <= 1"],
            domain={"x": [0, units.lengths[0]], "u": [0, top * speed]},
            equation={"burgers": "u_t + u*u_x = 0"},
            bounds={"positive": "u >= 0"},
            stability={},
            **how,
        )
        report = oracle.check(case, only=["bound", "stability"])
        assert [result.verdict for result in report] == ["fail", "fail"], str(report)


# 6 and 98 have a source and a double root at their limit; 70 has an implicit stage in tiny units.
# 606 is an implicit method in three dimensions, whose round-off adds up in the constant mode.
# 690 has a run of 1e-12, and no range for its time.
@pytest.mark.parametrize("number", [6, 70, 98, 606, 690, *range(1, 6), *range(7, 13)])
def test_a_generated_scheme_gets_its_known_verdicts(number):
    assert [about for _, outcome, about in textbook.judged(number) if outcome != "right"] == []


def test_a_strong_decay_does_not_hide_weak_growth_beyond_the_limit():
    """Heun's method with a third-order upwind stencil, 2% beyond a limit that long waves set."""
    assert textbook.judged(1247)[0][:2] == ("stability", "right")
