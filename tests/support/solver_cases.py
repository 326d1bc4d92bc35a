"""Cases for the solvers in solver_code/faults.py."""

import numpy as np
from harness import SOLVER_CODE, example

import oracle

MIRROR = {"mirror": {"x": "-x", "n": "-n"}}
HEAT = {
    "independent": ["x", "t"],
    "dependent": ["u"],
    "equation": {"heat": "u_t = u_xx"},
    "symmetries": {"shift_x": {"x": 1}, "scale_u": {"u": "u"}, "dilation": {"x": "x", "t": "2*t"}},
    "discrete": MIRROR,
    "limit": {"scale": {"m": 2}, "order": 2},
}
LINE = {
    "independent": ["x"],
    "dependent": ["u"],
    "symmetries": {"stretch": {"x": "x"}, "scale_u": {"u": "u"}},
}
WENO = {
    "a": "0.1/(1e-6 + 13/12*(u[-2] - 2*u[-1] + u)^2 + (u[-2] - 4*u[-1] + 3*u)^2/4)^2",
    "b": "0.6/(1e-6 + 13/12*(u[-1] - 2*u + u[1])^2 + (u[-1] - u[1])^2/4)^2",
    "c": "0.3/(1e-6 + 13/12*(u - 2*u[1] + u[2])^2 + (3*u - 4*u[1] + u[2])^2/4)^2",
    "face": "(a*(2*u[-2] - 7*u[-1] + 11*u) + b*(5*u - u[-1] + 2*u[1]) + c*(2*u + 5*u[1] - u[2]))/(6*(a + b + c))",
}
PERIODIC = {"time": "t", "boundary": "periodic"}


def _heat_in(*axes):
    return HEAT | {
        "independent": [*axes, "t"],
        "indices": [*"ijl"[: len(axes)], "m"],
        "equation": {"heat": "u_t = " + " + ".join(f"u_{x}{x}" for x in axes)},
        "symmetries": {"stretch": {x: x for x in axes} | {"t": "2*t"}, "add_y": {"u": "y"}},
        "discrete": {"swap": {"x": "y", "y": "x", "i": "j", "j": "i"}},
    }


