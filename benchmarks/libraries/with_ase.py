"""One step of ASE's velocity Verlet, for an atom of unit mass in a central field."""

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.md.verlet import VelocityVerlet


class Central(Calculator):
    implemented_properties = ["forces"]

    def get_forces(self, atoms):
        return -atoms.positions / np.linalg.norm(atoms.positions) ** 3


def step(x, y, p, q, dt):
    atom = Atoms("H", positions=[[x, y, 0]], momenta=[[p, q, 0]], masses=[1], calculator=Central())
    VelocityVerlet(atom, dt).step()
    return [*atom.positions[0, :2], *atom.get_momenta()[0, :2]]
