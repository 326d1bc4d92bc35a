"""One step of jax-cfd's projection method on a periodic staggered grid."""

import jax
import jax_cfd.base as cfd

jax.config.update("jax_enable_x64", True)


def step(u, v, dx, dy, dt, nu):
    grid = cfd.grids.Grid(u.shape, step=(dx, dy))
    periodic = [cfd.boundaries.periodic_boundary_conditions(2)] * 2
    velocity = cfd.initial_conditions.wrap_variables((u, v), grid, periodic)
    return [w.data for w in cfd.equations.semi_implicit_navier_stokes(1, nu, dt, grid)(velocity)]
