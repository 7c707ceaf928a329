"""pykep's SPICE and TLE planets in a problem: the centre that they imply, and their ephemerides."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from ..dynamics.scales import Units
from ..errors import InputError
from ..sky.centres import centre_with
from ..sky.ephemerides import SpiceBody
from ..sky.naif import EARTH, SOLAR_SYSTEM_BARYCENTRE, barycentre_of, naif_code, naif_name
from ..sky.spice import KERNELS
from ..sky.stand_ins import SpicePlanet, StandIn, TlePlanet
from .coverage import locates

# These planets lie thousands of kilometres from the barycentres of their systems, and the others at most 300.
_FAR_FROM_BARYCENTRE = (EARTH, 999)


def stand_in_of(planet: Any) -> StandIn | None:
    """The one inside a pykep planet, if any."""
    inner = planet._py_extract() if planet is not None else None
    return inner if isinstance(inner, StandIn) else None


def implied_centre(planets: Iterable[Any], mu_km3_s2: float | None) -> str | None:
    """For a problem that names no centre: the body that has its mu, or else the first planet's observer."""
    for stand_in in map(stand_in_of, planets):
        if isinstance(stand_in, TlePlanet):
            return "earth"
        if isinstance(stand_in, SpicePlanet):
            return (centre_with(mu_km3_s2) if mu_km3_s2 else None) or _body_at(stand_in.observer)
    return None


def _body_at(observer: int) -> str:
    """Nothing orbits the solar system's barycentre by a mu of its own, so that stands for the Sun."""
    return "sun" if observer == SOLAR_SYSTEM_BARYCENTRE else naif_name(observer).lower()


def check_about_the_earth(key: str, planet: Any, centre: str | None) -> None:
    """A centre that SPICE does not know may be the Earth by another name, which its mu then tells."""
    if isinstance(stand_in_of(planet), TlePlanet) and naif_code(centre or "earth") not in (EARTH, None):
        raise InputError(
            f'{key}: a TLE is an orbit about the Earth, but the centre is {centre!r}. Write dynamics.centre = "earth", '
            "or give the body by a SPICE kernel."
        )


def spice_ephemeris(
    planet: SpicePlanet, kernels: tuple[str, ...], epoch: float, units: Units, centre: str, frame: str
) -> SpiceBody:
    """The planet's target about the problem's centre, or about its own observer if that must stand for the centre."""
    centre_code = KERNELS.read(kernels, lambda: naif_code(centre))
    body = SpiceBody(epoch, units, str(planet.target), centre, frame, kernels, is_planet=True)
    about_observer = dataclasses.replace(body, centre=str(planet.observer))
    if centre_code is None:
        return about_observer
    is_close = planet.observer == barycentre_of(centre_code) and centre_code not in _FAR_FROM_BARYCENTRE
    # A planetary kernel such as DE440 has the outer planets only as barycentres.
    if is_close and not locates(dataclasses.replace(about_observer, name=centre), epoch):
        return about_observer
    return body
