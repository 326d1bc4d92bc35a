"""Each textbook scheme as NumPy code on a periodic grid."""

import numpy as np

from .methods import MULTISTEP, PLAIN, RUNGE_KUTTA, STENCILS, symbol


def step(u, dx, dt, method, stencil, speeds, decay, dy=0, dz=0, u_prev=None, u_prev2=None):
    """One step of u_t = Σ speed·(difference) - decay·u."""
    power, _, right, left = STENCILS[stencil]
    factors = [speed / h**power for speed, h in zip(speeds, (dx, dy, dz))]

    def eigenvalues():
        thetas = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in u.shape), indexing="ij")
        return sum(f * symbol(stencil, theta) for f, theta in zip(factors, thetas)) - decay

    def rate(v):
        if left != PLAIN:
            return np.fft.ifftn(eigenvalues() * np.fft.fftn(v)).real
        differences = (
            f * sum(float(w) * np.roll(v, -k, axis) for k, w in right.items())
            for axis, f in enumerate(factors)
        )
        return sum(differences) - decay * v

    def solved(known, weight):
        """The v for which v = known + weight·dt·rate(v)."""
        if not weight:
            return known
        return np.fft.ifftn(np.fft.fftn(known) / (1 - float(weight) * dt * eigenvalues())).real

    if method in RUNGE_KUTTA:
        *rows, weights = RUNGE_KUTTA[method]
        rates = []
        for row in rows:
            known = u + dt * sum(float(a) * r for a, r in zip(row, rates))
            rates.append(rate(solved(known, row[len(rates)])))
        return u + dt * sum(float(b) * r for b, r in zip(weights, rates))
    alpha, beta = MULTISTEP[method]
    levels = [u_prev2, u_prev, u][1 - len(alpha) :]
    known = sum(dt * float(b) * rate(v) - float(a) * v for a, b, v in zip(alpha, beta, levels))
    return solved(known, beta[-1])
