"""Planets as users write them. Workers import them from here."""

import numpy as np

from tests.missions.cases import AU, DAY, EPOCH, MU_SUN, state_of


class Circling:
    """On a circle, at ``pace`` times the Keplerian rate."""

    def __init__(self, pace=1.0):
        self.radius = 1.1 * AU * 1e3
        self.rate = pace * np.sqrt(MU_SUN * 1e9 / self.radius**3)

    def eph(self, mjd2000):
        angle = 1.5 + self.rate * (mjd2000 - EPOCH) * DAY
        sin, cos = self.radius * np.sin(angle), self.radius * np.cos(angle)
        return [[cos, sin, 0.0], [-self.rate * sin, self.rate * cos, 0.0]]


class Accelerating(Circling):
    def acc(self, mjd2000):
        return [-(self.rate**2) * component for component in self.eph(mjd2000)[0]]


NAIF_ID = 2000433


def write_kernel(path, planet, last=2000.0):
    """An SPK file in which NAIF_ID, which is Eros, follows ``planet`` until ``last`` days after EPOCH."""
    import spiceypy

    dates = EPOCH + np.arange(-20.0, last + 1, 5.0)
    seconds, states = (dates - 0.5) * DAY, [state_of(planet, date) for date in dates]
    handle = spiceypy.spkopn(str(path), "test", 0)
    spiceypy.spkw13(handle, NAIF_ID, 10, "ECLIPJ2000", seconds[0], seconds[-1], "test", 9, len(dates), states, seconds)
    spiceypy.spkcls(handle)
    return str(path)
