"""Cases for the solvers in solvers/faults.py."""

from harness import ROOT, example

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
    "rough": (HEAT | {"limit": {"scale": {"m": 2}, "order": 1}}, {"time": "t", "grid": "rough", "halo": 1}),
    "runge_kutta": ({"extends": example("runge-kutta")}, {"time": "t"}),
    "curl": (
        {
            "independent": ["x", "y"],
            "dependent": ["u", "v"],
            "symmetries": {"spin": {"u": "-y", "v": "x"}, "gradient": {"u": "y", "v": "x"}},
            "discrete": {"quarter_turn": {"x": "-y", "y": "x", "u": "-v", "v": "u", "n": "-m", "m": "n"}},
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
]


def solver_case(family, function, **implementation):
    fields, table = FAMILIES[family]
    call = function if callable(function) else f"{ROOT / 'tests/solvers/faults.py'}:{function}"
    return oracle.Case(**fields, name=family, implementation={"call": call, **table, **implementation})
