"""
Islands
=======

Transfers between halo orbits have many local optima. Islands search for them side by side.
"""

# %%
# Each island makes a fresh start and then hops from its best result. The distinct results come back best first.

import matplotlib.pyplot as plt
import pygmo as pg

import pygmo_zoh as pz

udp = pz.load("tops/cr3bp/P2", nseg=20)
solutions = pz.solve_on_islands(udp, islands=4, hops=4, workers=2)
assert solutions

shown = solutions[:3]
figure, row = plt.subplots(1, len(shown), figsize=(11, 4), layout="constrained", squeeze=False)
for solution, ax in zip(shown, row[0], strict=True):
    solution.plot("xy", ax=ax)
    ax.set_title(f"Mass ratio {solution.mass_ratio:.5f}")
plt.show()

# %%
# With migration, an island hops from its neighbour's result if that is better than its own.

migrated = pz.solve_on_islands(udp, islands=4, hops=4, workers=2, migration=True)
print(f"Apart: {solutions[0].mass_ratio:.6f}. With migration: {migrated[0].mass_ratio:.6f}.")

# %%
# An archipelago of your own works too. pygmo's workers import the script again, so a script that uses them must keep
# all its work under ``if __name__ == "__main__":``. This is such a script's body.


def on_an_archipelago():
    archipelago = pg.archipelago(n=4, algo=pz.ConeDescent(), prob=pz.problem(udp), pop_size=1, seed=0)
    archipelago.evolve()
    archipelago.wait_check()
    return [pz.Solution(udp, x) for x in archipelago.get_champions_x()]
