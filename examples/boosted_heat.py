"""Why invariance matters: one heat problem, seen from frames that move faster and faster.

    python examples/boosted_heat.py [PICTURE]

A Galilean boost turns the solution 2 + exp(-t) sin x into another. Both schemes get the same first
level, the same time step, and exact boundary values at the ends of their own mesh.
"""

import sys
from pathlib import Path

import numpy as np

import oracle

SCHEMES = {
    "invariant scheme": oracle.load("heat"),
    "forward Euler": oracle.load(Path(__file__).parent / "schemes" / "heat-ftcs.case.toml"),
}
SPEEDS = (0, 1, 2, 4, 8)


def solve(scheme, speed):
    """The mesh, and the largest relative error on the last level."""
    u = f"exp(-{speed}*x/2 + {speed}^2*t/4)*(2 + exp(-t)*sin(x - {speed}*t))"
    drift = speed if scheme == "invariant scheme" else 0
    data = {"t": "m/500", "x": f"n/10 + {drift}*t", "u": u}
    run = oracle.run(SCHEMES[scheme], sites=(32, 51), initial=data, exact={"u": u}, digits=20)
    assert run.stopped is None, run.stopped
    error = np.abs(run.values["u"][:, -1] / run.exact["u"][:, -1] - 1).max()
    return run.values["x"].astype(float), run.values["t"].astype(float), float(error)


def draw(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    errors, meshes = figure.subplots(1, 2)
    for scheme, colour in zip(SCHEMES, ("#2a6fb8", "#c8372d")):
        errors.semilogy(
            SPEEDS,
            [results[scheme, speed][2] for speed in SPEEDS],
            "o-",
            color=colour,
            label=scheme,
        )
        x, t, _ = results[scheme, SPEEDS[-1]]
        meshes.plot(x[::2].T, t[::2].T, color=colour, linewidth=0.9)
    errors.set(
        xlabel="speed of the frame",
        ylabel="largest relative error at t = 0.1",
        title="The same problem, boosted",
    )
    errors.legend()
    meshes.set(xlabel="x", ylabel="t", title=f"The two meshes at speed {SPEEDS[-1]}")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    results = {(scheme, speed): solve(scheme, speed) for scheme in SCHEMES for speed in SPEEDS}
    print("speed", *SCHEMES, sep="  ")
    for speed in SPEEDS:
        print(
            f"{speed:5}",
            *(f"{results[scheme, speed][2]:{len(scheme)}.2e}" for scheme in SCHEMES),
            sep="  ",
        )
    if len(sys.argv) > 1:
        draw(results, sys.argv[1])
