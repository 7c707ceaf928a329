"""Cautions about a problem that can be flown, but is probably not the one that was meant."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bounds
from ..sky.centres import CENTRES, centre_with
from ..sky.ephemerides import Dated
from ..sky.spheres import holding_planet
from ..transcription.mission import Mission
from ..transcription.places import Moving
from .coverage import reachable_windows
from .efficiency import doubts_about_efficiency
from .forces import doubts_about_forces
from .listed_bodies import doubts_about_listed_bodies
from .neglected_forces import neglected_forces
from .schema import Document

_DATES_TRIED = 5
# In km^3/s^2, of a sphere 1 km in radius and as dense as iron, 8 g/cm^3.
_MU_OF_DENSEST_SPHERE = 2.24e-6


def slips_in(document: Document, mission: Mission) -> list[str]:
    """With those that the document carries, each once."""
    found = [*(document.cautions or ()), *_ecliptic_about_the_earth(document, mission), *_moons(document, mission)]
    found += doubts_about_listed_bodies(document.stops, mission)
    found += doubts_about_forces(document.dynamics, mission)
    found += neglected_forces(document, mission)
    found += doubts_about_efficiency(document)
    found += _flybys_underground(document, mission)
    return list(dict.fromkeys(found))


def _ecliptic_about_the_earth(document: Document, mission: Mission) -> Iterator[str]:
    if mission.centre not in ("earth", "399") or mission.frame != "ECLIPJ2000" or document.dynamics.frame:
        return
    # The axes make no difference to a body that is turned into them.
    typed = [
        key for key, stop in document.stops.items() if not (stop.body and (stop.body.kernel or stop.body.own_frame))
    ]
    if typed:
        yield (
            f"the frame is not given, so the figures of {' and '.join(typed)} are taken on ecliptic axes (ECLIPJ2000), "
            '23.4 deg from the Earth\'s equator. For equatorial axes write frame = "J2000" in [dynamics]; '
            'to keep these, frame = "ECLIPJ2000".'
        )


def _flybys_underground(document: Document, mission: Mission) -> Iterator[str]:
    """A kernel or a table gives no radius, but the body's mass tells it, or at least how small it can be."""
    units = mission.scales.shown
    for key, stop in zip(document.stops, mission.stops, strict=True):
        if stop.flyby is None or stop.radius is not None:
            continue
        mu, least = stop.flyby.mu * units.mu, stop.flyby.least_radius * units.length
        known = CENTRES.get(centre_with(mu) or "")
        radius = known.radius_km if known else (mu / _MU_OF_DENSEST_SPHERE) ** (1 / 3)
        if least < radius:
            yield (
                f"{key}: the fly-by may come within {least:.5g} km of the centre of {stop.name}, but a body of that mu "
                f"has a radius of {radius:.4g} km or more. Count least_radius from the centre; or give the body's "
                "radius, and least_altitude."
            )


def _moons(document: Document, mission: Mission) -> Iterator[str]:
    if mission.epoch is None or not mission.dynamics.model.keplerian or centre_with(mission.scales.shown.mu) != "sun":
        return
    for (key, table), stop, window in zip(
        document.stops.items(), mission.stops, reachable_windows(mission), strict=True
    ):
        if table.body is None or table.body.about_the_sun or not table.body.given("kernel", "table", "planet"):
            continue
        assert isinstance(stop.place, Moving)
        if isinstance(body := stop.place.ephemeris, Dated) and (held := _holder(body, window, mission)):
            planet, radius = held
            yield (
                f"{key}.body: {stop.name} is inside the sphere of influence of {planet.title()} "
                f"({round(radius, -3):,.0f} km) whenever it can be met, but the flight is about the Sun, without that "
                f'planet\'s pull. Fly this part with centre = "{planet}" in [dynamics], or in model = "cr3bp".'
            )


def _holder(body: Dated, window: Bounds, mission: Mission) -> tuple[str, float] | None:
    dates = body.epoch + np.linspace(*window, _DATES_TRIED) * mission.scales.duration
    return holding_planet(dates, np.array([body.locate(date) for date in dates.tolist()]), mission.frame)
