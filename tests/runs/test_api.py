"""Whole runs, and the files that they write."""

import csv

import mpmath
import numpy as np
import pytest
from harness import EXAMPLES, GRID, cli, example, pde, python

import oracle
from oracle.output import whole_file


@pytest.mark.parametrize(
    ("case", "label"),
    [
        (pde([], ["u[0,1] = u", "u[0,1] = u + 1"]), "scheme equation 's1'"),
        (pde([], ["u[0,1] = u + 1", "u[1,0] - u = t"]), "scheme equation"),
        (pde([], "u[0,1] = u", lattice=GRID | {"ratio": "k = h^2/6"}), "lattice equation 'ratio'"),
    ],
)
def test_a_run_stops_at_an_equation_that_does_not_hold(case, label):
    assert label in oracle.run(case, sites=3, initial={"u": 1}, parameters={"h": 1, "k": 1}).stopped


def test_forward_euler_matches_a_plain_loop():
    run = oracle.run(
        example("heat-ftcs"),
        sites=(11, 30),
        initial={"u": "sin(pi*x)", "x": "n/10", "t": "m/500"},
        boundary={"u": 0},
    )
    u = np.sin(np.pi * np.arange(11) / 10)
    for _ in range(29):
        u[1:-1] += 0.2 * np.diff(u, 2)
    assert np.abs(run.values["u"][:, -1].astype(float) - u).max() < 1e-14


@pytest.mark.parametrize(
    ("case", "solution", "functions"),
    [
        (oracle.load("wave"), "sin(x - t) + (x + t)^2", {"F": 0}),
        (oracle.load("wave-characteristic"), "y*z", {"F(u)": 1}),
        (oracle.load("wave-standard"), "x^2 - t^2", {"F": 1}),
        (example("heat-2d"), "x^2 + y^2 + 4*t", {}),
        (example("lagrangian-burgers"), "x/t", {}),
        (example("schwarzian"), "1/(x + 1)", {}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_what_a_scheme_solves_exactly_comes_out(case, solution, functions):
    run = oracle.run(
        case,
        sites=7,
        initial={"u": solution},
        exact={"u": solution},
        functions=functions,
        digits=70,
    )
    assert run.stopped is None and run.reached == 7 ** len(case.independent) and run.error < 1e-70


@pytest.mark.parametrize(
    ("case", "solution", "options", "order"),
    [
        (
            oracle.load("laplace-polar"),
            "ln(r) + r*cos(theta)",
            lambda k: {"eps": 1 / k, "delta": 1 / k},
            1,
        ),
        (
            oracle.load("laplace-cartesian"),
            "ln(x^2 + y^2)",
            lambda k: {"eps": 1 / k, "delta": 1 / k, "x": 1, "y": 0},
            1,
        ),
        (
            example("crank-nicolson"),
            "-tanh(x - 1)",
            lambda k: {"h": 1 / k, "k": 1 / k, "nu": 0.5},
            2,
        ),
    ],
    ids=["polar", "cartesian", "implicit"],
)
def test_coupled_problems_converge(case, solution, options, order):
    data = {
        "boundary": {"u": solution},
        "exact": {"u": solution},
        "functions": dict.fromkeys(case.functions, 0),
    }
    coarse, fine = (
        oracle.run(case, sites=k + 1, parameters=options(k), **data).error for k in (8, 16)
    )
    assert float(mpmath.log(coarse / fine, 2)) == pytest.approx(order, abs=0.25)


def test_a_tangled_mesh_stops_where_characteristics_cross():
    run = oracle.run(
        example("lagrangian-burgers"),
        sites=(5, 30),
        initial={"x": "n/4", "t": "3*m/40", "u": "1 - n/4"},
        boundary={"u": 0},
    )
    assert "m = 14: the mesh is tangled" in run.stopped and run.reached == 5 * 14


def test_what_was_computed_is_kept(tmp_path):
    status, _, err = cli(
        "run",
        "heat",
        "--initial",
        "u=1 + 0.9*sin(9*x)",
        "--initial",
        "t=m/100",
        "-o",
        tmp_path / "a.csv",
    )
    assert (
        status == 1
        and "n = 1, m = 1: no real solution" in err
        and len((tmp_path / "a.csv").read_text().splitlines()) == 22
    )


def test_data_that_contradict_the_lattice():
    assert (
        "contradict the lattice equation 'x_step'"
        in oracle.run(example("heat-ftcs"), initial={"x": "n^2", "u": 1}).stopped
    )


def test_csv_and_npz(tmp_path):
    assert (
        cli(
            "run",
            "heat",
            "--sites",
            "5,3",
            "--digits",
            40,
            "-o",
            tmp_path / "a.csv",
            "-o",
            tmp_path / "a.npz",
        ).status
        == 0
    )
    last, arrays = (
        list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))[-1],
        np.load(tmp_path / "a.npz"),
    )
    assert (last["n"], last["m"], arrays["u"].shape, arrays["u_text"][4, 2]) == (
        "4",
        "2",
        (5, 3),
        last["u"],
    )
    with mpmath.workdps(60):
        x, t, u = (mpmath.mpf(last[name]) for name in "xtu")
        assert abs(u - mpmath.exp(-(x**2) / (4 * t)) / mpmath.sqrt(4 * mpmath.pi * t)) < 1e-40


def test_a_file_is_never_half_written(tmp_path):
    (tmp_path / "a.csv").write_text("before")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "a.csv") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]


def test_boosted_heat_example(tmp_path):
    status, out, _ = python(EXAMPLES / "boosted_heat.py", tmp_path / "a.png")
    _, invariant, euler = np.loadtxt(out.splitlines()[1:]).T
    assert (
        status == 0
        and len(set(invariant)) == 1
        and euler[0] < invariant[0]
        and 400 < euler[-1] / invariant[-1] < 600
    )
