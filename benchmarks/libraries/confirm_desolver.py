"""desolver's RadauIIA3 converges at order 1 on y' = -y. The second row of its table does not sum to
its node.
"""

import desolver
import numpy as np
from with_desolver import step

errors = []
for count in (20, 40):
    y = np.ones(1)
    for k in range(count):
        y = step(lambda t, y: -y, k / count, y, 1 / count, "RadauIIA3")
    errors.append(abs(y[0] - np.exp(-1)))
order, (node, *row) = (
    np.log2(errors[0] / errors[1]),
    desolver.integrators.RadauIIA3.tableau_intermediate[1],
)
print(f"the order is {order:.2f}; the row for the node {node:g} sums to {sum(row):.4f}")
assert order < 1.2
