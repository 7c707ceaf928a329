"""
A tour of asteroids
===================

Choose five asteroids out of thousands by a beam search on optimal legs, then solve the tour as one mission.
"""

# %%
# The belt is made up, so that this needs no download. A GTOC list or an export from JPL goes in its place.

import tempfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import pygmo_zoh as pz

COUNT, DAY = 5000, 86400.0
elements = np.random.default_rng(0).uniform([2.6, 0, 0, 0, 0, 0], [2.9, 0.1, 4, 360, 360, 360], (COUNT, 6))
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "belt.txt"
    heading = "ID epoch(MJD) a(AU) e i(deg) node(deg) argp(deg) M(deg)"
    rows = np.c_[1 : COUNT + 1, np.full(COUNT, 64328), elements]
    np.savetxt(path, rows, fmt="%.10g", header=heading, comments="")
    belt = pz.bodies(path)

# %%
# The spacecraft starts at the first asteroid, and stays 30 days at each that it meets. To extend a tour, try its
# nearest neighbours at several flight times. The arguments of ``solve_legs`` broadcast, so that is one call.

START, MASS, THRUST, ISP = 12784.0, 2000.0, 0.6, 4000.0
STAY, TOFS, NEIGHBOURS = 30.0, np.array([150.0, 200.0, 250.0]), 40


class Tour(NamedTuple):
    mass: float
    rows: tuple
    tofs: tuple


def extensions(tour):
    date = START + sum(tour.tofs) + STAY * len(tour.tofs)
    now, later = belt.states(date), belt.states(date + TOFS[:, None])
    here = now[tour.rows[-1]]
    # A gap in position, over the flight time, is a speed too.
    gaps = np.linalg.norm((now - here) / np.repeat([TOFS.mean() * DAY, 1], 3), axis=1)
    gaps[list(tour.rows)] = np.inf
    near = np.argsort(gaps)[:NEIGHBOURS]
    legs = pz.solve_legs(here, later[:, near], TOFS[:, None] * DAY, mass=tour.mass, thrust=THRUST, isp=ISP)
    for i, j in np.argwhere(legs.feasible):
        yield Tour(legs.final_mass[i, j], (*tour.rows, near[j]), (*tour.tofs, TOFS[i]))


# %%
# The beam keeps the heaviest tours of each length. Every cost is that of a leg that flies, so no tour has to be dropped
# later for an estimate that was too kind.

WIDTH, LEGS = 10, 4
beam = [Tour(MASS, (0,), ())]
for _ in range(LEGS):
    beam = sorted((longer for tour in beam for longer in extensions(tour)), reverse=True)[:WIDTH]
best = beam[0]
bodies = [belt.at(row) for row in best.rows]
print("Asteroids", ", ".join(list(belt)[row] for row in best.rows), f"in {sum(best.tofs):.0f} days of flight")
print(f"Leg by leg: {best.mass:.1f} kg")

# %%
# As one mission, the legs can trade days with each other. The tour may take no longer than before.

tables = {
    "dynamics": {"model": "twobody"},
    "spacecraft": {"mass": f"{MASS} kg", "thrust": f"{THRUST} N", "isp": f"{ISP} s"},
    "departure": {"body": bodies[0], "epoch": f"MJD2000 {START}"},
    "encounter": [{"body": body, "stay": f"{STAY} d"} for body in bodies[1:-1]],
    "arrival": {"body": bodies[-1]},
    "leg": [{"tof": [f"{tof - 50} d", f"{tof + 50} d"], "nseg": 20} for tof in best.tofs],
    "transfer": {"tof": ["1 d", f"{sum(best.tofs) + STAY * (LEGS - 1)} d"]},
}
solution = pz.solve(pz.define(tables))
print(solution)
print(f"As one mission: {solution.final_mass - best.mass:.1f} kg more")
assert solution.verify()
assert solution.final_mass > best.mass
solution.plot()
plt.show()
