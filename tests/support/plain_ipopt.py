"""Ipopt as a pygmo user sets it up, with none of our defaults."""

import pygmo as pg


def plain_ipopt(**integer_options):
    solver = pg.ipopt()
    solver.set_string_option("sb", "yes")
    # Otherwise it ends just outside the bounds, and the next evolve raises.
    solver.set_numeric_option("bound_relax_factor", 0.0)
    solver.set_integer_options(integer_options)
    return solver
