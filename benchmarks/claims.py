"""The claims about a step and about whole runs: how many wrong solvers they reject, and whether
right ones pass.

python benchmarks/claims.py mutants
python benchmarks/claims.py alarms [SEEDS [PRECISION [JOBS [SOLVER ...]]]]
python benchmarks/claims.py runs [SEEDS [JOBS]]
"""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numpy as np
from code_mutants import PLACES

import oracle
from oracle.formulas.space import at

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))
import run_cases  # noqa: E402
from claim_cases import CODE, FORMULAS, KINDS  # noqa: E402
from solver_code import physics  # noqa: E402

# These stop holding right at the edge of `when`, so a step that is 2% too long must break them.
SHARP = {
    "upwind": ["dissipation:energy", "dissipation:variation", "bound:range", "stability"],
    "heat": ["dissipation:energy", "dissipation:variation", "bound:range", "stability"],
    "walls": ["bound:b", "stability"],
    "superbee": ["dissipation:variation", "bound:range", "stability"],
    "plane": ["bound:positive", "stability"],
    "leapfrog": ["stability"],
    "yee": ["stability"],
    "sine-gordon": ["stability"],
    "spectral": ["dissipation:energy", "stability"],
}
# The whole runs in which a seed draws something: data, a parameter, a function or a rough grid.
SEEDED = [
    *(
        (name, "CODE")
        for name in (
            "upwind",
            "single precision",
            "its own loop",
            "burgers",
            "two levels",
            "staggered",
        )
    ),
    *((name, "CODE") for name in ("complex", "runge-kutta", "a short run", "poisson, rough")),
    *(
        (name, "FORMULAS")
        for name in ("periodic", "an arbitrary function", "a planet", "supraconvergence")
    ),
    *((name, "FORMULAS") for name in ("wave", "wave-standard", "laplace-polar")),
]
Mutant = tuple[str, str, oracle.Case]  # what was done, the check that must fail, and the case


def _wrapped(
    case: oracle.Case, change: Callable[[Callable[..., Any], dict[str, Any]], Any]
) -> oracle.Case:
    solver = getattr(physics, case.implementation["call"].rpartition(":")[2])
    mutant = wraps(solver)(lambda **arguments: change(solver, arguments))
    return case.replace(implementation={**case.implementation, "call": mutant})


