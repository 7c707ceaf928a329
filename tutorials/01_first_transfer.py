"""
A first transfer
================

Pose a rendezvous with Mars, solve it from no guess, check it, and hand it to another tool.
"""

# %%
# The problem is a few tables, the same ones as in a :doc:`problem file </files>`. A pair is a range that the
# solver may choose from.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import pygmo_zoh as pz

tables = {
    "dynamics": {"model": "twobody"},
    "spacecraft": {"mass": "1000 kg", "thrust": "300 mN", "isp": "3000 s"},
    "departure": {"body": "Earth", "epoch": ["2030-09-01", "2031-06-01"], "excess_speed": "2 km/s"},
    "arrival": {"body": "Mars"},
    "transfer": {"tof": ["250 d", "450 d"]},
}
udp = pz.define(tables, name="Earth to Mars")

# %%
# ``solve`` searches on 40 equal segments. ``refine`` then moves the nodes to where the engine switches, and adds
# more while that pays.

coarse = pz.solve(udp)
solution = pz.refine(coarse)
print(f"Refining gained {solution.final_mass - coarse.final_mass:.3f} kg.\n")
print(solution)

# %%
# ``verify`` flies the controls again with another integrator.

verification = solution.verify()
print(verification)
assert verification.ok

# %%
# The engine should run exactly where the switching function is negative.

solution.plot()
plt.show()
for begin, end in solution.thrust_arcs:
    print(f"Thrust from day {begin:.1f} to day {end:.1f}")

# %%
# A saved solution holds its whole problem. The extension of an export chooses its format.

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    solution.save(folder / "mars.json")
    pz.Solution.load(folder / "mars.json").export(folder / "mars.oem")
    print(*(folder / "mars.oem").read_text().splitlines()[:18], sep="\n")

# %%
# With too weak an engine there is no final mass, only the likely cause.

weak = pz.solve(pz.define(tables | {"spacecraft": tables["spacecraft"] | {"thrust": "30 mN"}}), starts=4)
print(weak)
assert weak.final_mass is None
