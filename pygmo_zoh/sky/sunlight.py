"""Where the Sun is, seen from a planet or the Moon."""

import math

import numpy as np

from ..dynamics.scales import DAY_S
from ..dynamics.shadow import Sun
from .centres import CENTRES
from .spheres import planet_states

# The years 1000 to 3000, which the planets' theory serves.
DATES = (-365_000.0, 365_000.0)
# The pace is set to meet the theory again after this many days. The osculating one would be 0.02 deg out in a year.
_BASELINE = 1461.0


def sun_from(centre: str, frame: str, mjd2000: float, time_s: float) -> Sun:
    """On the ellipse that osculates at this date, which is time zero. The Moon sees it as the Earth does."""
    planet = "earth" if centre == "moon" else centre
    position, velocity, later, _ = -planet_states(planet, mjd2000 + np.array([0.0, _BASELINE]), frame).reshape(4, 3)
    mu, distance = CENTRES["sun"].mu_km3_s2 + CENTRES[planet].mu_km3_s2, float(np.linalg.norm(position))
    a = 1 / (2 / distance - velocity @ velocity / mu)
    motion = math.sqrt(mu / a**3)
    e_cos, e_sin = 1 - distance / a, position @ velocity / math.sqrt(mu * a)
    e, anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    # The position is a (major (cos E - e) + minor sin E), and this is its slope to E.
    slope = velocity * distance / (a * motion)
    major = (position * math.cos(anomaly) - slope * math.sin(anomaly)) / distance
    minor = (position * math.sin(anomaly) + slope * (math.cos(anomaly) - e)) / distance
    then = math.atan2(later @ minor / (1 - e**2), later @ major + a * e)
    gained = then - e * math.sin(then) - (anomaly - e_sin) - motion * _BASELINE * DAY_S
    motion += math.remainder(gained, math.tau) / (_BASELINE * DAY_S)
    return Sun(tuple(major.tolist()), tuple(minor.tolist()), e, float(anomaly - e_sin), motion * time_s)
