"""An end that is an orbit about the centre: which of its angles are free, and where their search starts."""

import dataclasses
import math

import numpy as np

from ..dynamics.models import Model
from ..dynamics.scales import Units
from ..errors import InputError
from ..sky import conics
from ..transcription.mission import Mission
from ..transcription.places import OnOrbit
from ..transcription.revolutions import cartesian_ends
from .elements import ElementsTable

# Below this eccentricity, or sine of the inclination, it costs little to put the periapsis or the node anywhere.
_ALL_BUT_ZERO = 1e-3


def orbit_of(key: str, elements: ElementsTable, model: Model, units: Units) -> OnOrbit:
    """An angle that the orbit does not define is zero if left out, so that the next one counts from where it would."""
    if not model.keplerian:
        raise InputError(f"{key}.elements: {model.name} has no orbital elements. Give a Cartesian state.")
    e, i, node, argp = elements.e, elements.i, elements.node, elements.argp
    if i is not None and abs(math.sin(i)) < 1e-12:
        node = node or 0.0
    if e == 0:
        argp = argp or 0.0
    if model.longitude is not None and i is not None and math.cos(i) < -(1 - 1e-8):
        raise InputError(f'{key}: is a retrograde equatorial orbit, where mee is singular. Use model = "twobody".')
    anomaly = 0.0 if elements.periapsis_time is not None else elements.anomaly()
    return OnOrbit(elements.periapsis * (1 + e) / units.length, e, i, node, argp, anomaly)


def with_likely_angles(mission: Mission) -> Mission:
    """Free angles start at those of the stop before, or for the departure after: turning an orbit is dear."""
    for number, stop in enumerate(mission.stops):
        if not isinstance(stop.place, OnOrbit):
            continue
        with np.errstate(all="ignore"):
            neighbour = conics.elements(cartesian_ends(mission, max(number - 1, 0))[0 if number else 1], 1.0)
        e, i, node, argp = (float(value) for value in neighbour[1:5])
        if not math.isfinite(e + i + node + argp):
            continue
        place = dataclasses.replace(
            stop.place,
            likely_inclination=i,
            likely_node=node if math.sin(i) > _ALL_BUT_ZERO else None,
            likely_periapsis=node + argp if e > _ALL_BUT_ZERO else None,
        )
        stops = (*mission.stops[:number], dataclasses.replace(stop, place=place), *mission.stops[number + 1 :])
        mission = dataclasses.replace(mission, stops=stops)
    return mission
