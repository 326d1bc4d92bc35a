"""Pairs of right and faulty solvers, each through `discover` with nothing but its equation.

    python benchmarks/pairs.py [NAME ...]

A solver counts as flagged if its summary starts with something wrong or suspicious. The case that is
written for a right one must also pass `check`.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from pair_cases import PAIRS, discovered  # noqa: E402

import oracle  # noqa: E402


def main() -> None:
    names = sys.argv[1:] or list(PAIRS)
    caught = alarms = passing = 0
    for name in names:
        start = time.perf_counter()
        right = discovered(name, faulty=False)
        seconds = time.perf_counter() - start
        passes = right.exit_status == 0 and oracle.check(right.case).ok
        faulty = discovered(name, faulty=True)
        caught += bool(faulty.suspicious)
        alarms += bool(right.suspicious)
        passing += passes
        verdict = ", ".join(right.suspicious) or ("clean" if passes else "its case does not pass")
        print(
            f"{name:22} right: {verdict}, in {seconds:.0f} s; faulty: exit {faulty.exit_status},"
            f" {', '.join(faulty.suspicious) or 'NOT FLAGGED'}",
            flush=True,
        )
    print(
        f"Of {len(names)} pairs, {caught} faulty solvers are flagged, and {alarms} right ones."
        f" The cases of {passing} right ones pass `check`."
    )


if __name__ == "__main__":
    main()
