"""How far the built-in planets are from a JPL kernel: ``python -m tests.benchmarks.planets de440.bsp``."""

import sys

import numpy as np
import spiceypy

from pygmo_zoh.definition.bodies import PLANETS
from pygmo_zoh.dynamics.scales import DAY_S
from pygmo_zoh.pykep_bridge import import_pykep

# MJD2000: every ten days from 2020 to 2049.
DATES = np.arange(7305.0, 18263.0, 10.0)


def distances(name, theory):
    """The most in km and in m/s, from the planet's centre where a DE kernel has it, or else from its barycentre."""
    pk, frame = import_pykep(), {"jpl_lp": "ECLIPJ2000", "vsop2013": "J2000"}[theory]
    planet = pk.planet(getattr(pk.udpla, theory)("earth_moon" if (name, theory) == ("earth", "vsop2013") else name))
    target = name if name in ("mercury", "venus", "earth") else f"{name} barycenter"
    ours = np.array([np.ravel(planet.eph(date)) for date in DATES]) / 1e3
    apart = ours - spiceypy.spkezr(target, (DATES - 0.5) * DAY_S, frame, "NONE", "sun")[0]
    return np.linalg.norm(apart.reshape(-1, 2, 3), axis=2).max(axis=0) * [1, 1e3]


if __name__ == "__main__":
    spiceypy.furnsh(sys.argv[1])
    for name in PLANETS:
        figures = (f"{theory} {distances(name, theory).round(3).tolist()}" for theory in ("jpl_lp", "vsop2013"))
        print(name, *figures, flush=True)
