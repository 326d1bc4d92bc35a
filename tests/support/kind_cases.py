"""Cases for the solvers in solver_code/kinds.py, with the claims that their authors would make."""

from solver_code import kinds

import oracle

PERIODIC = {"time": "t", "boundary": "periodic"}
RATE = PERIODIC | {"returns": "rate"}
MIRROR = {"x": "-x", "n": "-n"}
LINE = {"independent": ["x", "t"], "dependent": ["u"], "grid": {"x": "h", "t": "k"}}
SECOND = "(u[1,0] - 2*u + u[-1,0])/h^2"
ADVECTION = LINE | {
    "domain": {"x": [0, 1], "t": [0, 1]},
    "equation": {"advection": "u_t + u_x = 0"},
    "conserved": {"mass": "u"},
    "symmetries": {"offset": {"u": 1}},
    "discrete": {"index": {"n": "n + 1"}},
}
WAVE = {"order": 2, "until": 0.3, "exact": {"u": "sin(2*pi*(x - t))"}}
LAX_WENDROFF = ADVECTION | {
    "when": ["dt/dx <= 0.9"],
    "scheme": {"update": f"u[0,1] = u - k/h/2*(u[1,0] - u[-1,0]) + k^2/2*{SECOND}"},
    "limit": {"order": 2},
    "stability": {},
    "convergence": WAVE,
}
BURGERS = LINE | {
    "domain": {"x": [0, "2*pi"], "u": [-1, 1]},
    "equation": {"burgers": "u_t + u*u_x = 0"},
    "discrete": {"mirror": MIRROR | {"u": "-u"}},
    "limit": {"order": 2},
}
HEAT = LINE | {
    "equation": {"heat": "u_t = u_xx"},
    "limit": {"order": 2, "scale": {"t": 2}},
    "conserved": {"heat": "u"},
}
PLANE = {"independent": ["x", "y", "t"], "domain": {"x": [0, "2*pi"], "y": [0, "2*pi"]}}
SWAP = {"x": "y", "y": "x", "n": "m", "m": "n"}
DIVERGENCE = "(u - u[-1,0,0])/dx + (v - v[0,-1,0])/dy = 0"
FLOW = PLANE | {
    "dependent": ["u", "v", "p"],
    "parameters": {"nu": 0.1},
    "domain": PLANE["domain"] | {"u": [-1, 2], "v": [-1, 2]},
    "equation": {
        "along_x": "u_t + u*u_x + v*u_y = -p_x + nu*(u_xx + u_yy)",
        "along_y": "v_t + u*v_x + v*v_y = -p_y + nu*(v_xx + v_yy)",
        "continuity": "u_x + v_y = 0",
    },
    "discrete": {"swap": SWAP | {"u": "v", "v": "u"}},
    "conserved": {"momentum": "u"},
}
MAC = FLOW | {
    "staggered": {"u": [0.5, 0, 0], "v": [0, 0.5, 0]},
    "constraints": {"divergence": DIVERGENCE},
}
PARABOLIC = {"limit": {"order": 2, "scale": {"t": 2}}, "convergence": {"order": 2, "until": 0.1}}
PENDULUM = {
    "independent": ["t"],
    "dependent": ["q", "p"],
    "domain": {"t": [0, 2], "q": [-1, 1], "p": [-1, 1]},
}
ADAPTIVE = {"span": "T", "adaptive": "tol"}

