"""Schemes and solvers with claims about a step. A check that is not listed in `broken` must
pass.
"""

from harness import GRID, ROOT, SECOND, SOLVER_CODE, example

import oracle

SOLVERS = SOLVER_CODE / "physics.py"
KINDS = ["conservation", "dissipation", "bound", "symplectic", "stability"]
MASS, ENERGY, VARIATION = {"mass": "u"}, {"energy": "u^2"}, {"variation": "abs(u[1,0] - u)"}
MONOTONE = {
    "conserved": MASS,
    "dissipated": ENERGY | VARIATION,
    "bounds": {"range": "0 <= u <= 1"},
    "stability": {},
}
UNIT = {"domain": {"u": [0, 1]}}
PARABOLIC = {"limit": {"scale": {"t": 2}}}
ALL_BUT_MASS = "dissipation:energy dissipation:variation bound:range stability"
PENDULUM = {"independent": ["t"], "dependent": ["q", "p"], "symplectic": {"pairs": [["q", "p"]]}}
SWINGS = ["q_t = p", "p_t = -sin(q)"]
WAVE_ENERGY = "(u[0,1] - u)^2/dt^2 + (u[1,1] - u[0,1])*(u[1,0] - u)/dx^2"
YEE_ENERGY = "E*E[0,1] + H^2"


def _case(equation, broken, fields):
    equations = [equation] if isinstance(equation, str) else equation
    given = {
        "independent": ["x", "t"],
        "dependent": ["u"],
        "equation": dict(zip("abcd", equations)),
    } | fields
    return oracle.Case(**given, expect={"fail": broken.split()})


def formulas(equation, scheme, broken="", **fields):
    steps = {x: "k" if x == "t" else "h" for x in fields.get("independent", "xt")}
    schemes = dict(zip("efgh", [scheme] if isinstance(scheme, str) else scheme))
    return _case(
        equation,
        broken,
        ({} if "lattice" in fields else {"grid": steps}) | {"scheme": schemes} | fields,
    )


def code(equation, function, broken="", how=None, **fields):
    edges = (
        {}
        if "halo" in (how or {}) or fields.get("independent") == ["t"]
        else {"boundary": "periodic"}
    )
    implementation = {"call": f"{SOLVERS}:{function}", "time": "t"} | edges | (how or {})
    return _case(equation, broken, {"implementation": implementation} | fields)


def claiming(name, broken="", **fields):
    return example(name).replace(expect={"fail": broken.split()}, **fields)


HEAT, ADVECTION, BURGERS = "u_t = u_xx", "u_t + u_x = 0", "u_t + u*u_x = 0"
EULER = f"u[0,1] = u + k*{SECOND}"
THETA = "u[0,1] - u = k/h^2*((1 - w)*d + w*d[0,1])"
D2 = {"define": {"d": "u[1,0] - 2*u + u[-1,0]"}}
CENTRED = "u[0,1] = u - k/(2*h)*(u[1,0] - u[-1,0])"
PLANE = {
    "independent": ["x", "y", "t"],
    "conserved": MASS,
    "bounds": {"positive": "u >= 0"},
    "stability": {},
}
SPACE = PLANE | {"independent": ["x", "y", "z", "t"], "indices": ["i", "j", "l", "m"]}
FIVE_POINTS = "u[0,0,1] = u + k/h^2*(u[1,0,0] + u[-1,0,0] + u[0,1,0] + u[0,-1,0] - 4*u)"
SEVEN = "u[1,0,0,0] + u[-1,0,0,0] + u[0,1,0,0] + u[0,-1,0,0] + u[0,0,1,0] + u[0,0,-1,0] - 6*u"
MUSCL = {
    "define": {
        "face": "u + (max(0, min(u[1,0] - u, u - u[-1,0])) + min(0, max(u[1,0] - u, u - u[-1,0])))/2"
    }
}
ARAKAWA = """((p[1,0,0] - p[-1,0,0])*(v[0,1,0] - v[0,-1,0]) - (p[0,1,0] - p[0,-1,0])*(v[1,0,0] - v[-1,0,0])
    + p[1,0,0]*(v[1,1,0] - v[1,-1,0]) - p[-1,0,0]*(v[-1,1,0] - v[-1,-1,0]) - p[0,1,0]*(v[1,1,0] - v[-1,1,0])
    + p[0,-1,0]*(v[1,-1,0] - v[-1,-1,0]) + v[0,1,0]*(p[1,1,0] - p[-1,1,0]) - v[0,-1,0]*(p[1,-1,0] - p[-1,-1,0])
    - v[1,0,0]*(p[1,1,0] - p[1,-1,0]) + v[-1,0,0]*(p[-1,1,0] - p[-1,-1,0]))/(12*h^2)"""

