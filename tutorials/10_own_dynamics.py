"""
Your own dynamics
=================

An oblate Earth as heyoka expressions, and the bicircular problem as text. Each compiles once, for some seconds.
"""

# %%
# J2
# --
# Name the states, and the engine's acceleration as the controls; the library adds the mass. heyoka differentiates the
# potential here, and the whole flow later. Formulas are in km and s. For J2 alone, the built-in models take
# ``zonals`` (:doc:`/orbits`).

import heyoka as hy
import matplotlib.pyplot as plt

import pygmo_zoh as pz

MU, RADIUS, J2 = 398600.4418, 6378.137, 1.08262668e-3
x, y, z, vx, vy, vz, ax, ay, az = hy.make_vars("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")
r = hy.sqrt(x**2 + y**2 + z**2)
potential = MU / r * (1.0 - 0.5 * J2 * (RADIUS / r) ** 2 * (3.0 * (z / r) ** 2 - 1.0))
oblate = {
    "model": "custom",
    "mu": MU,
    "states": [x, y, z, vx, vy, vz],
    "controls": [ax, ay, az],
    "rates": [vx, vy, vz, *(hy.diff(potential, q) + a for q, a in [(x, ax), (y, ay), (z, az)])],
}

# %%
# Raising an orbit by 300 km. J2 turns the orbit's plane, and turning it back costs propellant.

raising = {
    "units": {"length_km": 1, "time_s": 1},
    "spacecraft": {"mass": "500 kg", "thrust": "20 N", "isp": "1500 s"},
    "departure": {"state": [7000, 0, 0, 0, 6.535, 3.773]},
    "arrival": {"state": [7300, 0, 0, 0, 6.399, 3.695]},
    "transfer": {"tof": ["3.2 h", "3.5 h"], "nseg": 24},
}
for name, dynamics in ("A point mass", {"model": "twobody", "mu": MU}), ("With J2", oblate):
    solution = pz.solve(pz.define(raising | {"dynamics": dynamics}))
    assert solution.verify()
    print(f"{name:14}{1000 * solution.delta_v:6.1f} m/s")
solution.plot("elements")
plt.show()

# %%
# The bicircular problem
# ----------------------
# The Sun circles the Earth-Moon frame, so time enters. Text works in a problem file too. Constants that are
# ``parameters`` change without a new compile.

pulls = """
    sx = a * cos(w * t); sy = a * sin(w * t)
    earth = (1 - moon) * ((x + moon)^2 + y^2 + z^2)^-1.5
    lunar = moon * ((x - 1 + moon)^2 + y^2 + z^2)^-1.5
    solar = sun * ((x - sx)^2 + (y - sy)^2 + z^2)^-1.5
"""
accelerations = [
    "2*vy + x - earth*(x + moon) - lunar*(x - 1 + moon) - solar*(x - sx) - sun*sx/a^3 + ax",
    "-2*vx + y - (earth + lunar)*y - solar*(y - sy) - sun*sy/a^3 + ay",
    "-(earth + lunar + solar)*z + az",
]
for sun in 0, 328900.54:
    bicircular = {
        "model": "custom",
        "states": ["x", "y", "z", "vx", "vy", "vz"],
        "controls": ["ax", "ay", "az"],
        "parameters": {"moon": 0.0121505856, "sun": sun, "a": 388.81114, "w": -0.925195985},
        "rates": ["vx", "vy", "vz", *(pulls + formula for formula in accelerations)],
    }
    halos = {
        "dynamics": bicircular,
        "spacecraft": {"mass": 1, "thrust": 0.3011, "exhaust_velocity": 11.565},
        "departure": {"state": [1.0809931218, 0, -0.2023595327, 0, -0.1989500122, 0]},
        "arrival": {"state": [1.1648780947, 0, -0.1114530363, 0, -0.2019192324, 0]},
        "transfer": {"tof": 5, "nseg": 20},
    }
    solution = pz.solve(pz.define(halos))
    assert solution.verify()
    print(f"Sun's mass {sun:9}: mass ratio {solution.mass_ratio:.5f}")
solution.plot("trajectory")
plt.show()
