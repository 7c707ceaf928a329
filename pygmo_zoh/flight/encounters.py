"""What happens at each of a mission's stops."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..transcription.mission import Flyby
from .trajectory import Trajectory

Vector = tuple[float, ...]


@dataclass(frozen=True)
class Encounter:
    """A stop of a mission. What does not apply to it is None.

    Attributes:
        name: of the body, or of the stop's table.
        kind: ``"departure"``, ``"flyby"``, ``"rendezvous"`` or ``"arrival"``.
        time: when it is reached, since departure.
        mjd2000: its date, in TDB.
        date: the same as ISO text.
        excess_speed: on arriving; at departure, on leaving.
        excess_in: the velocity relative to the body on arriving.
        excess_out: the same on leaving.
        periapsis: a fly-by's least distance from the centre; None if it does not turn at all.
        altitude: the same from the surface, if the body's radius is known.
        stay: how long a rendezvous lasts.
        mass: of the spacecraft.
    """

    name: str
    kind: str
    time: float
    mjd2000: float | None
    date: str | None
    excess_speed: float
    excess_in: Vector | None
    excess_out: Vector | None
    periapsis: float | None
    altitude: float | None
    stay: float | None
    mass: float | None


def encounters_of(trajectory: Trajectory) -> list[Encounter]:
    scales, mission = trajectory.scales, trajectory.layout.mission
    units, mass_index, encounters = scales.shown, trajectory.dynamics.mass_index, []
    for number, stop in enumerate(mission.stops):
        first, last = number == 0, number == len(mission.transfers)
        node = 0 if first else trajectory.leg_nodes[number - 1].stop - 1
        time = float(trajectory.times[node])
        mjd2000 = None if mission.epoch is None else mission.epoch + trajectory.departure * scales.duration + time
        arriving, leaving = (trajectory.excess_velocity(number, side) for side in (False, True))
        periapsis = stop.flyby and _periapsis(stop.flyby, arriving, leaving)
        encounters.append(
            Encounter(
                name=stop.name,
                kind="departure" if first else "arrival" if last else "flyby" if stop.flyby else "rendezvous",
                time=time,
                mjd2000=mjd2000,
                date=None if mjd2000 is None else iso_date(mjd2000),
                excess_speed=float(np.linalg.norm(leaving if first else arriving)) * units.speed,
                excess_in=None if first else tuple((arriving * units.speed).tolist()),
                excess_out=None if last else tuple((leaving * units.speed).tolist()),
                periapsis=periapsis * units.length if periapsis else None,
                altitude=(periapsis - stop.radius) * units.length if periapsis and stop.radius else None,
                stay=None if stop.stay is None else float(trajectory.times[node + 1]) - time,
                mass=None if mass_index is None else float(trajectory.states[node, mass_index]),
            )
        )
    return encounters


def iso_date(mjd2000: float) -> str:
    return (datetime.datetime(2000, 1, 1) + datetime.timedelta(seconds=round(mjd2000 * 86400))).isoformat()


def _periapsis(flyby: Flyby, arriving: Array, leaving: Array) -> float | None:
    half_turn = 0.5 * math.atan2(float(np.linalg.norm(np.cross(arriving, leaving))), float(arriving @ leaving))
    scale = float(arriving @ arriving) * math.sin(half_turn)
    return flyby.mu * (1 - math.sin(half_turn)) / scale if scale > 1e-100 else None
