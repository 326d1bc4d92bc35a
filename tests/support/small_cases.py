"""Case files and schemes that the tests of several modules use."""

from harness import DATA, EXAMPLES, pde

import oracle

TEXT = (DATA / "heat-ftcs.toml").read_text()


CLEAN = oracle.load(DATA / "heat-ftcs.toml")._model


def saved(tmp_path, data, name="mine.toml"):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return tmp_path / name


SCALE = {"scale": {"u": "u"}}


def weno(middle):
    define = {
        "a0": "0.1/(1e-6 + 13/12*(u[-2,0] - 2*u[-1,0] + u)^2 + (u[-2,0] - 4*u[-1,0] + 3*u)^2/4)^2",
        "a1": f"0.6/(1e-6 + 13/12*(u[-1,0] - 2*u + u[1,0])^2 + {middle})^2",
        "a2": "0.3/(1e-6 + 13/12*(u - 2*u[1,0] + u[2,0])^2 + (3*u - 4*u[1,0] + u[2,0])^2/4)^2",
        "F": "(a0*(2*u[-2,0] - 7*u[-1,0] + 11*u) + a1*(5*u - u[-1,0] + 2*u[1,0]) + a2*(2*u + 5*u[1,0] - u[2,0]))"
        "/(6*(a0 + a1 + a2))",
    }
    return pde(
        "u_t + u_x = 0",
        "(u[0,1] - u)/k + (F - F[-1,0])/h",
        define=define,
        limit={"scale": {"m": 5}},
    )


HOSTILE = '<img src=x onerror="document.title=1"></td>$^$'


FTCS = EXAMPLES / "schemes" / "heat-ftcs.case.toml"