FAMILIES = {
    "drag": (
        {
            "independent": ["t"],
            "dependent": ["v", "w"],
            "equation": {"drag": "v_t = -abs(v - w)*(v - w)", "wind": "w_t = 0"},
            "symmetries": {"galilean": {"v": 1, "w": 1}},
            "limit": {"order": 1},
        },
        {"time": "t"},
    ),
    "laplacian": (
        {
            "independent": ["x"],
            "dependent": ["u"],
            "symmetries": {"stretch": {"x": "x"}, "shift_u": {"u": 1}, "tilt": {"u": "x"}},
            "solutions": {"cubic": {"u": "x^3"}},
            "limit": {"order": 2},
        },
        {"operator": "u_xx", "boundary": "periodic"},
    ),
    "volumes": (HEAT, {"time": "t", "grid": "smooth", "halo": 1}),
    "rough": (
        HEAT | {"limit": {"scale": {"m": 2}, "order": 1}},
        {"time": "t", "grid": "rough", "halo": 1},
    ),
    "runge_kutta": ({"extends": example("runge-kutta")}, {"time": "t"}),
    "curl": (
        {
            "independent": ["x", "y"],
            "dependent": ["u", "v"],
            "symmetries": {"spin": {"u": "-y", "v": "x"}, "gradient": {"u": "y", "v": "x"}},
            "discrete": {
                "quarter_turn": {"x": "-y", "y": "x", "u": "-v", "v": "u", "n": "-m", "m": "n"}
            },
            "limit": {"order": 2},
        },
        {"operator": "v_x - u_y", "halo": 1},
    ),
    "limiter": ({"extends": example("minmod")}, PERIODIC),
    "implicit": (HEAT, PERIODIC),
    "euler": ({"extends": example("heat-ftcs")}, PERIODIC),
    "spectral": (HEAT | {"limit": {"order": "exact"}}, PERIODIC),
    "walls": (HEAT | {"limit": {"order": 2}}, {"time": "t", "halo": 1}),
    "plane": (_heat_in("x", "y"), PERIODIC),
    "space": (_heat_in("x", "y", "z"), PERIODIC),
    "water": ({"extends": example("shallow-water")}, PERIODIC),
    "pendulum": (
        {
            "independent": ["t"],
            "dependent": ["p", "q"],
            "equation": {"force": "p_t = -sin(q)", "motion": "q_t = p"},
            "discrete": {"reversal": {"t": "-t", "p": "-p", "n": "-n"}},
            "limit": {"order": 2},
        },
        {"time": "t"},
    ),
    "derivative": (
        LINE | {"discrete": MIRROR, "limit": {"order": 4}},
        {"operator": "u_x", "boundary": "periodic"},
    ),
    "burgers": (
        HEAT
        | {
            "equation": {"burgers": "u_t + u*u_x = 0"},
            "limit": {"order": 2},
            "symmetries": {"stretch": {"x": "x", "u": "u"}},
            "discrete": {"mirror": {"x": "-x", "u": "-u", "n": "-n"}},
        },
        PERIODIC,
    ),
    "polar": (
        {
            "independent": ["r", "theta"],
            "dependent": ["u"],
            "symmetries": {"turn": {"theta": 1}, "stretch": {"r": "r"}},
            "solutions": {"bowl": {"u": "r^2"}, "spiral": {"u": "theta"}},
            "limit": {"order": 2},
        },
        {"operator": "u_rr + u_r/r + u_theta_theta/r^2", "halo": 1},
    ),
    "backward": (
        {
            "extends": example("heat-ftcs"),
            "scheme": {"update": "(u[0,1] - u)/k = (u[1,1] - 2*u[0,1] + u[-1,1])/h^2"},
        },
        PERIODIC,
    ),
    "weno": (
        LINE
        | {
            "symmetries": {"stretch": {"x": "x"}, "shift_u": {"u": 1}},
            "discrete": {"negate": {"u": "-u"}},
            "steps": ["dx"],
            "define": WENO,
            "scheme": {"derivative": "(face - face[-1])/dx"},
            "limit": {"order": 5},
        },
        {"operator": "u_x", "boundary": "periodic"},
    ),
    "zero": (
        LINE
        | {
            "parameters": {"a": [-1, 1]},
            "solutions": {"line": {"u": "a*x + 1"}, "level": {"u": "a"}},
            "discrete": {"roll": {"n": "n + 1"}},
        },
        {"operator": "u_xx", "halo": 1},
    ),
    "edges": (
        LINE | {"discrete": MIRROR, "solutions": {"parabola": {"u": "x^2"}}, "limit": {"order": 2}},
        {"operator": "u_x", "grid": "rough"},
    ),
    "varying": (
        {
            "extends": example("heat-ftcs"),
            "define": {"flux": "(1 + (x + h/2)^2/4)*(u[1,0] - u)/h"},
            "equation": {"heat": "u_t = diff((1 + x^2/4)*u_x, x)"},
            "scheme": {"update": "u[0,1] = u + k*(flux - flux[-1,0])/h"},
            "symmetries": dict.fromkeys(["shift_x", "dilation", "galilean", "projective"], False),
            "discrete": {"mirror": False, "roll": {"n": "n + 1"}},
            "expect": False,
        },
        PERIODIC,
    ),
}
CORRECT = [
    ("drag", "drag_relative"),
    ("laplacian", "laplacian"),
    ("volumes", "widths_right"),
    ("rough", "widths_right"),
    ("runge_kutta", "runge_kutta"),
    ("curl", "curl"),
    ("limiter", "limiter"),
    ("implicit", "relative_tolerance"),
    ("implicit", "loose_relative_tolerance"),
    ("euler", "forward_euler"),
    ("spectral", "spectral"),
    ("walls", "crank_nicolson_with_walls"),
    ("plane", "heat_2d"),
    ("space", "heat_3d"),
    ("water", "shallow_water"),
    ("pendulum", "verlet"),
    ("derivative", "fourier_derivative"),
    ("burgers", "pseudospectral_burgers"),
    ("polar", "polar_laplacian"),
    ("backward", "backward_euler"),
    ("weno", "weno"),
    ("zero", "laplacian"),
    ("edges", "gradient"),
    ("varying", "varying_conductivity"),
]


def solver_case(family, function, **implementation):
    fields, table = FAMILIES[family]
    call = function if callable(function) else f"{SOLVER_CODE / 'faults.py'}:{function}"
    return oracle.Case(
        **fields, name=family, implementation={"call": call, **table, **implementation}
    )


ROLL = {"roll": {"n": "n + 1"}}


def euler(step, **implementation):
    return solver_case("euler", step, **implementation)


def operator(call, expression="u_x", order=None, **implementation):
    table = {"call": call, "operator": expression} | (implementation or {"boundary": "periodic"})
    return oracle.Case(**LINE, limit={"order": order} if order else None, implementation=table)


def second(u):
    return np.roll(u, -1) - 2 * u + np.roll(u, 1)
