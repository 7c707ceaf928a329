"""Cautions about a fly-by that the patched-conic model does not hold for."""

import math
from collections.abc import Iterator

import numpy as np

from ..display.text import amount
from ..flight.encounters import encounters_of
from ..flight.trajectory import Trajectory, cartesian_of
from ..transcription.mission import Flyby
from ..transcription.places import Moving

# In scaled units, some 0.3 m/s about the Sun. A body that turns the path less, at its sphere's edge, is a point.
_LEAST_KICK = 1e-5
_SAMPLES_OF_A_LEG = 33
# The semi-major axis over the distance, for any of the planets.
_NEAR_CIRCLE = (0.8, 1.3)


def doubtful_flybys(trajectory: Trajectory) -> Iterator[str]:
    """A fly-by must enter its body's sphere of influence, and the legs on both sides must leave it."""
    stops, length = trajectory.layout.mission.stops, trajectory.scales.shown.length
    if not any(stop.flyby for stop in stops):
        return
    for number, (stop, encounter) in enumerate(zip(stops, encounters_of(trajectory), strict=True)):
        if stop.flyby is None:
            continue
        sphere = _sphere_of_influence(trajectory, number, stop.flyby)
        if _kick(stop.flyby, encounter.excess_speed / trajectory.scales.shown.speed, sphere) < _LEAST_KICK:
            continue
        key = f"encounter[{number}]"
        extent = f"its sphere of influence ({amount(sphere * length, 'length', trajectory.scales, 3)})"
        if (encounter.periapsis or math.inf) > sphere * length:
            yield (
                f"{key}: the fly-by of {stop.name} passes outside {extent}, where a body turns no path. Yet its legs "
                f"meet at the body, and turn there by {encounter.turn:.3g} deg. That cannot be flown: solve again "
                "without this fly-by."
            )
        for leg in number - 1, number:
            # A leg between two fly-bys of one body is named once, by the second.
            is_named_later = leg == number and stops[number + 1].flyby and stops[number + 1].name == stop.name
            if not is_named_later and _farthest_from(trajectory, number, leg) < sphere:
                yield (
                    f"{key}: leg {leg + 1} stays so near {stop.name} that it never leaves {extent}. That is one "
                    "passage counted twice, and cannot be flown. Raise that leg's least tof, or leave the fly-by out."
                )


def _sphere_of_influence(trajectory: Trajectory, number: int, flyby: Flyby) -> float:
    """Laplace's radius, from the body's semi-major axis; or from its distance, if its orbit is far from a circle."""
    place = trajectory.layout.mission.stops[number].place
    assert isinstance(place, Moving)
    state = place.ephemeris(float(trajectory.flight.times[number][0, 0]))[0]
    distance = math.hypot(*state[:3])
    axis_share = 1 / max(2 - distance * math.hypot(*state[3:]) ** 2, 1e-9)
    return distance * (axis_share if _NEAR_CIRCLE[0] < axis_share < _NEAR_CIRCLE[1] else 1.0) * flyby.mu**0.4


def _kick(flyby: Flyby, speed: float, periapsis: float) -> float:
    """The change of velocity by a hyperbola. A slow spacecraft is taken at the speed that gets the most."""
    speed = max(speed, math.sqrt(flyby.mu / periapsis))
    return 2 * speed / (1 + periapsis * speed**2 / flyby.mu)


def _farthest_from(trajectory: Trajectory, number: int, leg: int) -> float:
    """The greatest scaled distance of a leg from a stop's body. Infinite if its ephemeris does not reach so far."""
    place, segments = trajectory.layout.mission.stops[number].place, trajectory.flight.segments[leg]
    assert isinstance(place, Moving)
    times = np.linspace(segments.times[0], segments.times[-1], _SAMPLES_OF_A_LEG)
    spacecraft = cartesian_of(trajectory.dynamics.model, segments.states_at(times))
    body = np.array([place.ephemeris(time)[0] for time in times.tolist()])
    return float(np.nan_to_num(np.linalg.norm((spacecraft - body)[:, :3], axis=1), nan=np.inf).max())
