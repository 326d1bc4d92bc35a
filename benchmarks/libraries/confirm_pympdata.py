"""MPDATA's correction divides by the data, and by 1e-15 more. So an added constant matters, and so
do the units.
"""

import numpy as np
from with_pympdata import step

u = 1 + np.sin(2 * np.pi * np.arange(16) / 16) / 2
plain = step(u, 1.0, 0.4, 1.0)
shifted = abs(step(u + 1, 1.0, 0.4, 1.0) - 1 - plain).max()
scaled = abs(step(u * 1e-12, 1.0, 0.4, 1.0) / 1e-12 - plain).max()
print(f"adding 1 changes the step by {shifted:.1e}; scaling by 1e-12, by {scaled:.1e}")
assert shifted > 1e-6 and scaled > 1e-9
