"""Speed and memory, side by side in one run."""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import mpmath
import numpy as np
import sympy as sp
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import oracle

ROOT = Path(__file__).resolve().parent.parent


def plain_trials(count: int) -> tuple[int, float]:
    """Weak invariance of `heat` under its projective group, as one would write it by hand: valid
    trials, and seconds.
    """
    x, t, u, xp, up, xm, um, xn, tn, un = symbols = sp.symbols("x t u xp up xm um xn tn un")
    hp, hm, dx, dt, right, left = xp - x, x - xm, xn - x, tn - t, sp.log(up / u), sp.log(um / u)
    shift, squeeze = (
        2 * dt / (hp + hm) * (hp / hm * left - hm / hp * right),
        1 - 4 * dt / (hp + hm) * (right / hp + left / hm),
    )
    solve = sp.lambdify([x, t, u, xp, up, xm, um, tn], [shift, squeeze], "mpmath")
    residuals = sp.lambdify(
        symbols, [(u / un) ** 2 * sp.exp(-(dx**2) / (2 * dt)) - squeeze, dx - shift], "mpmath"
    )
    e = sp.Symbol("e")
    d = 1 - 4 * e * t
    flow = sp.lambdify(
        [x, t, u, e], [x / d, t / d, u * sp.sqrt(d) * sp.exp(-e * x**2 / d)], "mpmath"
    )
    valid, unit, step = 0, st.floats(0.5, 2), st.floats(0.2, 0.4)

    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=True,
        suppress_health_check=list(HealthCheck),
    )
    @given(unit, unit, unit, unit, unit, step, step, st.floats(0.001, 0.005), st.floats(-1, 0.1))
    def test(x, t, u, up, um, hp, hm, dt, e):
        nonlocal valid
        x, t, u, up, um, hp, hm, dt, e = map(mpmath.mpf, (x, t, u, up, um, hp, hm, dt, e))
        dx, squeeze = solve(x, t, u, x + hp, up, x - hm, um, t + dt)
        assume(squeeze > 0)
        un = u * mpmath.exp(-(dx**2) / (4 * dt)) / mpmath.sqrt(squeeze)
        centre, right, left, new = (
            flow(*p, e) for p in ((x, t, u), (x + hp, t, up), (x - hm, t, um), (x + dx, t + dt, un))
        )
        assert all(
            abs(value) < 1e-40 for value in residuals(*centre, *right[::2], *left[::2], *new)
        )
        valid += 1

    with mpmath.workdps(50):
        start = time.perf_counter()
        test()
        return valid, time.perf_counter() - start


def oracle_trials(count: int, generator: str = "projective") -> tuple[int, float]:
    """The whole check: sampling, the infinitesimal and finite tests, the proof and the classes of
    the equations.
    """
    start = time.perf_counter()
    (result,) = oracle.check("heat", only=f"invariance:{generator}", trials=count)
    assert result.verdict == "pass"
    return result.trials, time.perf_counter() - start


def per_trial(measure: Callable[[], tuple[int, float]]) -> float:
    return statistics.median(
        seconds / trials * 1e6 for trials, seconds in (measure() for _ in range(3))
    )


def command(*words: object, source: Path = ROOT, passes: bool = True) -> tuple[float, float, bytes]:
    return process("-m", "oracle", *words, source=source, passes=passes)


def process(*words: object, source: Path = ROOT, passes: bool = True) -> tuple[float, float, bytes]:
    """Seconds, the peak megabytes of its largest process, and the output. It runs in `source`."""
    with tempfile.TemporaryFile() as out:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *map(str, words)], stdout=out, stderr=subprocess.DEVNULL, cwd=source
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        assert child.returncode == 0 or not passes, words
        out.seek(0)
        return (
            seconds,
            usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024),
            out.read(),
        )


def compare(title: str, small: tuple[object, ...], large: tuple[object, ...]) -> None:
    (a, memory_a, _), (b, memory_b, _) = command(*small), command(*large)
    print(
        f"{title}: {a:.1f} s and {memory_a:.0f} MB, then {b:.1f} s ({b / a:.1f}x) "
        f"and {memory_b:.0f} MB ({memory_b / memory_a:.1f}x)"
    )


def wide_scheme(folder: str, reach: int) -> Path:
    """Forward Euler for the heat equation on 2·reach + 2 points."""
    second = " + ".join(f"(u[{k},0] - 2*u + u[-{k},0])/{k * k}" for k in range(1, reach + 1))
    case = oracle.Case(
        extends=ROOT / "examples/schemes/heat-ftcs.case.toml",
        scheme={"update": f"(u[0,1] - u)/k = ({second})/({reach}*h^2)"},
    )
    path = Path(folder, f"wide-{reach}.toml")
    path.write_text(case.to_toml())
    return path


