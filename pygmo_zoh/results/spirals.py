"""The speed change that a flight of many revolutions needs, beside what its engine can give."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.propulsion import Engine
from ..transcription.mission import Mission
from ..transcription.revolutions import cartesian_ends, revolutions

# With fewer, where the ends are on their orbits matters as much as the orbits do.
_LEAST_REVOLUTIONS = 3


class SpeedBudget(NamedTuple):
    """Scaled speed changes."""

    needed: float
    # At full throttle through the longest flight, as far as the propellant lasts.
    available: float


def speed_budget(mission: Mission) -> SpeedBudget | None:
    """None unless the mission is one spiral between closed orbits, with a given mass and a constant thrust."""
    engine, transfer, windows = mission.dynamics.propulsion, mission.transfers[0], mission.windows()
    if type(engine) is not Engine or mission.launcher or len(windows) > 2 or not mission.dynamics.model.keplerian:
        return None
    if mission.initial_mass is not None:
        return None
    longest = min(transfer.tof[1], windows[1][1] - windows[0][0])
    needed = spiral_speed_change(*cartesian_ends(mission, 0))
    if needed is None or revolutions(mission, 0, longest) < _LEAST_REVOLUTIONS:
        return None
    left = max(1 - engine.flow * (longest - sum(transfer.coasts)), mission.final_mass[0])
    return SpeedBudget(needed, -engine.exhaust_velocity * math.log(left))


def spiral_speed_change(first: Array, last: Array) -> float | None:
    """An estimate for an engine that never rests, between the orbits of two states, with mu = 1.

    Edelbaum's formula gives the change of size and plane: v0^2 + v1^2 - 2 v0 v1 cos(pi/2 tilt), in circular speeds.
    Thrust across the line of apsides changes asin(e) by 3/2 for each circular speed. The two add as squares.
    """
    speeds, normals, shapes = [], [], []
    for position, velocity in np.reshape([first, last], (2, 2, 3)):
        distance, momentum = np.linalg.norm(position), np.cross(position, velocity)
        apsis = np.cross(velocity, momentum) - position / distance
        if not (eccentricity := np.linalg.norm(apsis)) < 1 - 1e-9:
            return None
        speeds.append(math.sqrt(2 / distance - velocity @ velocity))
        normals.append(momentum / np.linalg.norm(momentum))
        shapes.append(apsis * math.asin(eccentricity) / (eccentricity or 1.0))
    turn = min(math.pi / 2 * math.acos(np.clip(normals[0] @ normals[1], -1, 1)), math.pi)
    size_and_plane = math.hypot(speeds[0] - speeds[1] * math.cos(turn), speeds[1] * math.sin(turn))
    return math.hypot(size_and_plane, 2 / 3 * np.mean(speeds) * np.linalg.norm(shapes[1] - shapes[0]))
