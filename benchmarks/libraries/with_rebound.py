"""One step of REBOUND's leapfrog, for a test particle about a unit mass."""

import rebound


def step(x, y, p, q, dt):
    simulation = rebound.Simulation()
    simulation.integrator, simulation.dt = "leapfrog", dt
    simulation.add(m=1)
    simulation.add(x=x, y=y, vx=p, vy=q)
    simulation.steps(1)
    particle = simulation.particles[1]
    return particle.x, particle.y, particle.vx, particle.vy
