"""How many revolutions a mission's legs make, and the grid that this calls for."""

import math

import numpy as np

from ..arrays import Array
from .mission import Mission
from .places import GivenState, Moving, OnOrbit, Place
from .timetable import likely_flight_times, longest_waits

_LEAST_NSEG, _MOST_NSEG = 40, 2000
# From so many on, a search with time as the clock sticks.
MANY_REVOLUTIONS = 20
# A direction that turns with the orbit needs fewer segments than a fixed one.
_PER_REVOLUTION, _PER_REVOLUTION_IN_ELEMENTS = 12, 8


def revolutions(mission: Mission, leg: int, tof: float) -> float:
    """As the ends count them, or else judged by the periods of the end orbits. Zero if there are no conics."""
    counted = counted_revolutions(mission, leg)
    return natural_revolutions(mission, leg, tof) if counted is None else abs(counted)


def counted_revolutions(mission: Mission, leg: int) -> float | None:
    """From the ends' longitudes, or None if the count is open."""
    longitude, stops = mission.dynamics.model.longitude, mission.stops[leg : leg + 2]
    if longitude is None or not all(stop.place.counts_revolutions for stop in stops):
        return None
    first, last = _end_states(mission, leg)
    return (last[longitude] - first[longitude]) / (2 * math.pi)


def natural_revolutions(mission: Mission, leg: int, tof: float) -> float:
    if not mission.dynamics.model.keplerian:
        return 0.0
    cartesian = cartesian_ends(mission, leg)
    binding = 2 / np.linalg.norm(cartesian[:, :3], axis=1) - (cartesian[:, 3:] ** 2).sum(axis=1)
    # A spiral changes its mean speed at a steady rate.
    speeds = np.interp(np.linspace(0, 1, 20), [0, 1], np.sqrt(np.maximum(binding, 0.0)))
    return float(np.nan_to_num(np.mean(speeds**3) * tof / (2 * math.pi)))


def nseg_for(mission: Mission, turns: float) -> int:
    each = _PER_REVOLUTION if mission.dynamics.model.longitude is None else _PER_REVOLUTION_IN_ELEMENTS
    return round(min(max(each * turns, _LEAST_NSEG), _MOST_NSEG))


def default_nseg(mission: Mission, leg: int) -> int:
    return nseg_for(mission, revolutions(mission, leg, likely_flight_times(mission)[leg]))


def local_periods(mission: Mission) -> Array:
    """Of each stop's orbit; if that is open or nearly so, of an orbit a few times as far out as the stop."""
    legs = [cartesian_ends(mission, leg) for leg in range(len(mission.transfers))]
    states = np.array([legs[0][0], *(ends[1] for ends in legs)])
    radii = np.linalg.norm(states[:, :3], axis=1)
    return 2 * np.pi * np.maximum(2 / radii - (states[:, 3:] ** 2).sum(axis=1), 0.25 / radii) ** -1.5


def date_cycles(mission: Mission) -> float:
    """How many of its periods each body can be met over, summed. Zero if there are no conics."""
    if not mission.dynamics.model.keplerian or not mission.has_free_dates:
        return 0.0
    waits = longest_waits(mission)
    widths = (waits[0] + waits[:, 0])[[1, *range(2, len(waits), 2)]]
    return float(np.dot([stop.is_dated for stop in mission.stops], widths / local_periods(mission)))


def cartesian_ends(mission: Mission, leg: int) -> Array:
    """A typical position and velocity of each."""
    return np.array([mission.dynamics.model.to_cartesian(np, state) for state in _end_states(mission, leg)])


def _end_states(mission: Mission, leg: int) -> list[list[float]]:
    ends = zip(mission.stops[leg : leg + 2], mission.windows()[leg : leg + 2], strict=True)
    return [_typical_state(mission, stop.place, window[0]) for stop, window in ends]


def _typical_state(mission: Mission, place: Place, time: float) -> list[float]:
    if isinstance(place, GivenState):
        return list(place.guess or [lower for lower, _ in place.components])
    if isinstance(place, OnOrbit):
        return place.typical_state(mission.dynamics.model)
    assert isinstance(place, Moving)
    return place.located(mission.dynamics.model, time)
