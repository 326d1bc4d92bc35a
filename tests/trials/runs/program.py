"""A whole program, as a compiled one would be: program.py CELLS FILE [slip]. It solves u_t = u_xx to t = 0.1."""

import sys

import numpy as np

n, slip = int(sys.argv[1]), "slip" in sys.argv
x = (np.arange(n) + 0.5) / n
u, steps = np.sin(np.pi * x), -(-4 * n * n // 10)
for _ in range(steps):
    u = u + 0.1 / steps * n * n * np.diff(np.r_[-u[0], u, 0 if slip else -u[-1]], 2)
with open(sys.argv[2], "w") as table:
    table.write(f"# heat, {n} cells\n#  x  u\n")
    table.writelines(f"{a:20.11E}{b:20.11E}\n".replace("E", "D") for a, b in zip(x, u))