FORMULAS = {
    "euler": lambda: formulas(HEAT, EULER, when=["k/h^2 <= 0.5"], **MONOTONE, **UNIT),
    "euler beyond": lambda: formulas(HEAT, EULER, ALL_BUT_MASS, when=["k/h^2 <= 0.51"], **MONOTONE, **UNIT),
    "euler at any step": lambda: formulas(HEAT, EULER, ALL_BUT_MASS, **MONOTONE, **UNIT),
    "backward euler": lambda: formulas(HEAT, THETA, parameters={"w": 1}, **D2, **MONOTONE, **UNIT),
    "crank-nicolson": lambda: formulas(
        HEAT, THETA, "dissipation:variation bound:range", parameters={"w": 0.5}, **D2, **MONOTONE, **UNIT
    ),
    "nearly crank-nicolson": lambda: formulas(HEAT, THETA, "stability", parameters={"w": 0.499}, stability={}, **D2),
    "a faint leak": lambda: formulas(HEAT, f"{EULER} + 1e-20*u^2", "conservation:mass", conserved=MASS),
    "a faint undershoot": lambda: formulas(
        HEAT, f"{EULER} - 1e-20", "bound:b", when=["k/h^2 <= 0.5"], bounds={"b": "u >= 0"}
    ),
    "a tied step": lambda: formulas(
        HEAT, EULER, steps=["h", "k"], lattice=GRID | {"tie": "k = h^2/6"}, **MONOTONE, **UNIT
    ),
    "a source": lambda: formulas("u_t = u_xx + 300*u", f"{EULER} + 300*k*u", when=["k/h^2 <= 0.5"], stability={}),
    "centred": lambda: formulas(ADVECTION, CENTRED, "stability", when=["k/h <= 0.01"], stability={}),
    "centred, with short steps": lambda: formulas(ADVECTION, CENTRED, when=["k/h^2 <= 1"], stability={}),
    "an undershoot outside the default domain": lambda: formulas(
        ADVECTION, CENTRED, "bound:b", when=["k/h <= 0.1"], bounds={"b": "u >= 0"}
    ),
    "muscl": lambda: formulas(
        ADVECTION, "u[0,1] = u - k/h*(face - face[-1,0])", when=["k/h <= 2/3"],
        conserved=MASS, dissipated=VARIATION, bounds={"b": "u >= 0"}, **MUSCL,
    ),
    "muscl beyond": lambda: formulas(
        ADVECTION, "u[0,1] = u - k/h*(face - face[-1,0])", "dissipation:variation bound:b", when=["k/h <= 0.68"],
        dissipated=VARIATION, bounds={"b": "u >= 0"}, **MUSCL,
    ),
    "minmod": lambda: claiming("minmod"),
    "minmod beyond": lambda: claiming(
        "minmod", "stability dissipation:variation bound:range", when=["abs(c)*k/h <= 1.05"]
    ),
    "burgers, in advective form": lambda: formulas(
        BURGERS, "u[0,1] = u - k/h*u*(u - u[-1,0])", "conservation:mass", when=["k*u/h <= 1"],
        conserved=MASS, dissipated=VARIATION, stability={},
    ),
    "burgers, too fast at the top": lambda: formulas(
        BURGERS, "u[0,1] = u - k/h*(u^2 - u[-1,0]^2)/2", "stability", when=["k/h <= 0.51"], stability={}
    ),
    "burgers, by the midpoint rule": lambda: formulas(
        BURGERS, "(u[0,1] - u)/k + (w[1,0] + w + w[-1,0])*(w[1,0] - w[-1,0])/(6*h) = 0", "conservation:cube",
        define={"w": "(u + u[0,1])/2"}, conserved=MASS | ENERGY | {"cube": "u^3"}, stability={},
    ),
    "the box scheme": lambda: formulas(
        ADVECTION, "(u[0,1] + u[1,1] - u - u[1,0])/k + (u[1,1] + u[1,0] - u[0,1] - u)/h = 0",
        conserved=MASS | {"energy": "(u + u[1,0])^2"}, stability={},
    ),
    "compact": lambda: claiming("compact", conserved={"mass": "u + u[0,1]"}, when=["k/h <= 0.577"], stability={}),
    "compact beyond": lambda: claiming("compact", "stability", when=["k/h <= 0.585"], stability={}),
    "wave": lambda: formulas(
        "u_tt = u_xx", f"u[0,1] = 2*u - u[0,-1] + k^2*{SECOND}", when=["k <= h"],
        conserved={"energy": WAVE_ENERGY}, stability={},
    ),
    "wave beyond": lambda: formulas(
        "u_tt = u_xx", f"u[0,1] = 2*u - u[0,-1] + k^2*{SECOND}", "stability", when=["k <= 1.001*h"], stability={}
    ),
    "richardson": lambda: formulas(
        HEAT, f"u[0,1] = u[0,-1] + 2*k*{SECOND}", "stability", when=["k/h^2 <= 0.01"], stability={}
    ),
    "dufort-frankel": lambda: formulas(
        HEAT, "u[0,1] - u[0,-1] = 2*k/h^2*(u[1,0] - u[0,1] - u[0,-1] + u[-1,0])", stability={}
    ),
    "yee": lambda: claiming("yee", conserved={"energy": YEE_ENERGY}, stability={}),
    "shallow water": lambda: claiming(
        "shallow-water", when=["k/h*(abs(q/d) + sqrt(g*d)) <= 1"],
        conserved={"mass": "d", "momentum": "q"}, bounds={"wet": "d > 0"}, stability={},
    ),
    "mass coordinates": lambda: claiming("mass-coordinates", conserved={"volume": "eta", "v": "v"}, stability={}),
    "schrodinger": lambda: claiming(
        "schrodinger", "conservation:u", stability={},
        conserved={"charge": "abs(u)^2", "energy": "abs(u[1,0] - u)^2/h^2 - abs(u)^4/2", "u": "u"},
    ),
    "a moving mesh": lambda: formulas(
        ["d_t + u*d_x + d*u_x = 0", "u_t + u*u_x = 0"],
        ["d[0,1]*(x[1,1] - x[0,1]) = d*(x[1,0] - x)", "u[0,1] = u"], "conservation:d", dependent=["d", "u"],
        lattice={"flat": "t[1,0] = t", "motion": "x[0,1] = x + (t[0,1] - t)*u"},
        conserved={"mass": "d*dx", "momentum": "d*u*dx", "d": "d"}, bounds={"b": "d > 0"}, stability={},
    ),
    "invariant heat": lambda: oracle.load("heat").replace(when=["dt/hp^2 <= 0.5"], stability={}, expect=None),
    "a rough grid": lambda: formulas(
        HEAT, "u[0,1] = u + 2*k/(x[1,0] - x[-1,0])*((u[1,0] - u)/(x[1,0] - x) - (u - u[-1,0])/(x - x[-1,0]))",
        "conservation:plain", steps=["k"], lattice={name: GRID[name] for name in ("time", "flat", "fixed")},
        conserved={"mass": "u*(x[1,0] - x[-1,0])/2", "plain": "u"},
    ),
    "any conductivity": lambda: formulas(
        "u_t = diff(a(x)^2*u_x, x)", "u[0,1] = u + k/h^2*(a(x + h/2)^2*(u[1,0] - u) - a(x - h/2)^2*(u - u[-1,0]))",
        functions={"a": 1}, when=["k/h^2 <= 0.02"], conserved=MASS, dissipated=ENERGY, stability={},
    ),
    "a radius": lambda: formulas(
        "u_t = u_xx + u_x/x", "x*(u[0,1] - u) = k/h^2*(f[0,1] - f[-1,1])", "conservation:plain",
        define={"f": "(x + h/2)*(u[1,0] - u)"}, conserved={"mass": "x*u", "plain": "u"},
    ),
    "a source that varies": lambda: formulas("u_t = u_xx + x", f"{EULER} + k*x", "conservation:mass", conserved=MASS),
    "the plane": lambda: formulas("u_t = u_xx + u_yy", FIVE_POINTS, when=["k/h^2 <= 0.25"], **PLANE),
    "the plane beyond": lambda: formulas(
        "u_t = u_xx + u_yy", FIVE_POINTS, "stability bound:positive", when=["k/h^2 <= 0.255"], **PLANE
    ),
    "space": lambda: formulas(
        "u_t = u_xx + u_yy + u_zz", f"u[0,0,0,1] = u + k/h^2*({SEVEN})", when=["k/h^2 <= 1/6"], **SPACE
    ),
    "arakawa": lambda: formulas(
        ["w_t + p_x*w_y - p_y*w_x = 0", "p_xx + p_yy = w"],
        ["(w[0,0,1] - w[0,0,-1])/(2*k) + J = 0", "p[1,0,0] + p[-1,0,0] + p[0,1,0] + p[0,-1,0] - 4*p = h^2*w"],
        "conservation:square", independent=["x", "y", "t"], dependent=["w", "p"], define={"v": "w", "J": ARAKAWA},
        conserved={"enstrophy": "w*w[0,0,1]", "square": "w^2"},
    ),
    "sine-gordon": lambda: formulas(
        ["u_t = v", "v_t = u_xx - sin(u)"], [f"v[0,1] = v + k*({SECOND} - sin(u))", "u[0,1] = u + k*v[0,1]"],
        dependent=["u", "v"], symplectic={"pairs": [["u", "v"]]}, when=["k <= h"], stability={},
    ),
    "a lopsided wave": lambda: formulas(
        ["u_t = v", "v_t = u_xx"],
        ["v[0,1] = v + k*(u[2,0] - 2*u[1,0] + u)/h^2", "u[0,1] = u + k*v[0,1]"], "symplectic",
        dependent=["u", "v"], symplectic={"pairs": [["u", "v"]]},
    ),
    "midpoint": lambda: formulas(
        SWINGS, ["q[1] = q + k*(p + p[1])/2", "p[1] = p - k*sin((q + q[1])/2)"], stability={}, **PENDULUM
    ),
    "trapezoid": lambda: formulas(
        SWINGS, ["q[1] = q + k*(p + p[1])/2", "p[1] = p - k*(sin(q) + sin(q[1]))/2"], "symplectic", **PENDULUM
    ),
    "nearly symplectic": lambda: formulas(
        SWINGS, ["p[1] = p - k*sin(q)", "q[1] = q + k*p[1]*(1 + 1e-20*q)"], "symplectic", **PENDULUM
    ),
    "gauss": lambda: claiming("gauss-legendre", stability={}),
    "logistic": lambda: formulas(
        "u_t = u*(1 - u)", "u[1] = u + k*u[1]*(1 - u[1])", independent=["t"],
        bounds={"b": "0 < u <= 1"}, dissipated={"distance": "(1 - u)^2"}, **UNIT,
    ),
    "stormer": lambda: formulas("u_tt = -u", "u[1] - 2*u + u[-1] = -k^2*u", independent=["t"], stability={}),
    "milne": lambda: formulas("u_t = -u", "u[1] - u[-1] = -2*k*u", independent=["t"], stability={}),
    "a double parasitic root": lambda: formulas(
        "u_t = 1", "u[3] + u[2] - u[1] - u = 4*k", "stability", independent=["t"], stability={}
    ),
}  # fmt: skip

