"""One run of the paper's protocol, the same in both processes."""

from time import perf_counter

import numpy as np
import pygmo as pg

FEASIBLE = 1e-7


def run_ipopt(problem, x, seconds):
    """Ipopt with the paper's settings and a time limit. Returns the seconds, and the objective if feasible."""
    solver = pg.ipopt()
    solver.set_numeric_options({"tol": 1e-10, "max_wall_time": float(seconds)})
    solver.set_integer_options({"max_iter": 2000, "print_level": 0})
    solver.set_string_option("sb", "yes")
    problem.c_tol = FEASIBLE
    start = perf_counter()
    population = pg.population(problem)
    population.push_back(np.clip(x, *problem.get_bounds()))  # The two sides round their bounds differently.
    fitness = pg.algorithm(solver).evolve(population).champion_f
    elapsed = perf_counter() - start
    rows, equalities = fitness[1:], problem.get_nec()
    violation = np.max([*np.abs(rows[:equalities]), *rows[equalities:]])
    return elapsed, float(fitness[0]) if violation <= FEASIBLE else None
