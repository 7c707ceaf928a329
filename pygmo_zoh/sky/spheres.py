"""The planets' spheres of influence, placed by ERFA's rough theory, which serves from the year 1000 to 3000."""

import math

import numpy as np

from ..arrays import Array
from ..dynamics.scales import AU_KM, DAY_S
from .centres import CENTRES
from .ephemerides import tilt_between
from .time_scales import JD_OF_MJD2000

# In ERFA's order, with their mean distances in AU.
_PLANETS = {
    **{"mercury": 0.3871, "venus": 0.7233, "earth": 1.0, "mars": 1.5237},
    **{"jupiter": 5.203, "saturn": 9.537, "uranus": 19.19, "neptune": 30.07},
}
# In km/s. A body that keeps closer pace with a planet is the planet itself, within the theory's error.
_LEAST_SPEED = 0.2


def holding_planet(mjd2000: Array, states: Array, frame: str | None) -> tuple[str, float] | None:
    """The planet whose sphere holds all these heliocentric states (km, km/s), and the sphere's radius in km."""
    import erfa

    for axes in [frame] if frame else ["ECLIPJ2000", "J2000"]:
        turn = erfa.rx(tilt_between(axes, "J2000"), np.eye(3))
        for number, (name, distance) in enumerate(_PLANETS.items(), start=1):
            radius = distance * AU_KM * math.pow(CENTRES[name].mu_km3_s2 / CENTRES["sun"].mu_km3_s2, 0.4)
            planet = erfa.ufunc.plan94(JD_OF_MJD2000, mjd2000, number)[0]
            away = np.linalg.norm(states[:, :3] @ turn - planet["p"] * AU_KM, axis=1)
            speed = np.linalg.norm(states[:, 3:] @ turn - planet["v"] * AU_KM / DAY_S, axis=1)
            if (away < radius).all() and (speed > _LEAST_SPEED).all():
                return name, radius
    return None
