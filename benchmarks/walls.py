"""Walls and shocks: are faults at walls and corners rejected and placed, and do right solvers pass?

python benchmarks/walls.py mutants
python benchmarks/walls.py alarms [SEEDS]
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import wraps
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import oracle

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))
import shock_cases  # noqa: E402
from solver_code import walls  # noqa: E402
from wall_cases import RIGHT, UNSTABLE, wall_case  # noqa: E402

# What a fault does to the change of the first variable, given the variable's largest change.
EFFECTS = {
    "dropped": lambda change, largest: 0 * change,
    "1% off": lambda change, largest: 1.01 * change,
    "leaks 1e-4": lambda change, largest: change + 1e-4 * largest,
}


class Mutant(NamedTuple):
    """A right solver whose first result is spoilt at the `sides`: 0, -1 or None for each axis."""

    name: str
    sides: tuple[int | None, ...]
    effect: str

    def solver(self) -> Callable[..., Any]:
        right, case = getattr(walls, self.name), wall_case(self.name)
        index = tuple(slice(None) if side is None else side for side in self.sides)

        @wraps(right)
        def spoilt(**arguments: Any) -> Any:
            old = arguments[case.dependent[0]] * ("returns" not in case.implementation)
            result = right(**arguments)
            new = result[0] if isinstance(result, tuple) else result
            new[index] = old[index] + EFFECTS[self.effect](
                (new - old)[index], abs(new - old)[index].max()
            )
            return result

        return spoilt

    def walls(self) -> list[str]:
        case = wall_case(self.name)
        ends = zip(case.independent, self.sides)
        return [f"{x} = {case.domain.get(x, (0.5, 2))[k]:.4g}" for x, k in ends if k is not None]


def mutants() -> Iterator[Mutant]:
    """Each effect at each wall and corner of each solver that conserves a sum."""
    for name, (fields, _) in RIGHT.items():
        places = product((0, -1, None), repeat=len(fields["independent"]) - 1)
        for sides, effect in product(places, EFFECTS):
            if "conserved" in fields and set(sides) != {None}:
                yield Mutant(name, sides, effect)


def fate(mutant: Mutant | str) -> tuple[str, str]:
    """Whether a mutant, or an unstable solver of this name, is rejected with its place named."""
    if isinstance(mutant, str):
        case, only, place = wall_case(mutant), "stability", UNSTABLE[mutant][2]
    else:
        case, only, place = wall_case(mutant.name, mutant.solver()), "conservation", mutant.walls()
    (found,) = oracle.check(case, only=only)
    if found.verdict != "fail":
        return "not rejected", f"{mutant}: {found.message}"
    is_placed = found.counterexample.get("walls") == place
    return (
        "rejected and placed" if is_placed else "rejected, not placed",
        f"{mutant}: {found.message}",
    )


def alarms(job: tuple[str, int]) -> list[str]:
    """The unexpected verdicts on a solver. A seed also draws the states of its Riemann problems."""
    name, seed = job
    if name in RIGHT:
        report = oracle.check(wall_case(name), seed=seed)
        return [f"{job}: {r.check} {r.verdict}: {r.message}" for r in report if not r.ok]
    solver, failing = shock_cases.WRONG.get(name) or (shock_cases.RIGHT[name], None)
    only = f"convergence:{failing or '*'}"
    report = oracle.check(shock_cases.riemann_problems(solver, seed), only=only)
    wanted = "fail" if failing else "pass"
    return [f"{job}: {r.check} {r.verdict}: {r.message}" for r in report if r.verdict != wanted]


def main(what: str = "mutants", seeds: str = "50") -> None:
    counts = Counter[str]()
    with ProcessPoolExecutor() as pool:
        if what == "mutants":
            for kind, words in pool.map(fate, [*mutants(), *UNSTABLE]):
                counts[kind] += 1
                print(
                    *([] if kind == "rejected and placed" else [kind, words, "\n"]),
                    end="",
                    flush=True,
                )
        else:
            names = [*RIGHT, *shock_cases.RIGHT, *shock_cases.WRONG]
            jobs = [(name, seed) for seed in range(int(seeds)) for name in names]
            for (name, _), found in zip(jobs, pool.map(alarms, jobs)):
                counts[
                    f"{'walls' if name in RIGHT else 'shocks'}: {'wrong' if found else 'right'}"
                ] += 1
                print("".join(line + "\n" for line in found), end="", flush=True)
    for kind, count in sorted(counts.items()):
        print(f"{count:6} {kind}")


if __name__ == "__main__":
    main(*sys.argv[1:])
