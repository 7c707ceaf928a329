"""The planets and their spheres of influence, by ERFA's rough theory, which serves from the year 1000 to 3000."""

import math

import numpy as np

from ..arrays import Array
from ..dynamics.scales import AU_KM, DAY_S
from .centres import CENTRES
from .frames import tilt_between
from .time_scales import JD_OF_MJD2000

# In ERFA's order, with their mean distances in AU.
_PLANETS = {
    **{"mercury": 0.3871, "venus": 0.7233, "earth": 1.0, "mars": 1.5237},
    **{"jupiter": 5.203, "saturn": 9.537, "uranus": 19.19, "neptune": 30.07},
}
# In km/s. A body that keeps closer pace with a planet is the planet itself, within the theory's error.
_LEAST_SPEED = 0.2
# In km, the radius of the Moon's sphere of influence.
_MOON_SPHERE = 66_000.0


def planet_states(name: str, mjd2000: Array, frame: str) -> Array:
    """About the Sun, in km and km/s. The Earth stands for its barycentre with the Moon."""
    import erfa

    planet = erfa.ufunc.plan94(JD_OF_MJD2000, mjd2000, list(_PLANETS).index(name) + 1)[0]
    turn = erfa.rx(tilt_between(frame, "J2000"), np.eye(3)).T
    return np.hstack([planet["p"] @ turn * AU_KM, planet["v"] @ turn * AU_KM / DAY_S])


def holding_planet(mjd2000: Array, states: Array, frame: str | None) -> tuple[str, float] | None:
    """The planet whose sphere holds all these heliocentric states (km, km/s), and the sphere's radius in km."""
    for axes in [frame] if frame else ["ECLIPJ2000", "J2000"]:
        for name, distance in _PLANETS.items():
            radius = distance * AU_KM * math.pow(CENTRES[name].mu_km3_s2 / CENTRES["sun"].mu_km3_s2, 0.4)
            away, speed = np.linalg.norm((states - planet_states(name, mjd2000, axes)).reshape(-1, 2, 3), axis=2).T
            if (away < radius).all() and (speed > _LEAST_SPEED).all():
                return name, radius
    return None


def is_the_moon(mjd2000: float, position: Array, frame: str | None) -> bool:
    """Whether a position about the Earth, in km, is within the Moon's sphere of influence on that date."""
    import erfa

    moon = erfa.ufunc.moon98(JD_OF_MJD2000, mjd2000)["p"] * AU_KM
    return any(
        np.linalg.norm(erfa.rx(tilt_between(axes, "J2000"), np.eye(3)) @ moon - position) < _MOON_SPHERE
        for axes in ([frame] if frame else ["ECLIPJ2000", "J2000"])
    )
