"""MetPy's first derivative."""

import numpy as np
from metpy.calc import first_derivative


def slope(u, x):
    return np.asarray(first_derivative(u, x=x))
