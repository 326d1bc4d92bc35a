"""Consistent schemes that lose some of their equations' symmetries."""

from claim_cases import BURGERS, formulas
from harness import SECOND, example

SHIFTS = {"shift_x": {"x": "1"}, "shift_t": {"t": "1"}}
GALILEAN = SHIFTS | {"galilean": {"x": "t", "u": "1"}}
CENTRED = "(u[1,0] - u[-1,0])/(2*h)"
FIRST, BEND = "((u[1] - u[-1])/(2*h))", "((u[1] - 2*u + u[-1])/h^2)"
THIRD = "(u[2] - 3*u[1] + 3*u - u[-1])/h^3"


def _ode(equation, scheme, *generators, **fields):
    symmetries = {f"V{k}": generator for k, generator in enumerate(generators, 1)}
    return formulas(equation, scheme, independent=["x"], symmetries=symmetries, **fields)


SCHEMES = {
    "heat": lambda: example("heat-ftcs"),
    "burgers": lambda: formulas(
        "u_t + u*u_x = u_xx", f"(u[0,1] - u)/k + u*{CENTRED} = {SECOND}", limit={"scale": {"t": 2}},
        symmetries=GALILEAN | {
            "dilation": {"x": "x", "t": "2*t", "u": "-u"}, "projective": {"x": "t*x", "t": "t^2", "u": "x - t*u"}
        },
    ),
    "inviscid burgers": lambda: formulas(BURGERS, "u[0,1] = u - k/(2*h)*(u^2 - u[-1,0]^2)", symmetries=GALILEAN),
    "implicit burgers": lambda: example("crank-nicolson").replace(symmetries=GALILEAN),
    "kdv": lambda: example("kdv"),
    "kdv by euler": lambda: example("kdv").replace(
        scheme={"update": f"(u[0,1] - u)/k + u*{CENTRED} + (u[2,0] - 2*u[1,0] + 2*u[-1,0] - u[-2,0])/(2*h^3) = 0"},
        discrete=None,
    ),
    "ermakov": lambda: _ode(
        "u_xx = 1/u^3", f"{BEND} = 1/u^3", {"x": "1"}, {"x": "2*x", "u": "u"}, {"x": "x^2", "u": "x*u"}
    ),
    "schwarzian": lambda: _ode(
        "u_xxx/u_x - 3/2*(u_xx/u_x)^2 = sin(x)", f"{THIRD}/{FIRST} - 3/2*({BEND}/{FIRST})^2 = sin(x)",
        {"u": "1"}, {"u": "u"}, {"u": "u^2"},
    ),
    "a third-order equation": lambda: _ode(
        "u_xxx/u_x^3 - 3/2*u_xx^2/u_x^4 = u", f"{THIRD}/{FIRST}^3 - 3/2*{BEND}^2/{FIRST}^4 = u",
        {"x": "1"}, {"x": "x"}, {"x": "x^2"},
    ),
    "sl2 with a root": lambda: _ode(
        "2*x*u_xx + u_x = u_x^3", f"2*x*{BEND} + {FIRST} = {FIRST}^3",
        {"u": "1"}, {"x": "x", "u": "u"}, {"x": "2*x*u", "u": "u^2"}, domain={"x": [1, 2]},
    ),
    "an oscillator": lambda: _ode("u_xx + u = 0", f"{BEND} + u = 0", {"u": "sin(x)"}, {"u": "cos(x)"}, {"u": "u"}),
    "an arbitrary function": lambda: _ode(
        "u_x = A'(x)*u", "u[1] = u + h*A'(x)*u", {"u": "exp(A(x))"}, functions={"A": 1}
    ),
    "a logarithm": lambda: _ode("u_x = u*ln(u)", "u[1] = u + h*u*ln(u)", {"u": "u*exp(x)"}, {"x": "1"}),
    "a flow with no closed form": lambda: _ode("u_x = u^2 + x", "u[1] = u + h*(u^2 + x)", {"x": "1", "u": "u^2 + x"}),
    "wrong units": lambda: formulas(
        "u_t + u_x = 0", f"u[0,1] = u - k*{CENTRED} + k*h*u^2",
        symmetries={"scale_u": {"u": "u"}, "shift_u": {"u": "1"}}
    ),
}  # fmt: skip
