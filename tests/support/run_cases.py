"""Whole runs. Each entry has a case, and the order that it must show; or for a wrong one, words of
its failure.
"""

import sys

from claim_cases import ADVECTION, EULER, HEAT, SWINGS, formulas
from harness import GRID, SOLVER_CODE, example

import oracle

SOLVERS = SOLVER_CODE / "runs.py"
UNIT = {"x": [0, 1], "t": [0, 1]}
DECAY = {"exact": {"u": "exp(-pi^2*t)*sin(pi*x)"}, "until": 0.1, "order": 2}
MADE_UP = {"exact": {"u": "2 + sin(3*x + 5*t)*exp(x)"}, "until": 0.1, "order": 2}
DIFFUSIVE = {"when": ["dt/dx^2 <= 0.4"], "limit": {"scale": {"t": 2}}, "domain": UNIT}
PLATE = {
    "independent": ["x", "y", "t"], "domain": UNIT | {"y": [0, 2]}, "when": ["dt/dx^2 + dt/dy^2 <= 0.45"],
    "limit": {"scale": {"t": 2}},
}  # fmt: skip
ON_A_PLATE = {
    "exact": {"u": "exp(-5*pi^2*t/4)*sin(pi*x)*sin(pi*y/2)"},
    "until": 0.05,
    "order": 2,
    "points": "centres",
}
PERIODIC, WALLS, STEADY = (
    {"boundary": "periodic", "time": "t"},
    {"halo": 1, "time": "t"},
    {"steady": True},
)
COURANT = {"when": ["dt/dx <= 0.8"], "domain": UNIT}
POISSON = {"independent": ["x"], "domain": {"x": [0, 1]}}
BUMP = {"exact": {"u": "exp(x)*sin(3*x)"}, "order": 2}
ODE = {"independent": ["t"], "dependent": ["q", "p"]}
BY_RATES = {"time": "t", "rhs": "f", "state": "y"}


def solver(equation, function, how, convergence, options=None, **fields):
    equations = dict(zip("abc", [equation] if isinstance(equation, str) else equation))
    code = (
        {"call": f"{SOLVERS}:{function}"}
        if function
        else {"command": [sys.executable, str(SOLVERS)]}
    )
    implementation = code | how | ({"options": options} if options else {})
    given = {"independent": ["x", "t"], "dependent": ["u"], "equation": equations} | fields
    return oracle.Case(**given, implementation=implementation, convergence=convergence)


def _walls(**options):
    return solver(HEAT, "cells", WALLS, DECAY | {"points": "centres"}, options, **DIFFUSIVE)


def _insulated(**options):
    exact = {"u": "exp(-pi^2*t)*cos(pi*x) + exp(-4*pi^2*t)*cos(2*pi*x)"}
    return solver(HEAT, "insulated", WALLS, DECAY | {"exact": exact}, options, **DIFFUSIVE)


def _implicit(**options):
    return solver(HEAT, "crank_nicolson", WALLS, MADE_UP | {"until": 0.5}, options, domain=UNIT)


def _advection(function, order, how=(), **options):
    return solver(
        ADVECTION,
        function,
        PERIODIC | dict(how),
        {"order": order, "until": 0.3},
        options,
        **COURANT,
    )


def _plate(**options):
    return solver("u_t = u_xx + u_yy", "plate", WALLS, ON_A_PLATE, options, **PLATE)


def _running(name, convergence, **fields):
    return example(name).replace(convergence=convergence, **fields)


