"""What happens at each of a mission's stops."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..sky.dates import iso_date
from ..sky.frames import equator_in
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
        mass: of the spacecraft on arriving, before any drop.
        c3: the square of ``excess_speed``.
        declination: of that excess velocity, in degrees from the Earth's equator of J2000. It needs a known frame.
        right_ascension: of the same, from 0 to 360 degrees.
        turn: the angle by which a fly-by turns the excess velocity, in degrees.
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
    c3: float | None = None
    declination: float | None = None
    right_ascension: float | None = None
    turn: float | None = None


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
        excess = leaving if first else arriving
        speed, (declination, ascension) = float(np.linalg.norm(excess)) * units.speed, _direction(excess, mission.frame)
        encounters.append(
            Encounter(
                name=stop.name,
                kind="departure" if first else "arrival" if last else "flyby" if stop.flyby else "rendezvous",
                time=time,
                mjd2000=mjd2000,
                date=None if mjd2000 is None else iso_date(mjd2000),
                excess_speed=speed,
                excess_in=None if first else tuple((arriving * units.speed).tolist()),
                excess_out=None if last else tuple((leaving * units.speed).tolist()),
                periapsis=periapsis * units.length if periapsis else None,
                altitude=(periapsis - stop.radius) * units.length if periapsis and stop.radius else None,
                stay=None if stop.stay is None else float(trajectory.times[node + 1]) - time,
                mass=None if mass_index is None else float(trajectory.states[node, mass_index]),
                c3=speed**2,
                declination=declination,
                right_ascension=ascension,
                turn=math.degrees(_turn(arriving, leaving)) if stop.flyby else None,
            )
        )
    return encounters


def _direction(velocity: Array, frame: str | None) -> tuple[float | None, float | None]:
    """Its declination and right ascension."""
    if (axes := equator_in(frame)) is None or not velocity.any():
        return None, None
    x, y, z = (axes @ velocity).tolist()
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)) % 360


def _turn(arriving: Array, leaving: Array) -> float:
    return math.atan2(float(np.linalg.norm(np.cross(arriving, leaving))), float(arriving @ leaving))


def _periapsis(flyby: Flyby, arriving: Array, leaving: Array) -> float | None:
    half_turn = 0.5 * _turn(arriving, leaving)
    scale = float(arriving @ arriving) * math.sin(half_turn)
    return flyby.mu * (1 - math.sin(half_turn)) / scale if scale > 1e-100 else None
