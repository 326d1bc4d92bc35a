"""`run` on systems, staggered grids, stages, complex variables and curves."""

import math

import numpy as np
import pytest
from harness import ROOT

import oracle

TRIALS = ROOT / "tests" / "trials" / "notation"


def trial(name, **fields):
    return oracle.Case(extends=str(TRIALS / f"{name}.toml"), **fields)


def measured_order(case, sites, steps, **options):
    """From two runs to one time, the second with half the steps."""
    errors = []
    for factor in (1, 2):
        periodic = options.get("periodic") or (case.implementation or {}).get("boundary")
        shape = [n * factor if periodic else (n - 1) * factor + 1 for n in sites[:-1]] + [
            (sites[-1] - 1) * factor + 1
        ]
        found = oracle.run(
            case,
            sites=shape,
            parameters={n: f"({h})/{factor}" for n, h in steps.items()},
            digits=20,
            **options,
        )
        assert found.stopped is None
        errors.append(float(found.error))
    return round(math.log2(errors[0] / errors[1]))


WAVE = {"wave": {"E": "sin(x + t)", "H": "sin(x + t)"}}


@pytest.mark.parametrize("periodic", [False, True])
def test_yee_is_marched_with_its_data_at_their_own_places(periodic):
    case = trial("yee", solutions=WAVE, domain={"x": [0, "2*pi"]})
    assert measured_order(case, (16, 5), {"h": "pi/8", "k": "0.1"}, periodic=periodic) == 2


def test_staggered_code_and_code_of_two_levels_are_run():
    domain = {"x": [0, "2*pi"]}
    yee = trial("yee-code", solutions=WAVE, domain=domain).replace(scheme=None)
    assert measured_order(yee, (16, 5), {"h": "pi/8", "k": "0.1"}) == 2
    leapfrog = trial(
        "leapfrog-code",
        solutions={"wave": {"u": "sin(x + t)"}},
        domain=domain,
        grid={"x": "h", "t": "k"},
    )
    assert measured_order(leapfrog, (16, 11), {"h": "pi/8", "k": "0.1"}) == 2


def test_gas_dynamics_is_marched():
    solutions = {"spreading": {"v": "s", "eta": "t + 1", "e": "(t + 1)^(1 - gamma)"}}
    assert (
        measured_order(trial("gas-dynamics", solutions=solutions), (5, 4), {"h": "0.2", "k": "0.1"})
        == 2
    )


@pytest.mark.parametrize("periodic", [False, True])
def test_adi_is_marched(periodic):
    case = trial(
        "adi",
        solutions={"mode": {"u": "exp(-2*t)*sin(x)*sin(y)"}},
        domain={x: [0, "2*pi"] for x in "xy"},
    )
    sites = (8, 8, 3) if periodic else (9, 9, 3)
    assert measured_order(case, sites, {"h": "pi/4", "k": "0.1"}, periodic=periodic) == 2


def test_the_edge_values_of_a_stage_are_assumed_aloud_or_asked_for():
    found = oracle.run(trial("adi"), sites=(4, 4, 2), initial={"u": "x*y"})
    assert "w at the edges" in found.assumed and list(found.values) == ["x", "y", "t", "u"]
    compact = oracle.Case(
        independent=["x", "t"],
        dependent=["u"],
        stages=["d"],
        grid={"x": "h", "t": "k"},
        scheme={
            "compact": "(d[-1,0] + 4*d + d[1,0])/6 = (u[1,0] - u[-1,0])/(2*h)",
            "update": "u[0,1] = u - k*(d[-1,0] + d[1,0])/2",
        },
    )
    data = {"sites": (6, 3), "initial": {"u": "x - t"}, "exact": {"u": "x - t"}}
    with pytest.raises(oracle.CaseError, match="nothing fixes the stage d"):
        oracle.run(compact, **data)
    assert oracle.run(compact, boundary={"d": "1"}, **data).error < 1e-40


def test_gauss_legendre_has_order_four_in_a_run():
    scheme = {
        "first": "a = (u + h*(a/4 + (1/4 - sqrt(3)/6)*b))^3",
        "second": "b = (u + h*((1/4 + sqrt(3)/6)*a + b/4))^3",
        "update": "u[1] = u + h*(a + b)/2",
    }
    case = oracle.Case(
        independent=["t"],
        dependent=["u"],
        stages=["a", "b"],
        grid={"t": "h"},
        scheme=scheme,
        solutions={"blow_up": {"u": "1/sqrt(4 - 2*t)"}},
    )
    assert measured_order(case, (5,), {"h": "0.1"}) == 4


@pytest.mark.parametrize("periodic", [False, True])
def test_vorticity_and_stream_function_are_marched(periodic):
    case = oracle.Case(
        independent=["x", "y", "t"],
        dependent=["psi", "z"],
        grid={"x": "h", "y": "h", "t": "k"},
        domain={x: [0, "2*pi"] for x in "xy"},
        scheme={
            "update": "(z[0,0,1] - z)/k = ((psi[0,1,0] - psi[0,-1,0])*(z[1,0,0] - z[-1,0,0])"
            " - (psi[1,0,0] - psi[-1,0,0])*(z[0,1,0] - z[0,-1,0]))/(4*h^2)",
            "poisson": "(psi[1,0,0] + psi[-1,0,0] + psi[0,1,0] + psi[0,-1,0] - 4*psi)/h^2 = z",
        },
    )
    mode = {"psi": "sin(x)*sin(y)", "z": "4*(cos(h) - 1)/h^2*sin(x)*sin(y)"}
    found = oracle.run(
        case, sites=(6, 6, 3), initial=mode, exact={"z": mode["z"]}, periodic=periodic, digits=20
    )
    assert found.stopped is None and found.error < 1e-15


def test_a_complex_scheme_is_marched():
    case = trial(
        "schrodinger", solutions={"plane": {"u": "exp(I*(x + 3*t))*2"}}, domain={"x": [0, "2*pi"]}
    )
    assert measured_order(case, (12, 4), {"h": "pi/6", "k": "0.02"}, periodic=True) == 2


def test_a_lattice_given_by_its_indices_is_marched():
    found = oracle.run(
        trial("absolute-lattice"),
        sites=(5, 3),
        initial={"u": "x^2 + 2*t"},
        exact={"u": "x^2 + 2*t"},
    )
    assert found.error < 1e-40 and float(found.assumed["k"]) < float(found.assumed["h"]) / 2


def test_a_step_that_is_left_open_meets_when():
    case = trial("yee", solutions=WAVE, when=["dt/dx <= 0.1"])
    assumed = oracle.run(case, sites=5).assumed
    assert 0.05 < float(assumed["k"]) / float(assumed["h"]) <= 0.1


@pytest.mark.parametrize(
    "update",
    [
        "(u[1] + u)*(u[1] - u) + (x[1] + x)*(x[1] - x) = 0",
        "(u[1] - u)/(x[1] - x) = -(x[1] + x)/(u[1] + u)",
    ],
)
def test_a_curve_is_followed_past_its_vertical_tangents(update):
    circle = oracle.Case(
        independent=["x"],
        dependent=["u"],
        steps=["h"],
        scheme={"update": update},
        lattice={"chord": "(x[1] - x)^2 + (u[1] - u)^2 = h^2"},
    )
    found = oracle.run(
        circle, sites=40, initial={"u": "1"}, parameters={"x": "0", "h": "2*sin(pi/36)"}
    )
    angles = np.unwrap(np.arctan2(found.values["x"].astype(float), found.values["u"].astype(float)))
    assert found.stopped is None and np.allclose(angles, np.arange(40) * np.pi / 18)