def _adding(case: oracle.Case, amount: Callable[[np.ndarray], Any]) -> oracle.Case:
    """To the first variable, from its values before the step."""
    first = case.dependent[0]

    def change(solver: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        result, extra = solver(**arguments), amount(np.asarray(arguments[first]))
        if isinstance(result, dict):
            return result | {first: result[first] + extra}
        return (result[0] + extra, *result[1:]) if isinstance(result, tuple) else result + extra

    return _wrapped(case, change)


def _of_code(name: str, case: oracle.Case) -> Iterator[Mutant]:
    for check in SHARP.get(name, ()):
        yield (
            "a step 2% too long",
            check,
            _wrapped(case, lambda solver, a: solver(**a | {"dt": 1.02 * a["dt"]})),
        )
    places = (
        PLACES["edges"] | PLACES["sizes"]
        if len(case.independent) > 1
        else {"everywhere": lambda u, halo: 1}
    )
    for where, place in places.items():
        for density in list(case.conserved)[:1]:
            yield (
                f"1e-9 more at {where}",
                f"conservation:{density}",
                _adding(case, lambda u, p=place: 1e-9 * p(u, 0)),
            )
        if case.symplectic:
            yield (
                f"1e-6 larger at {where}",
                "symplectic",
                _adding(case, lambda u, p=place: 1e-6 * u * p(u, 0)),
            )
        if name in ("upwind", "heat", "implicit", "superbee"):
            for check in (
                "bound:range",
                "dissipation:variation" if where in PLACES["edges"] else None,
            ):
                if check:
                    yield (
                        f"1e-9 less at {where}",
                        check,
                        _adding(case, lambda u, p=place: -1e-9 * p(u, 0)),
                    )


def _of_formulas(case: oracle.Case) -> Iterator[Mutant]:
    (label, formula), space = next(iter(case.scheme.items())), case._model.space
    has_halves = re.search(r"\[[^\]]*/", formula)  # it then names each value by its true position
    u = f"({' + '.join(at(name, space.place(name)) if has_halves else name for name in space.dependent)})"
    left, right = re.split("=", formula)
    spoilt = case.replace(scheme={**case.scheme, label: f"{left} = {right} + 1e-20*{u}^3"})
    for check in [
        *(f"conservation:{name}" for name in list(case.conserved)[:1]),
        *["symplectic"] * bool(case.symplectic),
    ]:
        if check not in case.expect.get("fail", ()):
            yield "1e-20 more", check, spoilt


@cache
def mutants() -> list[Mutant]:
    found = [
        (f"{name}: {what}", *rest)
        for name, make in CODE.items()
        for what, *rest in _of_code(name, make())
    ]
    plain = {name: make() for name, make in FORMULAS.items() if name not in ("compact", "arakawa")}
    return found + [
        (f"{name}: {what}", *rest)
        for name, case in plain.items()
        for what, *rest in _of_formulas(case)
    ]


def fate(number: int) -> str:
    _, check, case = mutants()[number]
    return oracle.check(case, only=check)[check].verdict


def alarms(job: tuple[str, str, int]) -> list[str]:
    name, precision, seed = job
    report = oracle.check(CODE[name](precision=precision), only=KINDS, seed=seed)
    return [f"{job}: {r.check} {r.verdict}: {r.message}" for r in report if not r.ok]


def report_mutants() -> int:
    with ProcessPoolExecutor() as pool:
        fates = list(pool.map(fate, range(len(mutants())), chunksize=4))
    kinds = [check.partition(":")[0] for _, check, _ in mutants()]
    rejected = Counter(kind for kind, each in zip(kinds, fates) if each == "fail")
    print(
        "".join(
            f"{kind}: {rejected[kind]} of {count} rejected\n"
            for kind, count in Counter(kinds).items()
        ),
        end="",
    )
    print(
        "".join(
            f"  {each}: {m[0]}: {m[1]}\n" for each, m in zip(fates, mutants()) if each != "fail"
        ),
        end="",
    )
    return int(rejected.total() < 0.99 * len(fates))


def run_alarms(job: tuple[str, str, int]) -> list[str]:
    name, kind, seed = job
    found = oracle.check(getattr(run_cases, kind)[name][0](), only="convergence", seed=seed)[
        "convergence"
    ]
    return [f"{job}: {found.verdict}: {found.message}"] * (not found.ok)


def report_alarms(
    seeds: str = "100", precision: str = "double", jobs: str | None = None, *solvers: str
) -> int:
    return _counted(alarms, [(name, precision) for name in solvers or CODE], int(seeds), jobs)


def report_runs(seeds: str = "100", jobs: str | None = None) -> int:
    return _counted(run_alarms, SEEDED, int(seeds), jobs)


def _counted(
    judge: Callable[..., list[str]], cases: list[tuple[str, str]], seeds: int, jobs: str | None
) -> int:
    runs, count = [(*case, seed) for seed in range(seeds) for case in cases], 0
    with ProcessPoolExecutor(int(jobs) if jobs else None) as pool:
        for (*case, seed), found in zip(runs, pool.map(judge, runs)):
            count += bool(found)
            print("".join(line + "\n" for line in found), end="", flush=True)
            if tuple(case) == cases[-1]:
                print(f"seed {seed} done", file=sys.stderr, flush=True)
    print(f"{count} of {len(runs)} runs raised an alarm: {len(cases)} cases, {seeds} seeds")
    return int(count > 0)


if __name__ == "__main__":
    sys.exit(
        {"mutants": report_mutants, "alarms": report_alarms, "runs": report_runs}[sys.argv[1]](
            *sys.argv[2:]
        )
    )
