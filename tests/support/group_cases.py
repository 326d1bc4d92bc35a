"""Groups whose flows rotate or are not polynomial, each with an equation that it keeps."""

from harness import ROOT

import oracle

SHIFTS = {"X1": {"x": 1}, "X2": {"y": 1}}
TURN = {"X3": {"x": "y", "y": "-x"}}
AFFINE = {"X1": {"x": 1}, "X2": {"x": "x", "y": "y"}}
# For each group in the plane: its generators, and the right side of y_xx in terms of p = y_x.
PLANE = {
    "Euclidean": (SHIFTS | TURN, "(1 + p^2)^(3/2)"),
    "spirals": (
        SHIFTS | {"X3": {"x": "x/2 + y", "y": "y/2 - x"}},
        "(1 + p^2)^(3/2)*exp(atan(p)/2)",
    ),
    "so(3), projective": (
        {"X1": {"x": "1 + x^2", "y": "x*y"}, "X2": {"x": "x*y", "y": "1 + y^2"}} | TURN,
        "((1 + p^2 + (y - x*p)^2)/(1 + x^2 + y^2))^(3/2)",
    ),
    "so(3), stereographic": (
        {"X1": {"x": "1 + x^2 - y^2", "y": "2*x*y"}, "X2": {"x": "2*x*y", "y": "1 - x^2 + y^2"}}
        | TURN,
        "2*(1 + p^2)*(x*p - y)/(1 + x^2 + y^2)",
    ),
    "sl(2), Ermakov": (
        {"X1": {"x": 1}, "X2": {"x": "2*x", "y": "y"}, "X3": {"x": "x^2", "y": "x*y"}},
        "1/y^3",
    ),
    "sl(2), on two lines": (
        {"X1": {"x": 1, "y": 1}, "X2": AFFINE["X2"], "X3": {"x": "x^2", "y": "y^2"}},
        "2*(p + p^2)/(y - x)",
    ),
    "sl(2), hyperbolic plane": (
        AFFINE | {"X3": {"x": "x^2 - y^2", "y": "2*x*y"}},
        "((1 + p^2)^(3/2)/2 - 1 - p^2)/y",
    ),
    "sl(2), de Sitter plane": (AFFINE | {"X3": {"x": "x^2 + y^2", "y": "2*x*y"}}, "(1 - p^2)/y"),
    "sl(2), trigonometric": (
        {
            "X1": {"x": 1},
            "X2": {"x": "sin(2*x)", "y": "y*cos(2*x)"},
            "X3": {"x": "cos(2*x)", "y": "-y*sin(2*x)"},
        },
        "1/y^3 - y",
    ),
    "sl(2), linear": (
        {"X1": {"y": "x"}, "X2": {"x": "x", "y": "-y"}, "X3": {"x": "y"}},
        "(y - x*p)^3",
    ),
}


def in_the_plane(name):
    """Central differences for the group's equation."""
    generators, right_side = PLANE[name]
    return oracle.Case(
        name=name,
        independent=["x"],
        dependent=["y"],
        grid={"x": "h"},
        domain={"y": [3, 5]} if "two lines" in name else None,
        equation={
            "e": "y_xx = "
            + right_side.replace("exp", "EXP").replace("p", "y_x").replace("EXP", "exp")
        },
        define={"p": "(y[1] - y[-1])/(2*h)"},
        scheme={"s": f"(y[1] - 2*y + y[-1])/h^2 = {right_side}"},
        symmetries=generators,
    )


def heat_with(lower_terms):
    """Forward Euler for u_t = u_xx + a·u_x + b·u, with the six generators that the oracle finds."""
    a, b = lower_terms
    case = oracle.load(
        ROOT / "tests" / "trials" / "lie" / "invariantize-fokker-planck.toml"
    ).replace(
        equation={"e": f"u_t = u_xx + ({a})*u_x + ({b})*u"},
        scheme={
            "s": f"(u[0,1] - u)/k = (u[1,0] - 2*u + u[-1,0])/h^2 + ({a})*(u[1,0] - u[-1,0])/(2*h) + ({b})*u"
        },
    )
    found = oracle.find_symmetries(case, all=True).generators
    return case.replace(symmetries={f"V{k}": each for k, each in enumerate(found, 1)})


HEAT = {
    "Fokker-Planck": ("x", 1),
    "harmonic well": (0, "-x^2"),
    "linear potential": (0, "x"),
}
