"""Cases for the solvers in solver_code/walls.py, with the claims that their authors would make."""

from solver_code import walls

import oracle

NODES = {"time": "t", "boundary": "walls"}
CENTRES = NODES | {"points": "centres"}
RATE = {"returns": "rate"}
LINE = {"independent": ["x", "t"], "dependent": ["u"], "domain": {"x": [0, 1]}, "stability": {}}
ENERGY = {"dissipated": {"energy": "u^2"}}
DIFFUSION = LINE | ENERGY | {"limit": {"order": 2, "scale": {"t": 2}}}
INSULATED = DIFFUSION | {"conserved": {"heat": "u"}}
POSITIVE = {"bounds": {"positive": "u >= 0"}}
HEAT = {"equation": {"heat": "u_t = u_xx"}}
EXPLICIT = INSULATED | HEAT | POSITIVE | {"when": ["dt/dx^2 <= 0.49"]}
PLANE = INSULATED | {
    "independent": ["x", "y", "t"],
    "domain": {"x": [0, 1], "y": [0, 1]},
    "equation": {"heat": "u_t = u_xx + u_yy"},
}
STEPPED_PLANE = PLANE | POSITIVE | {"when": ["dt/dx^2 + dt/dy^2 <= 0.49"]}
ADVECTION = LINE | ENERGY | {"equation": {"advection": "u_t + u_x = 0"}}
BURGERS = LINE | {
    "domain": {"x": [0, 1], "u": [-1, 1]},
    "equation": {"burgers": "u_t + u*u_x = u_xx"},
    "when": ["dt/dx^2 <= 0.45"],
    "limit": {"scale": {"t": 2}},
}
BASIN = LINE | {
    "dependent": ["h", "m"],
    "domain": {"x": [0, 1], "h": [0.5, 2], "m": [-0.5, 0.5]},
    "equation": {"mass": "h_t + m_x = 0", "momentum": "m_t + diff(m^2/h + h^2/2, x) = 0"},
    "when": ["dt/dx*(abs(m/h) + sqrt(h)) <= 0.45"],
    "conserved": {"mass": "h"},
    "bounds": {"wet": "h > 0"},
}

RIGHT = {
    "insulated": (EXPLICIT, CENTRES),
    "insulated_nodes": (EXPLICIT | {"dissipated": {"slope": "(u[1,0] - u)^2"}}, NODES),
    "insulated_single": (EXPLICIT, CENTRES | {"precision": "single"}),
    "insulated_mantle": (
        EXPLICIT
        | {
            "parameters": {"kappa": [1e-6, 2e-6]},
            "domain": {"x": [0, 2.9e6], "u": [300, 4000]},
            "equation": {"heat": "u_t = kappa*u_xx"},
            "when": ["kappa*dt/dx^2 <= 0.49"],
        },
        CENTRES,
    ),
    "insulated_plane": (STEPPED_PLANE, NODES),
    "insulated_box": (
        STEPPED_PLANE
        | {
            "independent": ["x", "y", "z", "t"],
            "indices": ["i", "j", "k", "n"],
            "equation": {"heat": "u_t = u_xx + u_yy + u_zz"},
            "when": ["dt/dx^2 + dt/dy^2 + dt/dz^2 <= 0.49"],
        },
        CENTRES | {"halo": 1},
    ),
    "insulated_rate": (PLANE | POSITIVE, CENTRES | RATE),
    "crank_nicolson": (INSULATED | HEAT, CENTRES),
    "uneven_nodes": (
        INSULATED | {"equation": {"heat": "u_t = diff((1 + x)*u_x, x)"}, "limit": {}},
        NODES | RATE | {"grid": "rough"},
    ),
    "held": (DIFFUSION | HEAT | POSITIVE | {"when": ["dt/dx^2 <= 0.49"]}, NODES),
    "viscous_burgers": (BURGERS, NODES),
    "inflow": (ADVECTION | POSITIVE | {"when": ["dt/dx <= 0.98"]}, CENTRES),
    "summation_by_parts": (ADVECTION, NODES | RATE),
    "string": (
        LINE
        | {
            "equation": {"wave": "u_tt = u_xx"},
            "when": ["dt/dx <= 0.98"],
            "conserved": {
                "energy": "((u[0,1] - u)^2/dt^2 + (u[1,0] - u)*(u[1,1] - u[0,1])/dx^2)/2"
            },
        },
        NODES | {"levels": 2},
    ),
    "acoustics": (
        LINE
        | {
            "dependent": ["p", "v"],
            "staggered": {"v": [0.5, -0.5]},
            "equation": {"mass": "p_t + v_x = 0", "momentum": "v_t + p_x = 0"},
            "when": ["dt/dx <= 0.98"],
            "conserved": {"mass": "p"},
        },
        CENTRES,
    ),
    "particle_in_a_box": (
        LINE
        | {
            "dependent": ["psi"],
            "complex": ["psi"],
            "equation": {"schrodinger": "psi_t = i*psi_xx"},
            "limit": {"order": 2, "scale": {"t": 2}},
            "conserved": {"probability": "abs(psi)^2"},
        },
        NODES,
    ),
    "basin": (BASIN | {"dissipated": {"energy": "m^2/h + h^2"}}, CENTRES),
    "limited_basin": (BASIN, CENTRES),
}
# Each is stable in the interior. The last entry is where its mode lies.
UNSTABLE = {
    "cold_plane": (STEPPED_PLANE, CENTRES, ["y = 1"]),
    "stiff_corner": (STEPPED_PLANE, CENTRES, ["x = 0", "y = 1"]),
    "weak_penalty": (ADVECTION, NODES | RATE, ["x = 0"]),
    "basin_with_a_stiff_wall": (BASIN, CENTRES, ["x = 1"]),
    "burgers_with_a_stiff_wall": (BURGERS, NODES, ["x = 0"]),
}


def wall_case(name, solver=None):
    fields, code, *_ = (RIGHT | UNSTABLE)[name]
    call = solver or getattr(walls, name)
    return oracle.Case(name=name, implementation=code | {"call": call}, **fields)
