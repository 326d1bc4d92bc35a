"""A seeded sample of the mutation benchmark."""

from random import Random

import code_mutants
import pytest
from mutants import is_equivalent, mutants, rewritings, subjects
from mutation import alarms, rejection

SUBJECTS = pytest.mark.parametrize("case", subjects(), ids=lambda case: case.name)


@SUBJECTS
def test_mutants_are_rejected(case):
    made = list(mutants(case))
    wrong = [
        m for m in Random(0).sample(made, min(3, len(made))) if not is_equivalent(case, m.case)
    ]
    assert wrong and [str(m) for m in wrong if rejection(m) in ("survived", "inconclusive")] == []


@pytest.mark.parametrize("case", subjects()[::2], ids=lambda case: case.name)
def test_a_rewriting_raises_no_alarm(case):
    variant = Random(case.name).choice(list(rewritings(case, seed=4)))
    assert alarms((variant, 4), trials=30) == [], str(variant)


@pytest.mark.parametrize("kind", ["edges", "sizes", "branches", "state", "coefficients"])
@pytest.mark.parametrize(("group", "count"), [("plain", 4), ("kinds", 2)])
def test_mutants_of_code_are_rejected(kind, group, count):
    made = code_mutants.mutants(group)
    numbers = [number for number, mutant in enumerate(made) if mutant.kind == kind]
    fates = {
        str(made[number]): code_mutants.fate(number, group)
        for number in Random(0).sample(numbers, count)
    }
    assert not {"survived", "inconclusive"} & set(fates.values()), fates