CODE = {
    "upwind": lambda **how: code(ADVECTION, "upwind", how=how, when=["dt <= dx"], **MONOTONE, **UNIT),
    "heat": lambda **how: code(HEAT, "heat", how=how, when=["dt/dx^2 <= 0.5"], **MONOTONE, **UNIT, **PARABOLIC),
    "walls": lambda **how: code(
        HEAT, "heat_with_walls", how=how | {"halo": 1}, when=["dt/dx^2 <= 0.5"], bounds={"b": "u >= 0"}, stability={}
    ),
    "implicit": lambda **how: code(HEAT, "backward_euler", how=how, **MONOTONE, **UNIT),
    "conducting": lambda **how: code(
        "u_t = diff((1 + x^2/4)*u_x, x)", "conducting", how=how, when=["dt/dx^2 <= 0.24"],
        conserved=MASS, dissipated=ENERGY, stability={},
    ),
    "superbee": lambda **how: code(
        ADVECTION, "superbee", how=how, when=["dt <= dx"], **MONOTONE | {"dissipated": VARIATION}, **UNIT
    ),
    "rusanov": lambda **how: code(
        BURGERS, "rusanov", how=how, when=["dt*abs(u) <= dx/2"], domain={"u": [-1, 1]},
        conserved=MASS, dissipated=ENERGY | VARIATION, bounds={"b": "abs(u) <= 1"}, stability={},
    ),
    "shallow water": lambda **how: code(
        ["d_t + q_x = 0", "q_t + diff(q^2/d + d^2/2, x) = 0"], "shallow_water", how=how, dependent=["d", "q"],
        when=["dt*(abs(q/d) + sqrt(d)) <= dx"], conserved={"d": "d", "q": "q"}, bounds={"b": "d > 0"}, stability={},
    ),
    "leapfrog": lambda **how: code(
        "u_tt = u_xx", "leapfrog", how=how | {"levels": 2}, when=["dt <= dx"],
        conserved={"energy": WAVE_ENERGY}, stability={},
    ),
    "yee": lambda **how: code(
        ["E_t = H_x", "H_t = E_x"], "yee", how=how, dependent=["E", "H"], staggered={"H": [0.5, 0.5]},
        when=["dt <= dx"], conserved={"energy": YEE_ENERGY}, stability={},
    ),
    "sine-gordon": lambda **how: code(
        ["u_t = v", "v_t = u_xx - sin(u)"], "sine_gordon", how=how, dependent=["u", "v"],
        symplectic={"pairs": [["u", "v"]]}, when=["dt <= dx"], stability={},
    ),
    "split step": lambda **how: code(
        "i*u_t + u_xx + abs(u)^2*u = 0", "split_step", how=how, complex=["u"],
        conserved={"charge": "abs(u)^2"}, symplectic={"pairs": [["u_re", "u_im"]]}, stability={}, **PARABOLIC,
    ),
    "spectral": lambda **how: code(
        ADVECTION, "spectral_rk4", how=how, domain={"x": [0, "2*pi"]}, when=["dt/dx <= 0.9"],
        conserved=MASS, dissipated=ENERGY, stability={},
    ),
    "lagrangian": lambda **how: code(
        BURGERS, "lagrangian", how=how, conserved={"sum": "u"}, bounds={"b": "u <= 2"}, stability={}
    ),
    "plane": lambda **how: code(
        "u_t = u_xx + u_yy", "heat_in_the_plane", how=how, when=["dt/dx^2 + dt/dy^2 <= 0.5"], **PLANE
    ),
    "verlet": lambda **how: code(SWINGS, "verlet", how=how, stability={}, **PENDULUM),
    "a kink in the force": lambda **how: code(
        ["q_t = p", "p_t = -abs(q)"], "bouncing", how=how, domain={"q": [-1, 1]}, **PENDULUM
    ),
    "adams": lambda **how: code("u_t = -u", "adams", how=how | {"levels": 2}, independent=["t"], stability={}),
}  # fmt: skip

