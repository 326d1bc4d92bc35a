"""`scheme-oracle invariants` and `symmetries`. What they print can be pasted into a case file."""

from argparse import Namespace

from ..cases.case import load
from ..cases.writer import to_toml
from ..derivation.invariants import find_invariants
from ..derivation.symmetries import find_symmetries
from ..reports.terminal import printable, progress_bar


def invariants(options: Namespace) -> int:
    with progress_bar() as advance:
        advance(0, "searching")
        found = find_invariants(options.case, timeout=options.timeout)
    if options.json:
        print(found.to_json())
    else:
        print(
            printable(
                f"# dim M = {found.dimension}, rank Z = {found.rank}: {found.count} invariants\n# {found.message}"
            )
        )
        print(to_toml({"invariants": found.invariants}))
        print("# Invariant manifolds, each a weakly invariant equation:" + ("" if found.manifolds else " none found"))
        print("".join(f"#   {formula} = 0\n" for formula in found.manifolds), end="")
    return 0 if found.complete else 3


def symmetries(options: Namespace) -> int:
    case = load(options.case)
    with progress_bar() as advance:
        advance(0, "searching")
        found = find_symmetries(case, search=options.search)
    if options.json:
        print(found.to_json())
        return 0 if found.complete else 3
    subject = "The scheme keeps" if case.scheme or not case.equation else "The differential equation admits"
    print(printable(f"# {subject} {len(found.generators)} generators; {found.message}"))
    names = found.combinations or [f"V{i}" for i in range(1, len(found.generators) + 1)]
    print(to_toml({"symmetries": dict(zip(names, found.generators))}))
    if case.scheme and case.equation:
        print(f"# The differential equation admits {len(found.equation)}, of which the scheme loses {len(found.lost)}")
        print(
            "".join(f"#   {', '.join(f'{x} = {e}' for x, e in generator.items())}\n" for generator in found.lost),
            end="",
        )
    return 0 if found.complete else 3
