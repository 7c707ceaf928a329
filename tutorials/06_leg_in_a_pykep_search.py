"""
The leg in a search of your own
===============================

``pz.Leg`` stands in for ``pykep.leg.zoh``. Here it goes into a UDP written the pykep way: from the Earth to Mars, with
the launch date and flight time found by basin hopping.
"""

# %%
# Import ``pygmo_zoh`` before ``pykep`` (:doc:`why </pykep>`). The leg works in units where the Sun's mu is 1.

import matplotlib.pyplot as plt
import numpy as np
import pygmo as pg

import pygmo_zoh as pz

# isort: split
import pykep as pk

SPEED = np.sqrt(pk.MU_SUN / pk.AU)
DAY = pk.DAY2SEC * SPEED / pk.AU
MASS_KG, NSEG = 1000.0, 10
THRUST = 0.4 / (MASS_KG * SPEED**2 / pk.AU)
# Dates are in hundreds of days, so that all variables are near one in size.
DAYS, WINDOW_OPENS = 100.0, pk.epoch("2030-06-01T00:00:00").mjd2000
earth, mars = (pk.planet(pk.udpla.jpl_lp(name)) for name in ("earth", "mars"))


def state_and_rate(planet, mjd2000):
    position, velocity = planet.eph(mjd2000)
    r, v = np.divide(position, pk.AU), np.divide(velocity, SPEED)
    return np.r_[r, v], np.r_[v, -r / np.linalg.norm(r) ** 3] * DAY * DAYS


# %%
# The decision vector is the launch date, the flight time, the final mass, and a throttle and a direction for each
# segment. The leg gives the mismatch and its derivatives; the chain rule does the rest.


class EarthToMars:
    def __init__(self):
        model = pz.model("twobody", exhaust_velocity=3000 * pk.G0 / SPEED)
        self.leg = pz.Leg([1] * 7, [0] * 4 * NSEG, [1] * 7, range(NSEG + 1), 0.5, model)
        self.control_scale = np.tile([THRUST, 1, 1, 1], NSEG)
        self.grid = np.linspace(0, DAY * DAYS, NSEG + 1)

    def set_leg(self, x):
        """Returns the rates of the two end states."""
        first, first_rate = state_and_rate(earth, WINDOW_OPENS + DAYS * x[0])
        last, last_rate = state_and_rate(mars, WINDOW_OPENS + DAYS * (x[0] + x[1]))
        self.leg.state0, self.leg.state1 = [*first, 1], [*last, x[2]]
        self.leg.controls, self.leg.tgrid = x[3:] * self.control_scale, x[1] * self.grid
        return first_rate, last_rate

    def fitness(self, x):
        self.set_leg(x)
        directions = x[3:].reshape(NSEG, 4)[:, 1:]
        return [-x[2], *self.leg.compute_mismatch_constraints(), *(directions**2).sum(axis=1) - 1]

    def gradient(self, x):
        first_rate, last_rate = self.set_leg(x)
        to_first, to_last, to_controls, to_times = self.leg.compute_mc_grad()
        to_launch, to_arrival = to_first[:, :6] @ first_rate, to_last[:, :6] @ last_rate
        rows = np.zeros((8 + NSEG, len(x)))
        rows[0, 2] = -1
        rows[1:8, :3] = np.transpose([to_launch + to_arrival, to_arrival + to_times @ self.grid, to_last[:, 6]])
        rows[1:8, 3:] = to_controls * self.control_scale
        rows[8:, 3:] = 2 * x[3:] * np.kron(np.eye(NSEG), [0, 1, 1, 1])
        return rows.ravel()

    def get_bounds(self):
        return [0, 2.5, 0.5] + [0, -1, -1, -1] * NSEG, [4, 5, 1] + [1, 1, 1, 1] * NSEG

    def get_nec(self):
        return 7

    def get_nic(self):
        return NSEG


# %%
# Monotonic basin hopping around SLSQP.

udp = EarthToMars()
problem = pz.problem(udp)
slsqp = pg.nlopt("slsqp")
slsqp.maxeval, slsqp.xtol_rel = 500, 1e-9
search = pg.algorithm(pg.mbh(slsqp, stop=5, perturb=0.2, seed=0))
x = search.evolve(pg.population(problem, 1, seed=0)).champion_x
assert problem.feasibility_x(x)
print(f"Launch on {pk.epoch(WINDOW_OPENS + DAYS * x[0])}, {DAYS * x[1]:.0f} days, {MASS_KG * x[2]:.1f} kg at Mars")

# %%
# ``get_state_info`` gives the two halves, a segment at a time.

udp.set_leg(x)
forward, backward, _ = udp.leg.get_state_info(N=20)
for half, colour in (forward, "C0"), (backward, "C1"):
    for states in half:
        plt.plot(*np.transpose(states)[:2], colour)
plt.plot(0, 0, "y*")
plt.gca().set(xlabel="x [AU]", ylabel="y [AU]", aspect="equal")
plt.show()
