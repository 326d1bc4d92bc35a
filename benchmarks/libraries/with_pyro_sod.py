"""pyro's own shock tube, which it sets up and runs by itself."""

import contextlib
import tempfile

from pyro import Pyro


def run(n, span):
    settings = {"mesh.nx": n, "mesh.ny": 4, "driver.tmax": span, "driver.max_steps": 10**6}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # for its own files
        pyro = Pyro("compressible")
        pyro.initialize_problem("sod", inputs_file="inputs.sod.x", inputs_dict=settings)
        pyro.run_sim()
    names = {"rho": "density", "m": "x-momentum", "E": "energy"}
    grid = pyro.get_grid()
    values = {u: pyro.get_var(name).v()[:, 0].copy() for u, name in names.items()}
    return values | {"x": grid.x[grid.ilo : grid.ihi + 1]}
