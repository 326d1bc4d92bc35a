"""The oracle's verdicts on generated textbook schemes in random units, against the known truth.

python benchmarks/textbook.py [CASES [JOBS [FIRST]]]

Every case claims stability. One in EVERY_CHECK, of those in one or two dimensions, also claims its
order, a conserved and a dissipated sum, two symmetries and convergence.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random

from textbook_cases.cases import case_of, claims_of, draw_problem, draw_units, reported_limit

import oracle

EVERY_CHECK = 10
CLOSE = 0.01  # the share by which a reported limit may be off


def judged(number: int) -> list[tuple[str, str, str]]:
    """For each check of the case with this number: its kind, how it fared, and a description."""
    rng = Random(number)
    problem, units = draw_problem(rng), draw_units(rng)
    form = rng.choice(problem.forms)
    has_all = number % EVERY_CHECK == 0 and len(problem.lengths) < 3
    fields, truths = claims_of(problem, units) if has_all else ({}, {})
    truths["stability"] = "pass" if problem.is_stable else "fail"
    case = case_of(problem, form, units, stability={}, **fields)
    found = []
    for result in oracle.check(case, only=list(truths), seed=number):
        about = f"{number}: {result.check} of {problem}, as {form} in {units}: {result.message}"
        wrong = {"pass": "false pass", "fail": "false alarm"}.get(result.verdict, result.verdict)
        is_right = result.verdict == truths[result.check]
        found.append((result.check.split(":")[0], "right" if is_right else wrong, about))
        if result.check == "stability" and result.verdict == "fail" and problem.limit:
            reported = reported_limit(problem, units, result) or 0
            is_close = abs(reported / problem.limit - 1) <= CLOSE
            about = f"{reported:.4g} for {problem.limit:.4g} in {about}"
            found.append(("step limit", "right" if is_close else "off", about))
    return found


def main(cases: int = 1000, jobs: int = 2, first: int = 0) -> None:
    counts = Counter()
    with ProcessPoolExecutor(jobs) as pool:
        for outcomes in pool.map(judged, range(first, first + cases)):
            for kind, outcome, about in outcomes:
                counts[kind, outcome] += 1
                if outcome != "right":
                    print(f"{outcome}: {about}", flush=True)
    for (kind, outcome), count in sorted(counts.items()):
        print(f"{kind:14}{outcome:14}{count:6}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
