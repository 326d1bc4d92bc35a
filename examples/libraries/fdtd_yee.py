"""One step of the fdtd package on a plane, for the mode with E across it, in units where light has
speed 1.
"""

import fdtd


def step(E, P, Q, h, k):
    grid = fdtd.Grid((*E.shape, 1), grid_spacing=h, courant_number=k / h)
    grid.E[:, :, 0, 2], grid.H[:, :, 0, 0], grid.H[:, :, 0, 1] = E, P, Q
    grid.step()
    return grid.E[:, :, 0, 2], grid.H[:, :, 0, 0], grid.H[:, :, 0, 1]