# For each solver: the keys of its case, and those of [implementation].
KINDS = {
    "burgers_rate": (
        BURGERS
        | {
            "conserved": {"mass": "u", "energy": "u^2"},
            "symmetries": {"stretch": {"x": "x", "u": "u"}, "slow": {"t": "t", "u": "-u"}},
            "discrete": BURGERS["discrete"] | {"reversal": {"t": "-t", "u": "-u", "m": "-m"}},
            "solutions": {"fan": {"u": "x/t"}},
            "stability": {},
            "convergence": {"order": 2, "until": 0.1},
        },
        RATE,
    ),
    "minmod_rate": (
        ADVECTION
        | {
            "define": {
                "slope": "max(min(u - u[-1,0], u[1,0] - u), 0) + min(max(u - u[-1,0], u[1,0] - u), 0)"
            },
            "scheme": {"rate": "(u[0,1] - u)/k = (u[-1,0] + slope[-1,0]/2 - u - slope/2)/h"},
            "limit": {"order": 2},
            "dissipated": {"variation": "abs(u[1,0] - u)"},
            "bounds": {"range": "1 <= u <= 2"},
        },
        RATE,
    ),
    "heat_rate": (
        PLANE
        | {
            "dependent": ["u"],
            "equation": {"heat": "u_t = u_xx + u_yy"},
            "limit": {"order": 2},
            "symmetries": {"offset": {"u": 1}},
            "discrete": {"swap": SWAP},
            "bounds": {"positive": "u >= 0"},
        },
        {"time": "t", "halo": 1, "returns": "rate"},
    ),
    "pendulum_rate": (
        PENDULUM
        | {
            "equation": {"position": "q_t = p", "momentum": "p_t = -sin(q)"},
            "conserved": {"energy": "p^2/2 - cos(q)"},
            "symplectic": {"pairs": [["q", "p"]]},
        },
        {"time": "t", "returns": "rate"},
    ),
    "chorin": (MAC | PARABOLIC | {"when": ["dt/dx^2 <= 1", "dt/dy^2 <= 1"]}, PERIODIC),
    "projected_rate": (
        MAC
        | {
            "parameters": {"nu": 0},
            "limit": {"order": 2},
            "conserved": {"momentum": "u", "energy": "u^2 + v^2"},
        },
        RATE,
    ),
    "spectral_plane": (FLOW | {"limit": {"order": 2}}, PERIODIC),
    "vorticity": (
        PLANE
        | {
            "dependent": ["w", "psi"],
            "domain": PLANE["domain"] | {"w": [-1, 1]},
            "equation": {
                "transport": "w_t + psi_y*w_x - psi_x*w_y = 0",
                "poisson": "psi_xx + psi_yy = -w",
            },
            **PARABOLIC,
            "conserved": {"circulation": "w"},
            "discrete": {"swap": SWAP | {"w": "-w", "psi": "-psi"}},
        },
        PERIODIC,
    ),
    "constrained_transport": (
        PLANE
        | {
            "dependent": ["a", "b"],
            "staggered": {"a": [0.5, 0, 0], "b": [0, 0.5, 0]},
            "equation": {
                "first": "a_t + a_x + 2*a_y = 0",
                "second": "b_t + b_x + 2*b_y = 0",
                "gauss": "a_x + b_y = 0",
            },
            "constraints": {"divergence": "(a - a[-1,0,0])/dx + (b - b[0,-1,0])/dy = 0"},
            "limit": {"order": 2, "scale": {"t": 2}},
        },
        PERIODIC,
    ),
    "dae": (
        {
            "independent": ["t"],
            "dependent": ["y", "z"],
            "when": ["dt <= 0.3"],
            "equation": {"rate": "y_t = z - y", "relation": "z + y^2 = 0"},
            "constraints": {"relation": "z + y^2 = 0"},
            "limit": {"order": 2},
            "convergence": {"order": 2},
        },
        {"time": "t"},
    ),
    "rattle": (
        {
            "independent": ["t"],
            "dependent": ["a", "b", "p", "q", "tension"],
            "when": ["dt <= 0.2"],
            "domain": dict.fromkeys("abpq", (-1, 1)),
            "equation": {
                "a": "a_t = p",
                "b": "b_t = q",
                "p": "p_t = -tension*a",
                "q": "q_t = -tension*b - 1",
                "length": "a^2 + b^2 = 1",
            },
            "constraints": {"length": "a^2 + b^2 = 1", "tangent": "a*p + b*q = 0"},
            "discrete": {"reversal": {"t": "-t", "p": "-p", "q": "-q", "n": "-n"}},
            "symplectic": {"pairs": [["a", "p"], ["b", "q"]]},
            "limit": {"order": 2},
            "convergence": {"order": 2},
        },
        {"time": "t"},
    ),
    "own_steps": (
        ADVECTION | {"limit": {"order": 2}, "convergence": WAVE},
        PERIODIC | {"span": "T"},
    ),
    "adaptive_pendulum": (
        PENDULUM
        | {
            "equation": {"position": "q_t = p", "momentum": "p_t = cos(t)/5 - sin(q)"},
            "domain": PENDULUM["domain"] | {"t": [0, 1]},
        },
        {"time": "t"} | ADAPTIVE,
    ),
    "adaptive_lines": (
        LINE
        | {
            "domain": {"x": [0, 1], "t": [0, 0.02]},
            "equation": ADVECTION["equation"],
            "conserved": {"mass": "u"},
            "limit": {"order": 2},
        },
        PERIODIC | ADAPTIVE,
    ),
    "jacobi": (
        HEAT
        | {
            "when": ["dt/dx^2 <= 1"],
            "scheme": {"update": "(u[0,1] - u)/k = (u[1,1] - 2*u[0,1] + u[-1,1])/h^2"},
            "symmetries": {"offset": {"u": 1}},
        },
        PERIODIC | {"accuracy": 1e-10},
    ),
    "paired_heat": (
        HEAT | {"when": ["dt/dx^2 <= 0.5"], "discrete": {"mirror": MIRROR}, "bitwise": ["mirror"]},
        PERIODIC,
    ),
    "repeated_end": (LAX_WENDROFF, PERIODIC | {"endpoint": True}),
    "powers_of_two": (LAX_WENDROFF, PERIODIC | {"sizes": [16, 32, 64, 128]}),
    "in_place": (LAX_WENDROFF, PERIODIC),
    "yee": (
        LINE
        | {
            "dependent": ["e", "b"],
            "staggered": {"b": [0.5, 0.5]},
            "equation": {"ampere": "e_t + b_x = 0", "faraday": "b_t + e_x = 0"},
            "discrete": {"mirror": MIRROR | {"b": "-b"}},
            "conserved": {"charge": "e"},
            "limit": {"order": 2},
        },
        PERIODIC,
    ),
    "leapfrog": (
        LINE
        | {
            "equation": {"wave": "u_tt = u_xx"},
            "discrete": {"mirror": MIRROR, "reversal": {"t": "-t", "m": "-m"}},
            "limit": {"order": 2},
        },
        PERIODIC | {"levels": 2},
    ),
    "adams_bashforth": (BURGERS, PERIODIC | {"levels": 2}),
}


def kind_case(name, solver=None, *, code=None, **fields):
    """The case of a solver in kinds.py, or the same case with another solver or further keys."""
    keys, implementation = KINDS[name]
    implementation = implementation | {"call": solver or getattr(kinds, name)} | (code or {})
    return oracle.Case(**keys | {"name": name, "implementation": implementation} | fields)
