"""One step of exponential time differencing for the viscous Burgers equation, in Fourier space."""

import numpy as np
from rkstiff.etd4 import ETD4


def step(u, dx, dt):
    k = 2 * np.pi * np.fft.rfftfreq(len(u), dx)
    solver = ETD4(-(k**2) + 0j, lambda v: -0.5j * k * np.fft.rfft(np.fft.irfft(v, len(u)) ** 2))
    return np.fft.irfft(solver.step(np.fft.rfft(u), dt), len(u))