CODE = {
    "walls": (_walls, 2),
    "insulated": (_insulated, 2),
    "a source": (lambda: solver(HEAT, "forced", WALLS, MADE_UP, **DIFFUSIVE), 2),
    "given edges": (lambda: solver(HEAT, "interior", WALLS, DECAY | {"edges": "given"}, **DIFFUSIVE), 2),
    "implicit": (_implicit, 2),
    "a rough grid": (
        lambda: solver(HEAT, "rough_heat", WALLS | {"grid": "rough"}, DECAY | {"until": 0.01}, **DIFFUSIVE), 2
    ),
    "a plate": (_plate, 2),
    "a box": (
        lambda: solver(
            "u_t = u_xx + u_yy + u_zz", "box", PERIODIC, {"order": 2, "until": 0.02},
            independent=["x", "y", "z", "t"], indices=list("ijlm"), limit={"scale": {"t": 2}},
        ),
        2,
    ),
    "upwind": (lambda: _advection("upwind", 1), 1),
    "lax-friedrichs": (lambda: _advection("lax_friedrichs", 1), 1),
    "lax-wendroff": (lambda: _advection("lax_wendroff", 2), 2),
    "single precision": (lambda: _advection("lax_wendroff", 2, {"precision": "single"}), 2),
    "its own loop": (lambda: _advection("looping", 2, {"repeats": "steps"}), 2),
    "burgers": (
        lambda: solver(
            "u_t + u*u_x = nu*u_xx", "burgers", PERIODIC, {"order": 2, "until": 0.1}, parameters={"nu": [0.05, 0.2]},
            when=["nu*dt/dx^2 <= 0.4", "dt*abs(u)/dx <= 0.5"], limit={"scale": {"t": 2}},
        ),
        2,
    ),
    "two levels": (lambda: solver("u_tt = u_xx", "leapfrog", PERIODIC | {"levels": 2}, {"order": 2}, **COURANT), 2),
    "staggered": (
        lambda: solver(
            ["E_t = H_x", "H_t = E_x"], "yee", PERIODIC, {"order": 2, "until": 0.4}, dependent=["E", "H"],
            staggered={"H": [0.5, 0.5]}, **COURANT,
        ),
        2,
    ),
    "complex": (
        lambda: solver(
            "i*u_t + u_xx + abs(u)^2*u = 0", "strang", PERIODIC, {"order": 2, "until": 0.2}, complex=["u"],
            domain={"x": [0, "2*pi"], "u": [-1, 1]},
        ),
        2,
    ),
    "runge-kutta": (lambda: solver(SWINGS, "runge_kutta", BY_RATES, {"order": 4, "until": 3}, **ODE), 4),
    "a short run": (lambda: solver(SWINGS, "runge_kutta", BY_RATES, {"order": 4, "until": 0.1}, **ODE), 4),
    "stiff": (lambda: solver("u_t = -500*(u - cos(t))", "euler", BY_RATES, {"order": 1}, independent=["t"]), 1),
    "poisson": (lambda: solver("u_xx = 0", "poisson", STEADY, BUMP, **POISSON), 2),
    "poisson, rough": (lambda: solver("u_xx = 0", "poisson", STEADY | {"grid": "rough"}, BUMP, **POISSON), 2),
    "poisson, smooth": (lambda: solver("u_xx = 0", "poisson", STEADY | {"grid": "smooth"}, BUMP, **POISSON), 2),
    "poisson, single": (lambda: solver("u_xx = 0", "poisson", STEADY | {"precision": "single"}, BUMP, **POISSON), 2),
    "poisson in the plane": (
        lambda: solver(
            "u_xx + u_yy = 0", "poisson_in_the_plane", STEADY, BUMP | {"exact": {"u": "sin(2*x + y^2)"}},
            independent=["x", "y"],
        ),
        2,
    ),
    "a steady program": (lambda: solver("u_xx = 0", None, STEADY, BUMP, **POISSON), 2),
    "a program": (lambda: solver(HEAT, None, WALLS, MADE_UP | {"points": "centres", "until": 0.02}, **DIFFUSIVE), 2),
}  # fmt: skip

