"""Curves sampled finely enough to look smooth: the flight, stays, and the orbits of the stops."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask
from ..propagation.sweeps import fly_segments
from .trajectory import MANY_SEGMENTS, Samples, Trajectory, cartesian_of

# From one point to the next, in radians.
_SHARPEST_TURN = math.radians(3)
_MOST_HALVINGS, _MOST_POINTS = 14, 100_000
# How long to follow an orbit each way, in scaled time, to see whether it closes.
_LONGEST_HALF_PERIOD = 7.0

# Scaled positions and velocities at some times, each within the given piece of a curve.
Curve = Callable[[Indices, Array], Array]


@dataclass(frozen=True)
class Track:
    """Each piece from its start to its end, so that a node or an edge of the shadow appears once for each side.

    ``interval`` says, for each sample, which row of the trajectory's controls holds, and ``lit`` whether it counts.
    """

    samples: Samples
    leg: Indices
    interval: Indices
    lit: Mask

    def broken(self, values: Array) -> Array:
        """With NaN between the segments, so that a line through them shows no jump as flown."""
        return np.insert(values, np.flatnonzero(np.diff(self.interval) | np.diff(self.lit)) + 1, np.nan, axis=0)


def track_of(trajectory: Trajectory, least: int = 10) -> Track:
    """This many points in each segment, unless there are thousands, and more where the path bends."""
    parts, legs, intervals, lit = [], [], [], []
    for index, (pieces, nodes) in enumerate(zip(trajectory.pieces, trajectory.leg_nodes, strict=True)):
        each = min(least, max(2, least * MANY_SEGMENTS // len(pieces.lit)))
        when = np.linspace(pieces.times[:-1], pieces.times[1:], each, axis=1).ravel()
        within = np.arange(len(pieces.lit)).repeat(each)
        if trajectory.dynamics.model.spatial:
            within, when, _ = _smooth(functools.partial(trajectory.cartesian_within, index), within, when)
        parts.append(trajectory.sample_within(index, within, when))
        legs.append(np.full(len(when), index))
        intervals.append(nodes.start + pieces.segment[within])
        lit.append(pieces.lit[within])
    columns = ([getattr(part, field.name) for part in parts] for field in dataclasses.fields(Samples))
    joined: list = [None if column[0] is None else np.concatenate(column) for column in columns]
    return Track(Samples(*joined), np.concatenate(legs), np.concatenate(intervals), np.concatenate(lit))


def stay_at(trajectory: Trajectory, number: int) -> Array:
    """Scaled positions during the stay at a stop."""
    begin, end = trajectory.flight.times[number - 1][0, -1], trajectory.flight.times[number][0, 0]
    return _smooth_span(lambda when: trajectory.cartesian_in_stay(number, when), begin, end)[1][:, :3]


def place_of(trajectory: Trajectory, number: int) -> tuple[float, Array]:
    """The scaled time at which a stop is met, and its own scaled position and velocity then."""
    leg, node = (number - 1, -1) if number else (0, 0)
    state = cartesian_of(trajectory.dynamics.model, trajectory.flight.nodes()[leg][[node]])[0]
    state[3:] -= trajectory.excess_velocity(number, leaving=not number)
    return float(trajectory.flight.times[leg][0, node]), state


def orbit_of(trajectory: Trajectory, number: int, reach: float) -> Array:
    """Scaled positions along a stop's orbit; none if there is none to show.

    About a central body it is the osculating conic, as far out as ``reach``. Otherwise it must be periodic.
    """
    time, state = place_of(trajectory, number)
    if not np.isfinite([time, *state]).all():
        return np.empty((0, 3))
    return _conic(state, reach) if trajectory.dynamics.model.keplerian else _closed_orbit(trajectory, time, state)


def shape_of(position: Array, velocity: Array) -> tuple[Array, Array]:
    """The angular momentum and the eccentricity vector, for scaled vectors on the last axis."""
    momentum = np.cross(position, velocity)
    return momentum, np.cross(velocity, momentum) - position / np.linalg.norm(position, axis=-1, keepdims=True)


def _conic(state: Array, reach: float) -> Array:
    momentum, eccentricity = shape_of(state[:3], state[3:])
    first = state[:3] / np.linalg.norm(state[:3])
    second = np.cross(momentum, first) / np.linalg.norm(momentum)
    angles = np.linspace(0, 2 * math.pi, 1441)[:, None]
    directions = np.cos(angles) * first + np.sin(angles) * second
    radii = momentum @ momentum / (1 + directions @ eccentricity)
    return directions * np.where((radii > 0) & (radii <= reach), radii, np.nan)[:, None]


def _closed_orbit(trajectory: Trajectory, time: float, state: Array) -> Array:
    """Flown both ways until the two halves meet, which keeps an unstable orbit's drift small."""
    flow, accuracy = trajectory.layout.flow, trajectory.layout.accuracy
    start = np.ones(flow.equations.n_states)
    start[:6] = state

    def coast(elapsed: Array) -> Array:
        idle, spans = np.zeros((len(elapsed), flow.equations.n_inputs)), time + np.outer(elapsed, [0.0, 1.0])
        return fly_segments(flow, accuracy, np.tile(start, (len(elapsed), 1)), idle, spans)[:, :6]

    elapsed = np.union1d(*(np.abs(_smooth_span(coast, 0.0, sign * _LONGEST_HALF_PERIOD)[0]) for sign in (1, -1)))
    ahead, behind = coast(elapsed), coast(-elapsed)
    gap = np.linalg.norm((ahead - behind)[:, :3], axis=1)
    met = (gap < 0.05 * np.maximum.accumulate(gap)) & (_turn(ahead, behind) < 5 * _SHARPEST_TURN)
    closures = np.flatnonzero(met[:-1] & (np.diff(gap) > 0))
    if not len(closures):
        return np.empty((0, 3))
    return np.concatenate([behind[closures[0] :: -1], ahead[1 : closures[0] + 1], behind[closures[:1]]])[:, :3]


def _turn(before: Array, after: Array) -> Array:
    """The angle between two velocities."""
    crossed = np.linalg.norm(np.cross(before[:, 3:], after[:, 3:]), axis=1)
    return np.arctan2(crossed, (before[:, 3:] * after[:, 3:]).sum(axis=1))


def _smooth_span(curve: Callable[[Array], Array], begin: float, end: float) -> tuple[Array, Array]:
    return _smooth(lambda _, when: curve(when), np.zeros(100, dtype=np.intp), np.linspace(begin, end, 100))[1:]


def _smooth(curve: Curve, within: Indices, when: Array) -> tuple[Indices, Array, Array]:
    """Halve each step that turns too much. Where the curve is NaN, nothing does."""
    states, most = curve(within, when), len(when) + _MOST_POINTS
    for _ in range(_MOST_HALVINGS):
        before, after = states[:-1], states[1:]
        # After a whole revolution the velocity has not turned, but the chord is far shorter than the path.
        path = np.abs(np.diff(when)) * np.linalg.norm(before[:, 3:] + after[:, 3:], axis=1) / 2
        looped = path > 1.5 * np.linalg.norm((after - before)[:, :3], axis=1) + 1e-9
        coarse = np.flatnonzero(((_turn(before, after) > _SHARPEST_TURN) | looped) & (np.diff(within) == 0))
        if not len(coarse) or len(when) + len(coarse) > most:
            break
        middle = (when[coarse] + when[coarse + 1]) / 2
        states = np.insert(states, coarse + 1, curve(within[coarse], middle), axis=0)
        within, when = np.insert(within, coarse + 1, within[coarse]), np.insert(when, coarse + 1, middle)
    return within, when, states
