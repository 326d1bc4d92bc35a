"""The symmetry algebras of textbook equations: the generators that are found, beside those known.

python benchmarks/algebras.py [NAME ...]

The known counts are the classical ones of Lie group analysis, written down by a model. They leave
out generators with arbitrary functions, which the last entry of a row says whether there are.
"""

import sys
import time
from typing import NamedTuple

import oracle


class Known(NamedTuple):
    independent: str
    dependent: str
    equations: str  # parted by semicolons
    count: int
    is_infinite: bool = False
    parameters: str = ""


ALGEBRAS = {
    "free particle": Known("x", "u", "u_xx = 0", 8),
    "oscillator": Known("x", "u", "u_xx = -u", 8),
    "damped oscillator": Known("t", "u", "u_tt + 2*g*u_t + (g^2 + w^2)*u = 0", 8, parameters="g w"),
    "Euler's ODE": Known("x", "u", "x^2*u_xx + x*u_x + u = 0", 8),
    "modified Emden": Known("x", "u", "u_xx + 3*u*u_x + u^3 = 0", 8),
    "Ermakov-Pinney": Known("t", "u", "u_tt + u = 1/u^3", 3),
    "circles": Known("x", "y", "y_xx = (1 + y_x^2)^(3/2)", 3),
    "Emden-Fowler": Known("x", "u", "u_xx = x^a*u^b", 1, parameters="a b"),
    "Painlevé I": Known("x", "u", "u_xx = 6*u^2 + x", 0),
    "third derivative": Known("x", "u", "u_xxx = 0", 7),
    "Schwarzian": Known("x", "u", "u_xxx/u_x = 3*u_xx^2/(2*u_x^2)", 6),
    "Blasius": Known("x", "u", "u_xxx + u*u_xx = 0", 2),
    "Chazy": Known("x", "u", "u_xxx = 2*u*u_xx - 3*u_x^2", 3),
    "Kepler": Known("t", "x y", "x_tt = -x/(x^2 + y^2)^(3/2); y_tt = -y/(x^2 + y^2)^(3/2)", 3),
    "plane oscillator": Known("t", "x y", "x_tt = -x; y_tt = -y", 15),
    "heat": Known("x t", "u", "u_t = u_xx", 6, True),
    "heat in the plane": Known("x y t", "u", "u_t = u_xx + u_yy", 9, True),
    "Fokker-Planck": Known("x t", "u", "u_t = u_xx + x*u_x + u", 6, True),
    "Black-Scholes": Known("x t", "u", "u_t + s^2*x^2*u_xx/2 + r*x*u_x = r*u", 6, True, "r s"),
    "harmonic Schrödinger": Known("x t", "u v", "u_t = x^2*v - v_xx; v_t = u_xx - x^2*u", 7, True),
    "Burgers": Known("x t", "u", "u_t + u*u_x = nu*u_xx", 5, parameters="nu"),
    "potential Burgers": Known("x t", "u", "u_t = u_xx + u_x^2", 6, True),
    "spherical Burgers": Known("x t", "u", "u_t + u/t + u*u_x + u_xx = 0", 3),
    "KdV": Known("x t", "u", "u_t + u*u_x + u_xxx = 0", 4),
    "cylindrical KdV": Known("x t", "u", "u_t + u/(2*t) + u*u_x + u_xxx = 0", 4),
    "Harry Dym": Known("x t", "u", "u_t = u^3*u_xxx", 5),
    "porous medium": Known("x t", "u", "u_t = diff(u^a*u_x, x)", 4, parameters="a"),
    "diffusion with the power -4/3": Known("x t", "u", "u_t = diff(u^(-4/3)*u_x, x)", 5),
    "sine-Gordon": Known("x t", "u", "u_tt - u_xx + sin(u) = 0", 3),
    "Liouville": Known("x t", "u", "u_xt = exp(u)", 0, True),
    "wave in the plane": Known("x y t", "u", "u_tt = u_xx + u_yy", 11, True),
    "cubic Schrödinger": Known(
        "x t", "u v", "u_t + v_xx + (u^2 + v^2)*v = 0; v_t = u_xx + (u^2 + v^2)*u", 5
    ),
    "Boussinesq": Known("x t", "u", "u_tt + diff(u*u_x, x) + u_xxxx = 0", 3),
    "minimal surfaces": Known(
        "x y", "u", "(1 + u_y^2)*u_xx - 2*u_x*u_y*u_xy + (1 + u_x^2)*u_yy = 0", 7
    ),
    "Navier-Stokes": Known(
        "x y t",
        "u v p",
        "u_t + u*u_x + v*u_y + p_x = u_xx + u_yy; v_t + u*v_x + v*v_y + p_y = v_xx + v_yy; u_x + v_y = 0",
        3,
        True,
    ),
}


def case_of(name: str) -> oracle.Case:
    known = ALGEBRAS[name]
    return oracle.Case(
        independent=known.independent.split(),
        dependent=known.dependent.split(),
        equation={f"e{k}": each for k, each in enumerate(known.equations.split(";"))},
        parameters=dict.fromkeys(known.parameters.split(), (0.5, 2)),
    )


def main(names: list[str]) -> int:
    right = 0
    print(f"{'':32}found known")
    for name in names:
        start, known = time.perf_counter(), ALGEBRAS[name]
        found = oracle.find_symmetries(case_of(name), all=True)
        dimension = "infinite" if known.is_infinite else known.count
        is_right = (len(found.generators), found.dimension, found.complete) == (
            known.count,
            dimension,
            True,
        )
        right += is_right
        remark = "" if is_right else f"  WRONG: {found.message}"
        more = " + functions" * bool(found.families)
        print(
            f"{name:32}{len(found.generators):5}{known.count:6}{more:13}{time.perf_counter() - start:5.1f} s{remark}",
            flush=True,
        )
    print(f"{right} of {len(names)} right and complete")
    return int(right < len(names))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(ALGEBRAS)))
