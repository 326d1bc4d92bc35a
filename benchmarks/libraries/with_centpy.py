"""One step of a semi-discrete central scheme for Burgers' equation, on a periodic grid."""

import centpy
import numpy as np


class Burgers(centpy.Equation1d):
    def initial_data(self):
        return np.zeros(self.J + 4)

    def boundary_conditions(self, u):
        u[:2], u[-2:] = u[-4:-2], u[2:4]

    def flux_x(self, u):
        return u**2 / 2

    def spectral_radius_x(self, u):
        return abs(u)


def step(u, dx, dt):
    solver = centpy.Solver1d(Burgers(centpy.Pars1d(x_final=len(u) * dx, J=len(u), scheme="sd2")))
    solver.dt = dt
    return solver.step(np.pad(u, 2))[2:-2]