def pendulum(t: float, y: np.ndarray) -> np.ndarray:
    return np.array([y[1], -np.sin(y[0])])


def rk4(t: float, y: np.ndarray, dt: float) -> np.ndarray:
    a = pendulum(t, y)
    b = pendulum(t + dt / 2, y + dt / 2 * a)
    c = pendulum(t + dt / 2, y + dt / 2 * b)
    return y + dt / 6 * (a + 2 * b + 2 * c + pendulum(t + dt, y + dt * c))


def beside_physverify() -> None:
    """The order of one RK4 stepper in this process, by both tools in turn, after a first call of each."""
    if find_spec("physverify") is None:
        print('the order of RK4: physverify is not installed; it comes with the extra "libraries"')
        return
    from physverify import reference_study

    def integrate(source: object, y: np.ndarray, end: float, count: int) -> np.ndarray:
        for k in range(count):
            y = rk4(k * end / count, np.array(y), end / count)
        return y

    def theirs() -> None:
        study = reference_study(integrate, pendulum, [1.0, 0.5], 2.0, [20, 40, 80, 160], 4)
        assert study.status == "PASS"

    def ours() -> None:
        case = oracle.Case(
            independent=["t"],
            dependent=["q", "p"],
            equation={"position": "q_t = p", "momentum": "p_t = -sin(q)"},
            limit={"order": 4},
            implementation={"call": rk4, "time": "t", "state": "y"},
        )
        oracle.assert_holds(case)

    turns = [[timeit.timeit(each, number=1) for each in (ours, theirs)] for _ in range(16)]
    own, other = map(statistics.median, zip(*turns[1:]))
    print(
        f"the order of RK4, warm: {own:.3f} s, against {other:.3f} s by physverify:"
        f" {own / other:.1f} times as long"
    )


COUNTED = """
import sys
sys.path.append({support!r})
from solver_code import pairs

solver = pairs.shallow_water(False)

def step(h, m, dx, dt, g):
    with open({tally!r}, "a") as tally:
        tally.write(".")
    return solver(h, m, dx, dt, g)
"""
WATER = "h_t + m_x = 0; m_t + diff(m^2/h + g*h^2/2, x) = 0"


def versions(folder: Path, against: str | None) -> dict[str, Path]:
    """The folders from which `oracle` is imported: this checkout, and a copy of another commit."""
    if against is None:
        return {"now": ROOT}
    archive = subprocess.run(["git", "archive", against], cwd=ROOT, check=True, capture_output=True)
    (folder / "other").mkdir()
    subprocess.run(["tar", "x", "-C", folder / "other"], input=archive.stdout, check=True)
    return {"now": ROOT, against: folder / "other"}


def calls_of_a_limiter(folder: Path, sources: dict[str, Path]) -> None:
    """How often `discover` calls a minmod shallow-water solver, and `check` on the case that it wrote."""
    tally, case = folder / "water-calls", folder / "water.toml"
    support = str(ROOT / "tests" / "support")
    (folder / "water.py").write_text(COUNTED.format(support=support, tally=str(tally)))
    discover = ("discover", "--equation", WATER, "--call", f"{folder}/water.py:step", "--force")
    for name, source in sources.items():
        counts = []
        for words in (
            (*discover, "-o", case),
            ("check", case),
            ("check", case, "--only", "stability"),
        ):
            tally.write_text("")
            command(*words, source=source)
            counts.append(tally.stat().st_size)
        print("shallow water, {}: discover {} calls, check {}, stability {}".format(name, *counts))


def on_pyro(folder: Path, sources: dict[str, Path]) -> None:
    """The seconds of `discover` on pyro's compressible solver, and of `check` on the case that it wrote."""
    if find_spec("pyro") is None:
        print('pyro-hydro is not installed; it comes with the extra "libraries"')
        return
    given, case = ROOT / "benchmarks" / "libraries" / "pyro-hydro.toml", folder / "pyro.toml"
    command("check", given, "--only", "limit", passes=False)  # so that numba has compiled it
    for name, source in sources.items():
        found = command("discover", given, "--timeout", 900, "--force", "-o", case, source=source)
        checked = command("check", case, source=source)
        print(f"pyro, {name}: discover {found[0]:.0f} s, check {checked[0]:.0f} s")


