"""What joins two legs, checked from the legs' end states alone and with none of the expressions that made them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Bounds
from ..flight.trajectory import Trajectory, cartesian_of
from ..transcription.mission import Flyby
from ..transcription.places import Moving
from .reference import Reference
from .reflight import Pilot


class Fault(NamedTuple):
    """By how much, in scaled units, one condition at an encounter is missed; and what such a miss means."""

    size: float
    meaning: str


def worst_junction(trajectory: Trajectory, reference: Reference) -> Fault | None:
    """The largest miss at any stay, fly-by or drop. None if there is only one leg."""
    stops = trajectory.layout.mission.stops
    faults = [
        Fault(math.inf if math.isnan(size) else float(size), f"at {stops[number].name}, {meaning}")
        for number in range(1, len(stops) - 1)
        for size, meaning in _Junction(trajectory, number, reference).faults()
    ]
    return max(faults, default=None)


class _Junction:
    """The end of the leg before a stop, and the start of the leg after it."""

    def __init__(self, trajectory: Trajectory, number: int, reference: Reference) -> None:
        self._trajectory, self._number, self._reference = trajectory, number, reference
        self._stop, self._dynamics = trajectory.layout.mission.stops[number], trajectory.dynamics
        nodes, times = trajectory.flight.nodes(), trajectory.flight.times
        # Each of these has a row for arriving and a row for leaving.
        self._states = np.array([nodes[number - 1][-1], nodes[number][0]])
        self._times = np.array([times[number - 1][0, -1], times[number][0, 0]])

    def faults(self) -> Iterator[Fault]:
        stop, (reached, left) = self._stop, self._times.tolist()
        yield Fault(_outside(reached, stop.window), "the date is outside its window")
        yield Fault(_outside(left - reached, stop.stay or (0.0, 0.0)), "the time spent is outside its bounds")
        if (mass := self._dynamics.mass_index) is not None:
            before, after = self._states[:, mass]
            yield Fault(abs(before - stop.drop - after), "the mass changes by other than the drop")
        if self._dynamics.propulsion.ages:
            before, after = self._states[:, self._dynamics.states.index("age")]
            yield Fault(abs(before + left - reached - after), "the age does not follow the time")
        if self._number in self._trajectory.coasted_stays:
            yield Fault(self._worst_gap_in_coast(), "the stay does not follow a coast")
        yield from self._motion_faults()

    def _motion_faults(self) -> Iterator[Fault]:
        stop, places = self._stop, self._places()
        relative = cartesian_of(self._dynamics.model, self._states) - places
        size = max(1.0, float(np.abs(places).max()))
        if stop.excess_speed is None:
            yield Fault(np.abs(relative).max() / size, "the spacecraft jumps")
            return
        yield Fault(np.abs(relative[:, :3]).max() / size, "the spacecraft jumps")
        arriving, leaving = relative[:, 3:]
        for excess in [arriving] if stop.flyby else [arriving, leaving]:
            beyond = _beyond_speeds(math.hypot(*excess), stop.excess_speed)
            yield Fault(beyond, "the excess speed is outside its bounds")
        if stop.flyby is not None:
            yield from _flyby_faults(stop.flyby, arriving, leaving)

    def _places(self) -> Array:
        """Where the stop itself is, in Cartesian coordinates, when it is reached and when it is left."""
        model, place = self._dynamics.model, self._stop.place
        if isinstance(place, Moving) and self._stop.is_dated:
            states = np.array([place.ephemeris(time)[0] for time in self._times.tolist()])
            return cartesian_of(place.ephemeris.model, states)
        if (coast := self._trajectory.coasted_stays.get(self._number)) is not None:
            return cartesian_of(model, np.array([coast.starts[0], coast.ends[-1]]))
        reached = cartesian_of(model, self._states[:1])[0]
        if self._stop.excess_speed is not None:
            reached[3:] -= self._trajectory.excess_velocity(self._number, leaving=False)
        return np.array([reached, reached])

    def _worst_gap_in_coast(self) -> float:
        """Each segment of the stay is propagated alone, since a long coast may be unstable."""
        reference, coast = self._reference, self._trajectory.coasted_stays[self._number]
        pilot, unpowered = Pilot(reference), reference.rates(None)
        starts, ends = (reference.coordinates(states.T).T for states in (coast.starts, coast.ends))
        segments = zip(starts, ends, coast.times.tolist(), coast.times[1:].tolist(), strict=False)
        # Only the motion counts: the mass and the age have checks of their own, and no cost accrues in a stay.
        carried = len(self._dynamics.states) - len(self._dynamics.model.states)
        gaps = [pilot.gap(start, end, unpowered, begin, stop, carried) for start, end, begin, stop in segments]
        return float(np.max(gaps))


def _flyby_faults(flyby: Flyby, arriving: Array, leaving: Array) -> Iterator[Fault]:
    """Both are speeds that the hyperbola lacks, as they would be paid for deep in the body's gravity."""
    speeds = math.hypot(*arriving), math.hypot(*leaving)
    circular = math.sqrt(flyby.mu / flyby.least_radius)
    at_periapsis = [math.hypot(speed, math.sqrt(2) * circular) for speed in speeds]
    yield Fault(abs(at_periapsis[1] - at_periapsis[0]), "the fly-by changes the excess speed")

    speed = sum(speeds) / 2
    eccentricity = 1 + (speed / circular) ** 2
    widest_kick = 2 * speed / eccentricity
    kick = math.dist(arriving, leaving)
    yield Fault(max(kick**2 - widest_kick**2, 0.0) / (2 * circular), "the fly-by passes below its least altitude")


def _outside(value: float, bounds: Bounds) -> float:
    return abs(value - float(np.clip(value, *bounds)))


def _beyond_speeds(speed: float, bounds: Bounds) -> float:
    """Speeds are limited by their squares, so a miss counts in proportion to the highest limit."""
    least, most = bounds
    highest = most if most < math.inf else least or 1.0
    return _outside(speed**2, (least**2, most**2)) / (2 * highest)
