"""``transfer.least_altitude``, as path constraints."""

import dataclasses
import math

import numpy as np

from ..display.text import amount
from ..dynamics.custom import Vocabulary
from ..dynamics.formula import Formula
from ..dynamics.models import RestrictedThreeBody
from ..errors import InputError
from ..transcription.goals import Condition, Goals
from ..transcription.mission import Mission
from ..transcription.surfaces import Surface, knows_all_surfaces, surfaces_of
from ..transcription.verdict import FLIGHT_TOLERANCE
from .schema import Document
from .stops import given_state

LEAST_ALTITUDE = "transfer.least_altitude"


def with_least_altitude(mission: Mission, document: Document) -> Mission:
    if (altitude := document.transfer.least_altitude) is None:
        return mission
    if not knows_all_surfaces(mission):
        raise InputError(f"{LEAST_ALTITUDE}: {_unknown_surface(mission)}")
    own, conditions = mission.scales.own, []
    goals = mission.goals or Goals(Vocabulary(own, ()))
    for surface in surfaces_of(mission):
        if surface.distance in dict(goals.vocabulary.parameters):
            raise InputError(
                f"{LEAST_ALTITUDE}: the parameter {surface.distance!r} hides the distance. Rename the parameter."
            )
        _check_ends(mission, document, surface, altitude / own.length)
        least = surface.radius * own.length + altitude
        conditions.append(Condition(Formula(LEAST_ALTITUDE, surface.distance), (least, math.inf), own.length))
    return dataclasses.replace(mission, goals=dataclasses.replace(goals, on_path=(*goals.on_path, *conditions)))


def _unknown_surface(mission: Mission) -> str:
    model = mission.dynamics.model
    if not model.spatial:
        return "these states are not in space. Remove it, and limit a state by a [[constraint]] with a path."
    if isinstance(model, RestrictedThreeBody):
        return (
            "needs the radii of both bodies, which are known for the Earth and the Moon, and with [units] for the Sun "
            'and the planets. Instead add a [[constraint]] with path = "r2", or "r1", and the least distance.'
        )
    return "the centre's radius is not known. Add dynamics.radius."


def _check_ends(mission: Mission, document: Document, surface: Surface, altitude: float) -> None:
    """No search can mend a fixed state that is too low."""
    model, scales = mission.dynamics.model, mission.scales
    for (key, table), stop in zip(document.stops.items(), mission.stops, strict=True):
        if stop.place.is_fixed and (table.state or table.mee):
            x, y, z = model.to_cartesian(np, list(given_state(key, table, model, scales.own)))[:3]
            if (height := math.hypot(x - surface.x, y, z) - surface.radius) < altitude - 0.1 * FLIGHT_TOLERANCE:
                raise InputError(
                    f"{LEAST_ALTITUDE}: the {key} is at {amount(height * scales.shown.length, 'length', scales)} above "
                    f"{surface.title}, which is below it. Lower the limit, or raise the {key}."
                )
