"""
Plain pygmo: Ipopt, NLopt and basin hopping
===========================================

A problem of this library is an ordinary pygmo UDP, so your own pygmo code solves it.
"""

# %%
# ``pz.problem`` is ``pg.problem`` with the constraint tolerance set. With pygmo's default of zero nothing is feasible.

import matplotlib.pyplot as plt
import pygmo as pg

import pygmo_zoh as pz

udp = pz.load("earth-mars", nseg=10)
problem = pz.problem(udp)
print(f"{problem.get_nx()} variables, {problem.get_nec()} equalities, {problem.get_nic()} inequalities")

# %%
# A random start. Red crosses join the forward and backward halves of the leg, which do not meet yet.

start = udp.random_start(0)
udp.plot(start)
plt.show()

# %%
# Each algorithm gets the same start. ``pz.Solution`` turns any vector into figures with units.

ipopt = pg.ipopt()
ipopt.set_numeric_options({"tol": 1e-8, "constr_viol_tol": 1e-9, "bound_relax_factor": 0.0})
ipopt.set_string_option("sb", "yes")

slsqp = pg.nlopt("slsqp")
slsqp.maxeval, slsqp.xtol_rel = 1000, 1e-10

algorithms = {
    "Ipopt": ipopt,
    "SLSQP": slsqp,
    "Basin hopping on SLSQP": pg.mbh(slsqp, stop=3, perturb=0.1, seed=0),
    "Cone descent": pz.ConeDescent(),
}
for name, algorithm in algorithms.items():
    population = pg.population(problem)
    population.push_back(start)
    solution = pz.Solution(udp, pg.algorithm(algorithm).evolve(population).champion_x)
    assert solution.feasible
    print(f"{name:24}{solution.final_mass:9.3f} kg")

# %%
# ``pz.solve`` runs any of them from several starts, with workers, a time budget and Ctrl-C.

print(pz.solve(udp, solver=slsqp, starts=4))
