"""Cautions about a stop that does not move, or does not pull, as the forces of the problem would have it."""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..display.text import amount
from ..propagation.coasting import Coast
from ..pykep_bridge import import_pykep
from ..sky import conics
from ..sky.catalogues.motions import Conics
from ..sky.centres import CENTRES, centre_with
from ..sky.spheres import is_the_moon
from ..transcription.mission import Mission, Stop
from ..transcription.places import GivenState, Moving
from ..transcription.verdict import FLIGHT_TOLERANCE
from .bodies import BodyTable
from .coverage import reachable_windows
from .listed_bodies import listed_body
from .schema import Document

# In radians. A conic that J2 would turn by less is as good as the true orbit.
_LEAST_DRIFT = 1e-4
# A moon with this share of its planet's mass, or more, has a sphere of influence of a hundredth of its distance.
_MASSIVE = 1e-5
# Those that have, by name and by NAIF's number, since a kernel or a table gives no mass.
_MASSIVE_MOONS = {"moon": 301, "io": 501, "europa": 502, "ganymede": 503, "callisto": 504, "titan": 606, "triton": 801}


def neglected_forces(document: Document, mission: Mission) -> Iterator[str]:
    """A caution for each stop at which the model leaves out a force that matters."""
    for (key, table), stop, window in zip(
        document.stops.items(), mission.stops, reachable_windows(mission), strict=True
    ):
        if table.body is not None:
            yield from _conic_under_zonals(key, table.body, stop, window[1], mission)
            yield from _moon_without_gravity(key, table.body, stop, window[0], mission)
        elif stop.lingers:
            yield from _held_state(key, stop, window[0], mission)


def _conic_under_zonals(key: str, body: BodyTable, stop: Stop, latest: float, mission: Mission) -> Iterator[str]:
    zonals = mission.dynamics.model.zonals
    if zonals is None or not _is_conic(body) or not isinstance(stop.place, Moving):
        return
    assert mission.epoch is not None
    passage = getattr(body.elements, "periapsis_time", None)
    date = next(date for date in (passage, body.epoch, mission.epoch) if date is not None)
    held_at = (date - mission.epoch) / mission.scales.duration
    rate = _j2_rate(stop.place.ephemeris(latest)[0], zonals.coefficients[0], zonals.radius)
    drift = rate * max(abs(latest - held_at), abs(held_at))
    if not drift > _LEAST_DRIFT:
        return
    if stop.flyby is not None:
        mend = "Give the body by a table or a kernel that has its true motion."
    elif passage is not None:
        mend = f"To make it precess, write its elements as {key}.elements, in place of body."
    else:
        when = amount(held_at * mission.scales.duration, "duration", mission.scales, 12)
        mend = (
            f"To make it precess, write its orbit as {key}.elements or {key}.state in place of body, with the time at "
            f'which that holds: state_time = "{when}".'
        )
    if stop.flyby is None and body.own_frame not in (None, mission.frame):
        mend += f" An end's figures are on the problem's axes, so first turn them from {body.own_frame}."
    yield (
        f"{key}.body: {stop.name} stays on a fixed conic, though the zonals act on the spacecraft. They would turn its "
        f"orbit by up to {math.degrees(drift):.2g} deg, so the cost of meeting it may be far from the truth. {mend}"
    )


def _is_conic(body: BodyTable) -> bool:
    if (row := listed_body(body.planet)) is not None:
        return isinstance(row.motion, Conics)
    if body.planet is not None:
        return bool(body.planet.is_(import_pykep().udpla.keplerian))
    return bool(body.given("elements", "state"))


def _j2_rate(state: Array, j2: float, radius: float) -> float:
    """The scale of the secular rates of the node and the periapsis, 3/2 n J2 (R / p)^2. NaN for an open orbit."""
    with np.errstate(all="ignore"):
        periapsis, e = (float(value) for value in conics.elements(state, 1.0)[:2])
    if not e < 1:
        return math.nan
    mean_motion = (periapsis / (1 - e)) ** -1.5
    return 1.5 * mean_motion * abs(j2) * (radius / (periapsis * (1 + e))) ** 2


def _moon_without_gravity(key: str, body: BodyTable, stop: Stop, earliest: float, mission: Mission) -> Iterator[str]:
    """A fly-by has the moon's gravity, as an instant turn."""
    centre = centre_with(mission.scales.shown.mu)
    if stop.flyby is not None or centre == "sun" or not _is_massive(body, stop, earliest, centre, mission):
        return
    mend = (
        'For the Moon\'s gravity, use model = "cr3bp".'
        if centre == "earth"
        else 'For its gravity, use model = "cr3bp"; or take this as the part of the flight outside its sphere.'
    )
    yield (
        f"{key}.body: {stop.name} does not pull. The flight meets its centre as if it had no mass, so the approach "
        f"differs from a real one, and neither capture nor escape is paid for. {mend}"
    )


def _is_massive(body: BodyTable, stop: Stop, time: float, centre: str | None, mission: Mission) -> bool:
    if body.mu is not None:
        return body.mu / mission.scales.own.mu >= _MASSIVE
    if body.planet is not None and 1e-9 * body.planet.get_mu_self() >= _MASSIVE * mission.scales.shown.mu:
        return True
    names = {(body.name or "").strip().lower().removeprefix("the "), stop.name.strip().lower()}
    if centre in CENTRES and names & {*_MASSIVE_MOONS, *map(str, _MASSIVE_MOONS.values())}:
        return True
    if centre != "earth" or not isinstance(stop.place, Moving) or mission.epoch is None:
        return False
    position = stop.place.ephemeris(time)[0][:3] * mission.scales.shown.length
    return is_the_moon(mission.epoch + time * mission.scales.duration, position, mission.frame)


def _held_state(key: str, stop: Stop, earliest: float, mission: Mission) -> Iterator[str]:
    """In a user's own model, to be held may be just what is meant, as for a lander on the ground."""
    place, model = stop.place, mission.dynamics.model
    if not (isinstance(place, GivenState) and place.is_fixed and model.spatial and stop.stay):
        return
    state = np.array([value for value, _ in place.components])
    rates = Coast(mission.dynamics).rates(earliest, state)
    if np.abs(rates).max() * stop.stay[1] > FLIGHT_TOLERANCE:
        yield (
            f"{key}.stay: the spacecraft is held at this fixed state, though a coast would carry it away, and the "
            "force that holds it is not paid for. To wait on this state's orbit, add free_phase = true. To coast on "
            "from this very state, write stay = 0 and give the time as coast_after."
        )
