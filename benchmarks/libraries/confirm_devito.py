"""Devito's second derivative of order 4 is not zero on a constant, since its weights have nine
digits.
"""

import numpy as np
from with_devito import kernel, second

found = second(np.ones(16), 1e-4)[8]
print(
    f"the second derivative of 1, with dx = 1e-4, is {found:.2g}; round-off would leave about 1e-8"
)
print(next(line.strip() for line in str(kernel()).splitlines() if "1.3333" in line))
assert abs(found) > 1e-3
