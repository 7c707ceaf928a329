"""
A solar sail
============

A sail spends no mass, so the objective is the least time.
"""

# %%
# This one leaves the Earth on a date of its choosing and meets Venus. The lightness number is the sail's greatest
# acceleration over the Sun's pull.

import matplotlib.pyplot as plt

import pygmo_zoh as pz


def to_venus(lightness):
    return pz.define(
        {
            "dynamics": {"model": "ss"},
            "spacecraft": {"lightness": lightness},
            "departure": {"body": "Earth", "epoch": ["2032-01-01", "2033-08-01"]},
            "arrival": {"body": "Venus"},
            "transfer": {"tof": ["100 d", "700 d"], "nseg": 20},
        }
    )


solution = pz.refine(pz.solve(to_venus(0.1)))
print(solution)
assert solution.verify()

# %%
# The controls are the cone and clock angles of the sail's normal.

solution.plot()
plt.show()

# %%
# What a lighter sail buys. One compiled integrator serves every lightness.

lightnesses = [0.06, 0.08, 0.1, 0.14, 0.18]
plt.plot(lightnesses, [pz.solve(to_venus(lightness)).tof for lightness in lightnesses], "o-")
plt.gca().set(xlabel="lightness number", ylabel="flight time [d]")
plt.show()
