"""
Low thrust with a gravity assist
================================

To Mercury by way of Venus, with the dates free.
"""

# %%
# Each ``encounter`` adds a leg. In ``mee`` the thrust turns with the orbit, which suits the many revolutions of the
# second leg; the search finds their number.

import matplotlib.pyplot as plt
import numpy as np

import pygmo_zoh as pz

# isort: split
import pykep as pk

tables = {
    "dynamics": {"model": "mee"},
    "spacecraft": {"mass": "2000 kg", "thrust": "0.5 N", "isp": "3500 s"},
    "departure": {"body": "Earth", "epoch": ["2031-01-01", "2033-01-01"], "excess_speed": "3 km/s", "coast": "20 d"},
    "encounter": [{"body": "Venus", "least_radius": "6700 km"}],
    "arrival": {"body": "Mercury", "excess_speed": "2 km/s"},
    "leg": [{"tof": ["100 d", "500 d"], "nseg": 15}, {"tof": ["400 d", "900 d"], "nseg": 50}],
}

# %%
# Missions have many optima, and in so wide a window the default search hops for long. ``starts`` keeps this one short.
# A real study would give a ``budget`` of minutes, and ``workers``.

solution = pz.solve(pz.define(tables), starts=32)
print(solution)
assert solution.verify()
solution.plot()
plt.show()

# %%
# The encounters are there as data.

flyby = solution.encounters[1]
print(f"{flyby.name} on {flyby.date}: {flyby.excess_speed:.2f} km/s, {flyby.altitude:.0f} km up")

# %%
# The trajectory can be a planet in any pykep code. Here it meets Venus as pykep has it.

spacecraft, venus = solution.to_planet(), pk.planet(pk.udpla.jpl_lp("venus"))
gap = np.subtract(spacecraft.eph(flyby.mjd2000)[0], venus.eph(flyby.mjd2000)[0])
print(f"Distance from pykep's Venus: {np.linalg.norm(gap):.1f} m")
