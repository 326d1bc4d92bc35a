"""The equation of each pair of solvers in solver_code/pairs.py, and `discover` on one of a pair."""

from solver_code import pairs

import oracle

ADVECTION, BURGERS, HEAT = "u_t + u_x = 0", "u_t + u*u_x = 0", "u_t = u_xx"
POISSON = "-u_xx = source"
FLOW = (
    "u_t + u*u_x + v*u_y = -p_x + nu*(u_xx + u_yy); v_t + u*v_x + v*v_y = -p_y + nu*(v_xx + v_yy);"
    " u_x + v_y = 0"
)
PAIRS = {
    "upwind": "u_t + c*u_x = 0",
    "burgers": BURGERS,
    "traffic": "u_t + diff(u*(1 - u), x) = 0",
    "burgers_between_walls": BURGERS,
    "richtmyer": BURGERS,
    "weno_z": ADVECTION,
    "exponential": "u_t + u*u_x = nu*u_xx",
    "shallow_water": "h_t + m_x = 0; m_t + diff(m^2/h + g*h^2/2, x) = 0",
    "plane": "u_t = u_xx + u_yy",
    "right_side": ADVECTION,
    "ode_right_side": "q_t = p; p_t = -sin(q)",
    "repeated_end": ADVECTION,
    "ghost_points": HEAT,
    "in_place": ADVECTION,
    "insulated": HEAT,
    "insulated_implicit": HEAT,
    "copied_walls": "u_t = diff(u*u_x, x)",
    "cold_walls": HEAT,
    "basin": "h_t + m_x = 0; m_t + diff(m^2/h + h^2/2, x) = 0",
    "yee": "e_t + b_x = 0; b_t + e_x = 0",
    "projection": FLOW,
    "algebraic": "y_t = z - y; z + y^2 = 0",
    "tied_step": "u_t = nu*u_xx",
    "own_steps": ADVECTION,
    "adaptive": "q_t = p; p_t = -sin(q)",
    "iteration": HEAT,
    "some_sizes": ADVECTION,
    "leapfrog": "u_tt = c^2*u_xx",
    "split_step": "i*u_t + u_xx + abs(u)^2*u = 0",
    "single": HEAT,
    "runge_kutta": "y_t = cos(t) - y^3",
    "forced": "u_t = u_xx + source",
    "given_walls": "u_t = u_xx + source",
    "poisson": POISSON,
    "homogeneous_poisson": POISSON,
    "elements": POISSON,
}


def discovered(name, *, faulty, **options):
    return oracle.discover(equation=PAIRS[name], call=getattr(pairs, name)(faulty), **options)