def on_the_starter(folder: Path) -> None:
    command("init", folder)
    case, solver, tally = folder / "solver.case.toml", folder / "solver.py", folder / "calls"
    print(f"a NumPy stepper, every check: {command('check', case)[0]:.1f} s")
    discover = ("discover", "--equation", "u_t = nu*u_xx", "--call", f"{solver}:step")
    print(f"`discover` on it: {command(*discover)[0]:.1f} s")
    slowly = (
        f"    __import__('time').sleep(0.015)\n    open({str(tally)!r}, 'a').write('.')\n   "
        " return u"
    )
    solver.write_text(solver.read_text().replace("    return u", slowly))
    one, calls = command("check", case, "--json"), tally.stat().st_size
    two = command("check", case, "--json", "--jobs", 2)
    print(
        f"at 15 ms a call: {calls} calls, in {one[0]:.1f} s; with --jobs 2, {two[0]:.1f} s"
        f" ({two[0] / one[0]:.2f}x)"
    )
    print(f"  the two reports are {'identical' if one[2] == two[2] else 'DIFFERENT'}")


def yardstick() -> float:
    """The seconds of a plain Python loop, by which machines, and the spells of one machine, can be
    compared.
    """
    return statistics.median(
        process("-c", "s = 0\nfor i in range(10**7): s += i * i")[0] for _ in range(3)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", action="store_true", help="also time the test suite")
    parser.add_argument("--against", metavar="COMMIT", help="compare the use of solvers with this")
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "oracle", quiet=1)  # as an installation does
    # Processes first: a child's peak memory starts from its parent's.
    print(f"--help: {min(command('--help')[0] for _ in range(3)):.2f} s")
    one, two = (command("check", "--json", "--jobs", jobs) for jobs in (1, 2))
    print(
        f"catalogue, --jobs 1: {one[0]:.1f} s, {one[1]:.0f} MB; --jobs 2: {two[0]:.1f} s,"
        f" {two[1]:.0f} MB a process"
    )
    print(f"  the two reports are {'identical' if one[2] == two[2] else 'DIFFERENT'}")
    loop = yardstick()
    print(
        f"  with --jobs 2 it takes {two[0] / loop:.1f} times as long as a loop of 10⁷ steps"
        f" ({loop:.2f} s)"
    )
    invariance = ("check", "heat", "--only", "invariance", "--trials")
    compare(
        "heat's invariance checks, 2,000 then 20,000 trials each",
        (*invariance, 2000),
        (*invariance, 20_000),
    )
    with tempfile.TemporaryDirectory() as folder:
        compare(
            "every check, on a stencil of 4 then 40 points",
            *(("check", wide_scheme(folder, reach)) for reach in (1, 19)),
        )
        march = (
            "run",
            "heat",
            "--set",
            "h=0.5",
            "--set",
            "tau=0.02",
            "-o",
            f"{folder}/run.csv",
            "--sites",
        )
        compare(
            "marching heat on 10,000 then 100,000 sites", (*march, "50,200"), (*march, "50,2000")
        )
        on_the_starter(Path(folder))
        sources = versions(Path(folder), options.against)
        calls_of_a_limiter(Path(folder), sources)
        on_pyro(Path(folder), sources)
    beside_physverify()
    links = [
        (name, link) for name in oracle.catalogue() for link in oracle.load(name).transformations
    ]
    print(
        "slowest `transform` in the catalogue:"
        f" {max(command('transform', *link)[0] for link in links):.1f} s"
    )
    print(
        "slowest `invariants`:"
        f" {max(command('invariants', name)[0] for name in oracle.catalogue()[:10]):.1f} s"
    )

    if options.tests:
        os.environ.update(OPENBLAS_NUM_THREADS="1")
        seconds = process(
            "-m",
            "pytest",
            "-n",
            "auto",
            "--dist",
            "worksteal",
            "--rootdir",
            ROOT,
            ROOT / "tests",
            ROOT / "properties",
        )[0]
        print(f"the test suite: {seconds:.0f} s, or {seconds / two[0]:.0f} times the catalogue")

    oracle_trials(10)  # finds the flow; the plain test is given its own
    plain, fast = per_trial(lambda: plain_trials(2000)), per_trial(lambda: oracle_trials(40_000))
    print(
        f"one invariance trial on heat: {plain:.0f} µs by hand, "
        f"{fast:.1f} µs by the oracle: {plain / fast:.0f} times as many a second"
    )


if __name__ == "__main__":
    main()
