"""Released libraries through `discover` and `check`; then each finding, without the oracle.

    pip install ".[libraries]"
    python benchmarks/libraries/run.py [--keep FOLDER] [NAME ...]

Each case here has the equation, the call, and what the library's manual claims. `discover` adds the
rest. The case of an operator, or of code with one of the keys in CHECKED, has all its claims, and is
only checked.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import oracle

HERE = Path(__file__).resolve().parent
CHECKED = {"operator", "returns", "span", "sizes", "resolution"}


def package(name: str) -> str:
    """The longest beginning of a case's name that is a package in the extra, or SciPy."""
    pinned = re.findall(r'"([\w-]+)==', (HERE.parent.parent / "pyproject.toml").read_text())
    return max((each for each in [*pinned, "scipy"] if name.startswith(each)), key=len)


def judge(path: Path, folder: Path) -> None:
    case, start, written = oracle.load(path), time.perf_counter(), folder / path.name
    print(
        f"\n== {package(path.stem)} {version(package(path.stem))}: {case.description}", flush=True
    )
    is_discovered = CHECKED.isdisjoint(case.implementation)
    if is_discovered:
        found = oracle.discover(case, timeout=900)
        written.write_text(found.to_toml(folder))
        print(f"{found}\ndiscover: {time.perf_counter() - start:.0f} s", flush=True)
    start, report = time.perf_counter(), oracle.check(written if is_discovered else case)
    print("".join(f"{result}\n" for result in report if not result.ok), end="")
    print(
        f"check: {time.perf_counter() - start:.0f} s, {len(report.results)} checks, exit"
        f" {report.exit_status}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="cases in this folder (default: all)")
    parser.add_argument("--keep", type=Path, help="a folder for the case files that are discovered")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for path in [HERE / f"{name}.toml" for name in options.names] or sorted(
            HERE.glob("*.toml")
        ):
            judge(path, options.keep or Path(scratch))
            for script in HERE.glob(f"confirm_{path.stem.replace('-', '_')}.py"):
                print(f"without the oracle, {script.name}:", flush=True)
                subprocess.run([sys.executable, script], cwd=scratch, check=True)


if __name__ == "__main__":
    main()
