"""Drawing a textbook scheme, and writing it as a case: in formulas or code, and in any units."""

import math
from dataclasses import dataclass
from random import Random

import oracle

from . import solver
from .methods import MULTISTEP, ORDERS, PLAIN, RUNGE_KUTTA, STENCILS, limit

AXES = "xyz"
SPACINGS = ("hx", "hy", "hz")
INSIDE, OUTSIDE = 0.98, 1.02
DECADES = 12  # units range over so many powers of ten either side of 1


@dataclass(frozen=True)
class Problem:
    """A scheme and a condition on its step, in units in which all numbers are near 1."""

    method: str
    stencil: str
    lengths: tuple[float, ...]
    speeds: tuple[float, ...]
    decay: float  # negative for a source that makes the solution grow
    bound: float  # on dt·Σ speed/dxᵖ; infinite for no `when`
    lowest: int  # the lower end of the range of u, which is 2 wide
    has_duration: bool  # whether [domain] gives the time a range

    @property
    def power(self):
        return STENCILS[self.stencil][0]

    @property
    def limit(self):
        return limit(self.method, self.stencil, len(self.lengths) > 1)

    @property
    def is_stable(self):
        return self.bound <= self.limit

    @property
    def order(self):
        """The order in dx when dt shrinks as dxᵖ."""
        return min(STENCILS[self.stencil][1], self.power * ORDERS[self.method])

    @property
    def levels(self):
        return len(MULTISTEP[self.method][0]) - 1 if self.method in MULTISTEP else 1

    @property
    def forms(self):
        """The ways in which it can be written. Formulas are limited in the size of their stencil."""
        _, _, right, left = STENCILS[self.stencil]
        rows = RUNGE_KUTTA.get(self.method, [[], []])[:-1]
        is_explicit = not any(row[k] for k, row in enumerate(rows) if row)
        reach = max(map(abs, right)) * len(rows) * (1 if is_explicit else 5)
        if len(self.lengths) > 1 and (left != PLAIN or reach > (12, 4)[len(self.lengths) - 2]):
            return ["code"]
        can_be_written_out = len(rows) > 1 and is_explicit and left == PLAIN and reach <= 4
        return ["code", "formulas", *["written out"] * can_be_written_out]


@dataclass(frozen=True)
class Units:
    """The size in the case of a length along each axis, a time and a value of u that are 1."""

    lengths: tuple[float, ...] = (1, 1, 1)
    time: float = 1
    u: float = 1


def draw_problem(rng: Random, axes: int | None = None) -> Problem:
    """A random scheme, whose condition is 2% inside or outside its limit if it has one."""
    axes = axes or rng.choice((1, 1, 1, 2, 2, 3))
    while True:
        method, stencil = rng.choice([*RUNGE_KUTTA, *MULTISTEP]), rng.choice([*STENCILS])
        found = limit(method, stencil, axes > 1)
        # Where the limit depends on how the axes mix, one number does not describe it.
        is_plain = math.isclose(found, limit(method, stencil, False), rel_tol=1e-3)
        if is_plain and (0 < found < math.inf or rng.random() < 0.5):
            break
    if found == math.inf:
        bound = rng.choice((math.inf, 10))
    elif found:
        bound = rng.choice((INSIDE * found,) * 5 + (OUTSIDE * found,) * 5 + (math.inf,))
    else:
        bound = 0.5
    return Problem(
        method,
        stencil,
        tuple(round(rng.uniform(1, 3), 1) for _ in range(axes)),
        tuple(round(rng.uniform(0.5, 2), 1) for _ in range(axes)),
        rng.choice((0, 0, 2, -1, 300)),
        bound,
        rng.choice((-1, 1)),
        rng.random() < 0.5,
    )


def draw_units(rng: Random) -> Units:
    x, y, z, time, u = (float(f"{10 ** rng.uniform(-DECADES, DECADES):.2g}") for _ in range(5))
    return Units((x, y, z), time, u)


def speeds_in(problem: Problem, units: Units) -> list[float]:
    """The coefficient of the derivative along each axis."""
    pairs = zip(problem.speeds, units.lengths)
    return [speed * length**problem.power / units.time for speed, length in pairs]


