"""
Between halo orbits
===================

From a halo orbit at the Earth-Moon L2 to one at L1, and then the same with room to spare at the Moon.
"""

# %%
# ``[units]`` gives the size of the three-body problem's own units. Bare numbers are in those, and quantities with
# units may stand among them.

import matplotlib.pyplot as plt
import numpy as np

import pygmo_zoh as pz

LENGTH_KM, MOON = 384399.0, 0.012150584269940354
tables = {
    "units": {"length_km": LENGTH_KM, "time_s": 375188.7978907787, "mass_kg": 1000},
    "dynamics": {"model": "cr3bp", "mu": MOON},
    "spacecraft": {"mass": "1000 kg", "thrust": "0.5 N", "isp": "2000 s"},
    "departure": {"state": [1.160797311, 0, -0.1226969682, 0, -0.2076832651, 0]},
    "arrival": {"state": [0.848710153, 0, 0.1738899854, 0, 0.2635009390, 0]},
    "transfer": {"tof": "20 d"},
}
free = pz.solve(pz.define(tables))
print(free)
free.plot()
plt.show()

# %%
# Bodies are points, so look at how close the path comes.


def lunar_distance(solution):
    samples = solution.sample(np.linspace(0, solution.tof, 1000))
    return samples.time, np.linalg.norm(samples.position - [(1 - MOON) * LENGTH_KM, 0, 0], axis=1)


print(f"Closest approach: {lunar_distance(free)[1].min():.0f} km")

# %%
# A path constraint keeps it further out. Formulas are in the problem's ``[units]``, and ``r2`` is the distance from the
# Moon. The limit holds between the nodes too. To clear both surfaces, ``transfer.least_altitude`` is enough.

LEAST_KM = 36_000
tables["constraint"] = [{"path": "r2", "least": LEAST_KM / LENGTH_KM}]
distant = pz.solve(pz.define(tables), starts=8)
verification = distant.verify()
print(verification)
assert verification.ok

for solution in free, distant:
    plt.plot(*lunar_distance(solution), label=f"{solution.final_mass:.2f} kg")
plt.axhline(LEAST_KM, color="grey", linestyle=":")
plt.gca().set(xlabel="time [d]", ylabel="distance from the Moon [km]", ylim=(0, None))
plt.legend()
plt.show()
