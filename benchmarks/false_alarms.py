"""Does correct floating-point code ever raise an alarm? Every check of every correct test solver,
over many seeds.

python benchmarks/false_alarms.py [SEEDS [FAMILY ...]]

The family `kinds` stands for the solvers of tests/support/kind_cases.py, in double precision.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import oracle

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))
from kind_cases import KINDS, kind_case  # noqa: E402
from solver_cases import CORRECT, solver_case  # noqa: E402


def alarms(job: tuple[str, str, str, int]) -> list[str]:
    family, function, precision, seed = job
    is_kind = family == "kinds"
    case = kind_case(function) if is_kind else solver_case(family, function, precision=precision)
    report = oracle.check(case, seed=seed)
    return [f"{job}: {r.check} {r.verdict}: {r.message}" for r in report if not r.ok]


def main(seeds: int, families: list[str]) -> int:
    # The 3-D one would take as long as the rest together.
    solvers = [pair for pair in CORRECT if pair[0] != "space"]
    solvers = [pair for pair in solvers if pair[0] in families or not families]
    solvers += [("kinds", name) for name in KINDS if {"kinds", name} & set(families)]
    jobs = [
        (*pair, precision, seed)
        for seed in range(seeds)
        for pair in solvers
        for precision in (("double",) if pair[0] == "kinds" else ("single", "double"))
    ]
    count = 0
    with ProcessPoolExecutor() as pool:
        for found in pool.map(alarms, jobs):
            count += bool(found)
            print("".join(line + "\n" for line in found), end="", flush=True)
    print(f"{count} of {len(jobs)} runs raised an alarm: {len(solvers)} solvers, {seeds} seeds")
    return 1 if count else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 100, sys.argv[2:]))
