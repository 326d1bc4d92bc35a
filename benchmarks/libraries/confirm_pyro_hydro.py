"""With its artificial viscosity, pyro changes the mass on a periodic grid where the gas is
compressed at the seam.
"""

import numpy as np
from with_pyro import step

x = (np.arange(32) + 0.5) / 32
rho, energy = 1 + np.sin(2 * np.pi * x) / 4, np.full(32, 2.5)
momentum = -0.4 * np.sin(2 * np.pi * x)
drifts = {
    cvisc: step(rho, momentum, energy, 1 / 32, 0.005, cvisc)[0].sum() / rho.sum() - 1
    for cvisc in (0.1, 0.0)
}
print(
    f"one step changes the mass by {drifts[0.1]:.1e} of itself; with cvisc = 0, by"
    f" {drifts[0.0]:.1e}"
)
assert abs(drifts[0.1]) > 1e-9 and abs(drifts[0.0]) < 1e-14
