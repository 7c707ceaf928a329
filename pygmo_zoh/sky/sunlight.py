"""Where the Sun is, seen from a planet or the Moon."""

import math

import numpy as np

from ..dynamics.shadow import Sun
from .centres import CENTRES
from .spheres import planet_states

# The years 1000 to 3000, which the planets' theory serves.
DATES = (-365_000.0, 365_000.0)


def sun_from(centre: str, frame: str, mjd2000: float, time_s: float) -> Sun:
    """On the ellipse that osculates at this date, which is time zero. The Moon sees it as the Earth does."""
    planet = "earth" if centre == "moon" else centre
    position, velocity = np.split(-planet_states(planet, np.array([mjd2000]), frame)[0], 2)
    mu, distance = CENTRES["sun"].mu_km3_s2 + CENTRES[planet].mu_km3_s2, float(np.linalg.norm(position))
    a = 1 / (2 / distance - velocity @ velocity / mu)
    motion = math.sqrt(mu / a**3)
    e_cos, e_sin = 1 - distance / a, position @ velocity / math.sqrt(mu * a)
    e, anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    # The position is a (major (cos E - e) + minor sin E), and this is its slope to E.
    slope = velocity * distance / (a * motion)
    major = (position * math.cos(anomaly) - slope * math.sin(anomaly)) / distance
    minor = (position * math.sin(anomaly) + slope * (math.cos(anomaly) - e)) / distance
    return Sun(tuple(major.tolist()), tuple(minor.tolist()), e, float(anomaly - e_sin), motion * time_s)
