"""How many revolutions a mission's legs make, and the grid that this calls for."""

import math

import numpy as np

from .mission import Mission
from .places import GivenState, Moving, Place

_LEAST_NSEG, _MOST_NSEG = 40, 2000
# A direction that turns with the orbit needs fewer segments than a fixed one.
_PER_REVOLUTION, _PER_REVOLUTION_IN_ELEMENTS = 12, 8


def revolutions(mission: Mission, leg: int, tof: float) -> float:
    """As the ends count them, or else judged by the periods of the end orbits. Zero if there are no conics."""
    model, places = mission.dynamics.model, [stop.place for stop in mission.stops[leg : leg + 2]]
    if not model.keplerian:
        return 0.0
    times = [window[0] for window in mission.windows()[leg : leg + 2]]
    states = [_typical_state(mission, place, time) for place, time in zip(places, times, strict=True)]
    if model.longitude is not None and all(place.counts_revolutions for place in places):
        return abs(states[1][model.longitude] - states[0][model.longitude]) / (2 * math.pi)
    cartesian = np.array([model.to_cartesian(np, state) for state in states])
    binding = 2 / np.linalg.norm(cartesian[:, :3], axis=1) - (cartesian[:, 3:] ** 2).sum(axis=1)
    # A spiral changes its mean speed at a steady rate.
    speeds = np.interp(np.linspace(0, 1, 20), [0, 1], np.sqrt(np.maximum(binding, 0.0)))
    return float(np.nan_to_num(np.mean(speeds**3) * tof / (2 * math.pi)))


def nseg_for(mission: Mission, turns: float) -> int:
    each = _PER_REVOLUTION if mission.dynamics.model.longitude is None else _PER_REVOLUTION_IN_ELEMENTS
    return round(min(max(each * turns, _LEAST_NSEG), _MOST_NSEG))


def default_nseg(mission: Mission, leg: int) -> int:
    return nseg_for(mission, revolutions(mission, leg, sum(mission.transfers[leg].tof) / 2))


def _typical_state(mission: Mission, place: Place, time: float) -> list[float]:
    if isinstance(place, GivenState):
        return list(place.guess or [lower for lower, _ in place.components])
    assert isinstance(place, Moving)
    model, state = mission.dynamics.model, place.ephemeris(time)[0].tolist()
    return state if place.ephemeris.model == model else model.from_cartesian(np, state)
