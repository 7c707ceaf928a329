"""
From GTO to GEO
===============

An electric orbit raising of many revolutions, under J2 and with no thrust in the Earth's shadow.
"""

# %%
# The arrival gives no angles, so it is any point of the geostationary ring. The flight time's range can be wide: the
# count of revolutions finds itself. Leave ``nseg`` out, and ``solve`` chooses the grid too.

import matplotlib.pyplot as plt

import pygmo_zoh as pz

gto = {"a": "24400 km", "e": 0.725, "i": "6 deg", "node": "0 deg", "argp": "180 deg", "true_anomaly": "0 deg"}
tables = {
    "dynamics": {"model": "mee", "centre": "earth", "frame": "J2000", "zonals": [1.08263e-3], "shadow": True},
    "spacecraft": {"mass": "1500 kg", "thrust": "1 N", "isp": "1800 s"},
    "departure": {"epoch": "2030-03-01", "elements": gto},
    "arrival": {"elements": {"a": "42164 km", "e": 0, "i": "0 deg"}},
    "transfer": {"objective": "time", "tof": ["10 d", "200 d"]},
}
quickest = pz.solve(pz.define(tables))
print(quickest)

# %%
# The check flies the controls with another integrator, which finds the eclipses for itself.

assert quickest.verify()
print(f"{len(quickest.eclipses)} eclipses")
quickest.plot()
plt.show()

# %%
# What does a quarter more time save? The engine now rests where it does least good.

slower = pz.solve(pz.define(tables | {"transfer": {"tof": f"{1.25 * quickest.tof} d"}}))
print(f"{slower.final_mass - quickest.final_mass:.1f} kg more after {slower.tof:.1f} d")