ADI = [
    "w - u = k/(2*h^2)*(w[1,0,0] - 2*w + w[-1,0,0] + u[0,1,0] - 2*u + u[0,-1,0])",
    "u[0,0,1] - w = k/(2*h^2)*(w[1,0,0] - 2*w + w[-1,0,0] + u[0,1,1] - 2*u[0,0,1] + u[0,-1,1])",
]
TRAVELLING = {"exact": {"u": "sin(2*(x - t))"}, "until": 0.3}
FORMULAS = {
    "manufactured": (lambda: formulas(HEAT, EULER, convergence=MADE_UP, **DIFFUSIVE), 2),
    "manufactured, with a correction in time": (
        lambda: formulas(
            ADVECTION, "u[0,1] = u - k/(2*h)*(u[1,0] - u[-1,0]) + k^2/(2*h^2)*(u[1,0] - 2*u + u[-1,0])",
            convergence=MADE_UP, **COURANT,
        ),
        2,
    ),
    "nonlinear and implicit": (lambda: _running("crank-nicolson", MADE_UP), 2),
    "periodic": (lambda: _running("crank-nicolson", {"order": 2, "until": 0.2}), 2),
    "a system": (lambda: _running("shallow-water", {"order": 1, "until": 0.03}), 1),
    "staggered": (lambda: _running("yee", {"order": 2, "until": 0.4}, when=["k/h <= 0.9"]), 2),
    "staggered, with edges": (
        lambda: _running("yee", {"order": 2, "until": 0.4, "exact": {"E": "sin(x + t)", "H": "sin(x + t)"}}), 2
    ),
    "complex": (lambda: _running("schrodinger", {"order": 2, "until": 0.05}), 2),
    "compact": (lambda: _running("compact", TRAVELLING | {"order": 4, "until": 0.02}), 4),
    "explicit stages": (
        lambda: formulas(
            ADVECTION, ["w = u - k/(4*h)*(u[1,0] - u[-1,0])", "u[0,1] = u - k/(2*h)*(w[1,0] - w[-1,0])"],
            stages=["w"], convergence=TRAVELLING | {"order": 2}, when=["k/h <= 0.4"],
        ),
        2,
    ),
    "adi": (
        lambda: formulas(
            "u_t = u_xx + u_yy", ADI, independent=["x", "y", "t"], stages=["w"],
            convergence={"order": 2, "until": 0.2, "exact": {"u": "exp(-2*t)*sin(x)*cos(y)"}},
        ),
        2,
    ),
    "the plane": (lambda: _running("heat-2d", {"order": 2, "until": 0.05, "exact": {"u": "exp(-2*t)*sin(x + y)"}}), 2),
    "supraconvergence": (
        lambda: formulas(
            HEAT, "u[0,1] = u + 2*k/(x[1,0] - x[-1,0])*((u[1,0] - u)/(x[1,0] - x) - (u - u[-1,0])/(x - x[-1,0]))",
            steps=["k"], lattice={name: GRID[name] for name in ("time", "flat", "fixed")},
            convergence=DECAY | {"until": 0.02}, **DIFFUSIVE,
        ),
        2,
    ),
    "a tied step": (
        lambda: formulas(
            HEAT, EULER, steps=["h", "k"], lattice=GRID | {"tie": "k = h^2/6"}, domain=UNIT,
            limit={"scale": {"t": 2}}, convergence=DECAY | {"order": 4, "until": 0.03},
        ),
        4,
    ),
    "an arbitrary function": (lambda: _running("gauss-legendre", {"order": 4}), 4),
    "a planet": (lambda: _running("verlet", {"order": 2, "until": 0.5}), 2),
    "a second-order equation": (
        lambda: formulas("u_tt = -u", "u[1] - 2*u + u[-1] = -k^2*u", independent=["t"], convergence={"order": 2}), 2
    ),
    "numerov": (
        lambda: formulas(
            "u_xx = u", "u[1] - 2*u + u[-1] = h^2*(u[1] + 10*u + u[-1])/12", independent=["x"],
            convergence=BUMP | {"order": 4},
        ),
        4,
    ),
    "heat": (lambda: oracle.load("heat"), 2),
    "wave": (lambda: oracle.load("wave"), 1),
    "wave-standard": (lambda: oracle.load("wave-standard"), 2),
    "laplace-polar": (lambda: oracle.load("laplace-polar"), 1),
}  # fmt: skip

WRONG = {
    "one wall": (lambda: _walls(right=0), "low order", "made at the wall x = 1"),
    "a one-sided wall": (lambda: _insulated(second_order=False), "low order", "the wall x = 1"),
    "other walls": (lambda: _walls(left=1, right=1), "wrong answer", "does not meet the boundary conditions"),
    "an early source": (lambda: _implicit(centre=0), "low order", "in the interior"),
    "a corner": (lambda: _plate(corner=1.0), "low order", "the corner x = 0, y = 0"),
    "a wall of a plate": (lambda: _plate(wall=0), "low order", "the wall y = 2"),
    "a cold start": (lambda: _advection("looping", 2, {"repeats": "steps"}, started=False), "low order", "first steps"),
    "a fast wave": (lambda: _advection("lax_wendroff", 2, speed=1.01), "wrong answer", "independent reference"),
    "a fast wave, smeared": (lambda: _advection("upwind", 1, speed=1.01), "wrong answer", "does not converge"),
    "a fast wave, smeared much": (
        lambda: _advection("lax_friedrichs", 1, speed=1.01).replace(when=["dt/dx <= 0.2"]), "wrong answer", "does not"
    ),
    "a long step": (lambda: _walls().replace(when=["dt/dx^2 <= 0.55"]), "blow-up", "blows up"),
    "a shifted source": (
        lambda: solver("u_xx = 0", "poisson", STEADY, BUMP, {"shift": 0.5}, **POISSON), "low order", "order 1"
    ),
    "too high a claim": (lambda: solver(SWINGS, "euler", BY_RATES, {"order": 2}, **ODE), "low order", "over the run"),
}  # fmt: skip
