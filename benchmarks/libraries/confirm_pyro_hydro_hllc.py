"""With HLLC, pyro's answer to a mirrored shock tube is not the mirror of its answer. With CGF it
is.
"""

import numpy as np
from with_pyro import step

high = abs(np.arange(32) - 15.5) < 8
rho, momentum, energy = np.where(high, 1, 0.125), np.zeros(32), np.where(high, 2.5, 0.25)
gaps = {}
for riemann in ("HLLC", "CGF"):
    new = step(rho, momentum, energy, 1 / 32, 0.005, 0.0, riemann)[0]
    gaps[riemann] = abs(new - new[::-1]).max()
print(
    f"from symmetric data, the density is asymmetric by {gaps['HLLC']:.1e}; with CGF, by"
    f" {gaps['CGF']:.1e}"
)
assert gaps["HLLC"] > 1e-4 and gaps["CGF"] < 1e-14