WRONG_CODE = {
    "a leak at one face": lambda: code(ADVECTION, "one_face", "conservation:mass", conserved=MASS),
    "a leak on long grids": lambda: code(ADVECTION, "long_grids_leak", "conservation:mass", conserved=MASS),
    "heat beyond": lambda: code(HEAT, "heat", ALL_BUT_MASS, when=["dt/dx^2 <= 0.51"], **MONOTONE, **UNIT),
    "heat beyond, in single precision": lambda: code(
        HEAT, "heat", "stability", {"precision": "single"}, when=["dt/dx^2 <= 0.51"], stability={}
    ),
    "walls beyond": lambda: code(
        HEAT, "heat_with_walls", "stability", {"halo": 1}, when=["dt/dx^2 <= 0.51"], stability={}
    ),
    "crank-nicolson": lambda: code(HEAT, "theta_method", "dissipation:variation bound:range", **MONOTONE, **UNIT),
    "an unbalanced conductivity": lambda: code(
        "u_t = diff((1 + x^2/4)*u_x, x)", "conducting_unbalanced", "conservation:mass", conserved=MASS, **PARABOLIC
    ),
    "muscl beyond": lambda: code(
        ADVECTION, "muscl", "dissipation:variation bound:b", when=["dt/dx <= 0.68"],
        dissipated=VARIATION, bounds={"b": "u >= 0"},
    ),
    "a limiter that is too steep": lambda: code(
        ADVECTION, "too_steep", "dissipation:variation", when=["dt <= dx"], dissipated=VARIATION
    ),
    "superbee beyond": lambda: code(ADVECTION, "superbee", "stability", when=["dt/dx <= 1.05"], stability={}),
    "superbee gains energy": lambda: code(
        ADVECTION, "superbee", "dissipation:energy", when=["dt <= dx"], dissipated=ENERGY
    ),
    "clipping": lambda: code(
        ADVECTION, "clipped", "conservation:mass bound:strict", when=["dt <= dx"],
        conserved=MASS, bounds={"strict": "u > 0", "loose": "u >= 0"}, **UNIT,
    ),
    "leapfrog beyond": lambda: code(
        "u_tt = u_xx", "leapfrog", "stability", {"levels": 2}, when=["dt <= 1.01*dx"], stability={}
    ),
    "spectral beyond": lambda: code(
        ADVECTION, "spectral_rk4", "stability", domain={"x": [0, "2*pi"]}, when=["dt/dx <= 0.92"], stability={}
    ),
    "space beyond": lambda: code(
        "u_t = u_xx + u_yy + u_zz", "heat_in_space", "stability bound:positive",
        when=["dt/dx^2 + dt/dy^2 + dt/dz^2 <= 0.51"], **SPACE,
    ),
    "runge-kutta": lambda: code(SWINGS, "runge_kutta", "symplectic", **PENDULUM),
    "a parasitic root": lambda: code(
        "u_t = -u", "parasitic", "stability", {"levels": 2}, independent=["t"], stability={}
    ),
}  # fmt: skip


TRIALS = ROOT / "tests" / "trials" / "physics"


UPWIND = oracle.load(TRIALS / "upwind.toml")
