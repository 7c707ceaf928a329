"""
Which fly-bys to make
=====================

Past Mercury within 600 days, by whichever planets help most.
"""

# %%
# Pose the direct flight. Few segments are enough to compare sequences.

import matplotlib.pyplot as plt

import pygmo_zoh as pz

tables = {
    "dynamics": {"model": "twobody"},
    "spacecraft": {"mass": "2000 kg", "thrust": "0.8 N", "isp": "3500 s"},
    "departure": {"body": "Earth", "epoch": ["2031-01-01", "2033-01-01"], "excess_speed": "3 km/s"},
    "arrival": {"body": "Mercury", "flypast": True},
    "transfer": {"tof": ["200 d", "600 d"], "nseg": 12},
}

# %%
# Two bodies and up to two fly-bys make seven sequences, the direct flight among them. A body can come with an
# encounter's keys. A real study would give a ``budget`` of minutes, and ``workers``.

flybys = [{"body": "Venus", "least_altitude": "300 km"}, "Earth"]
ranked = pz.find_sequences(pz.define(tables, name="mercury"), flybys=flybys, most=2)
for each in ranked:
    print(f"{each.final_mass:7.1f} kg after {each.effort.starts:3} starts:", *(stop.name for stop in each.encounters))

# %%
# They are ordinary solutions. The report says how many starts reached this one, and lists its other dates.

best = pz.refine(ranked[0])
print(best)
assert best.verify()
best.plot()
plt.show()

# %%
# Would a weaker engine do? Write the fly-bys into the problem, and start from the trajectory in hand.

weaker = tables | {
    "spacecraft": tables["spacecraft"] | {"thrust": "0.5 N"},
    "encounter": [flybys[0] if stop.name == "Venus" else {"body": stop.name} for stop in best.encounters[1:-1]],
}
solution = pz.solve(pz.define(weaker), guess=best)
print(f"{solution.final_mass:.1f} kg with 0.5 N, leaving on {solution.encounters[0].date}")