def case_of(problem: Problem, form: str, units: Units = Units(), **claims) -> oracle.Case:  # noqa: B008
    """The problem as a case with these claims. `form` is one of the problem's `forms`."""
    axes = AXES[: len(problem.lengths)]
    speeds = speeds_in(problem, units)
    decay = problem.decay / units.time
    terms = [f"-a{x}*u_{x}" if problem.power == 1 else f"a{x}*u_{x}{x}" for x in axes]
    number = " + ".join(f"a{x}/{h}^{problem.power}" for x, h in zip(axes, SPACINGS))
    domain = {x: [0, n * unit] for x, n, unit in zip(axes, problem.lengths, units.lengths)}
    domain["u"] = [problem.lowest * units.u, (problem.lowest + 2) * units.u]
    if problem.has_duration:
        domain["t"] = [0, units.time]
    fields = {
        "independent": [*axes, "t"],
        "indices": [f"i{x}" for x in (*axes, "t")],
        "dependent": ["u"],
        "grid": dict(zip(axes, SPACINGS)) | {"t": "k"},
        "parameters": {f"a{x}": speed for x, speed in zip(axes, speeds)} | {"s": decay},
        "domain": domain,
        "equation": {"transport": f"u_t = {' + '.join(terms)} - s*u"},
        "limit": {"scale": {"t": problem.power}},
    }
    if problem.bound < math.inf:
        fields["when"] = [f"k*({number}) <= {problem.bound:.6g}"]
    if form == "code":
        options = {"method": problem.method, "stencil": problem.stencil}
        fields["implementation"] = {
            "call": solver.step,
            "time": "t",
            "boundary": "periodic",
            "levels": problem.levels,
            "options": options | {"speeds": speeds, "decay": decay},
        }
    else:
        fields |= _formulas(problem, form)
    return oracle.Case(**fields | claims)


def _formulas(problem: Problem, form: str) -> dict:
    """The scheme's tables. Each equation is multiplied by the left side of a compact difference."""
    power, _, right, left = STENCILS[problem.stencil]
    axes = AXES[: len(problem.lengths)]

    def applied(weights, name, level, axis=0):
        offsets = {k: [k * (a == axis) for a in range(len(axes))] + [level] for k in weights}
        return "(" + " + ".join(f"({w})*{name}{offsets[k]}" for k, w in weights.items()) + ")"

    def rate(name, level=0):
        parts = (
            f"a{x}/{SPACINGS[a]}^{power}*{applied(right, name, level, a)}"
            for a, x in enumerate(axes)
        )
        return f"({' + '.join(parts)} - s*{applied(left, name, level)})"

    def combined(weights, terms):
        return " + ".join(f"({w})*{term}" for w, term in zip(weights, terms) if w)

    if problem.method in MULTISTEP:
        alpha, beta = MULTISTEP[problem.method]
        levels = range(2 - len(alpha), 2)
        change = combined(alpha, [applied(left, "u", level) for level in levels])
        rates = combined(beta, [rate("u", level) for level in levels])
        return {"scheme": {"update": f"{change} = k*({rates})"}}
    *rows, weights = RUNGE_KUTTA[problem.method]
    names = [f"w{j}" if any(row) else "u" for j, row in enumerate(rows)]

    def advanced(row):
        return f"{applied(left, 'u', 0)} + k*({combined(row, map(rate, names))})"

    stages = {name: advanced(row) for name, row in zip(names, rows) if name != "u"}
    update = {"update": f"{applied(left, 'u', 1)} = {advanced(weights)}"}
    if form == "written out":
        return {"define": stages, "scheme": update}
    scheme = {f"stage_{w}": f"{applied(left, w, 0)} = {value}" for w, value in stages.items()}
    return {"scheme": scheme | update} | ({"stages": [*stages]} if stages else {})


def reported_limit(problem: Problem, units: Units, result: oracle.Result) -> float | None:
    """The limit that a failure of `stability` reports, as a value of dt·Σ speed/dxᵖ."""
    if (found := result.details.get("step_limit")) is None:
        return None
    if found["ratio"] != "dt/dx" + "^2" * (problem.power == 2):
        return math.nan
    steps = [float(result.counterexample["steps"][f"d{x}"]) for x in AXES[: len(problem.lengths)]]
    pairs = zip(speeds_in(problem, units), steps)
    return found["value"] * sum(a * (steps[0] / h) ** problem.power for a, h in pairs)


def claims_of(problem: Problem, units: Units) -> tuple[dict, dict[str, str]]:
    """Further claims whose truth is known, as fields of a case; and the verdict of each check."""
    fields = {"limit": {"scale": {"t": problem.power}, "order": problem.order}}
    verdicts = {"limit": "pass"}
    if problem.levels == 1 and problem.is_stable:
        fields["conserved"] = {"mass": "u"}
        verdicts["conservation:mass"] = "fail" if problem.decay else "pass"
    if problem.levels == 1 and not problem.decay:
        # On a periodic grid the step is a normal matrix, so its norm is its spectral radius.
        fields["dissipated"] = {"energy": "u^2"}
        verdicts["dissipation:energy"] = "pass" if problem.is_stable else "fail"
    fields["symmetries"] = {"shift": {"x": repr(units.lengths[0])}, "offset": {"u": repr(units.u)}}
    verdicts["invariance:shift"] = "pass"
    verdicts["invariance:offset"] = "fail" if problem.decay else "pass"
    if problem.is_stable and abs(problem.decay) < 10 and len(problem.lengths) == 1:
        until = units.time * (0.5, 0.02)[problem.power - 1]
        fields["convergence"] = {"order": problem.order, "until": until}
        verdicts["convergence"] = "pass"
    return fields, verdicts
