"""Estimates for a flight of many revolutions: its speed change and flight time, and what its engine can give."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.custom import CustomModel
from ..dynamics.propulsion import Engine
from .mission import Mission
from .revolutions import cartesian_ends, revolutions

# With fewer, where the ends are on their orbits matters as much as the orbits do.
_LEAST_REVOLUTIONS = 3
# Equinoctial elements are singular at half a turn.
_STEEPEST = math.radians(150)


class SpeedBudget(NamedTuple):
    """Scaled speed changes."""

    needed: float
    # What the engine gives at full throttle through the longest flight; and with all the propellant.
    by_thrust: float
    by_propellant: float


class Spiral(NamedTuple):
    """What is expected of a mission's best spiral, in scaled units."""

    speed_change: float
    tof: float


def expected_spiral(mission: Mission) -> Spiral | None:
    """None unless it is one leg under an engine, with no forced coast, between closed orbits that are not too steep."""
    dynamics, (transfer, *others) = mission.dynamics, mission.transfers
    engine = dynamics.propulsion
    if others or any(transfer.coasts) or dynamics.running_cost or not dynamics.model.keplerian:
        return None
    if not isinstance(engine, Engine):
        return None
    ends = cartesian_ends(mission, 0)
    poles, change = np.cross(ends[:, :3], ends[:, 3:]), spiral_speed_change(*ends)
    if change is None or (poles[:, 2] < math.cos(_STEEPEST) * np.linalg.norm(poles, axis=1)).any():
        return None
    burn = -math.expm1(-change / engine.exhaust_velocity) / engine.flow
    tof = {"time": burn, "mass": math.inf}.get(mission.objective, 1.2 * burn)
    return Spiral(change, float(np.clip(tof, *transfer.tof)))


def speed_budget(mission: Mission) -> SpeedBudget | None:
    """None unless the mission is one spiral between closed orbits, with a given mass, a constant thrust and no help."""
    engine, transfer, windows = mission.dynamics.propulsion, mission.transfers[0], mission.windows()
    if type(engine) is not Engine or mission.launcher or len(windows) > 2 or not mission.dynamics.model.keplerian:
        return None
    # The estimate knows nothing of these. Zonals turn an orbit for free, and an excess speed is a burn for free.
    is_helped = mission.dynamics.model.zonals is not None or any(stop.excess_speed for stop in mission.stops)
    if is_helped or mission.initial_mass is not None or isinstance(mission.dynamics.model, CustomModel):
        return None
    longest = min(transfer.tof[1], windows[1][1] - windows[0][0])
    needed = spiral_speed_change(*cartesian_ends(mission, 0))
    if needed is None or revolutions(mission, 0, longest) < _LEAST_REVOLUTIONS:
        return None
    left = 1 - engine.flow * (longest - sum(transfer.coasts))
    by_thrust = -engine.exhaust_velocity * math.log(left) if left > 0 else math.inf
    return SpeedBudget(needed, by_thrust, -engine.exhaust_velocity * math.log(mission.final_mass[0]))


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
