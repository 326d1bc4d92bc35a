"""One step of pyro's compressible solver on a periodic grid, with data that do not vary along y."""

import contextlib
import tempfile
from functools import lru_cache

import numpy as np
from pyro import Pyro

NAMES = ("density", "x-momentum", "energy")


def _at_rest(data, parameters):
    for name in ("density", "energy"):
        data.get_var(name)[:] = 1


@lru_cache(maxsize=16)
def simulation(count, dx, **settings):
    options = {"mesh.nx": count, "mesh.ny": 4, "mesh.xmax": count * dx, "mesh.ymax": 4 * dx}
    options |= {f"mesh.{side}boundary": "periodic" for side in ("xl", "xr", "yl", "yr")}
    # It writes down its parameters.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        pyro = Pyro("compressible")
        pyro.add_problem("given", _at_rest)
        pyro.initialize_problem(
            "given", inputs_dict=options | {f"compressible.{k}": v for k, v in settings.items()}
        )
    return pyro.sim


def step(rho, m, E, dx, dt, cvisc=0.1, riemann="HLLC"):
    sim = simulation(len(rho), dx, cvisc=cvisc, riemann=riemann)
    for name, values in zip((*NAMES, "y-momentum"), (rho, m, E, 0 * m)):
        sim.cc_data.get_var(name).v()[:] = values[:, None]
    sim.cc_data.fill_BC_all()
    sim.dt = dt
    sim.evolve()
    return [np.array(sim.cc_data.get_var(name).v()[:, 1]) for name in NAMES]
