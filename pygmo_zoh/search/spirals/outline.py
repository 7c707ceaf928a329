"""Whether a mission is a spiral, and a first guess at its fewest revolutions."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...dynamics.models import Zonals
from ...dynamics.system import Dynamics
from ...propagation.stepping import TURN
from ...solvers.cone.run import Guess
from ...transcription.ends import place_name
from ...transcription.layout import Layout
from ...transcription.mission import Mission
from ...transcription.places import GivenState
from ...transcription.revolutions import MANY_REVOLUTIONS, cartesian_ends, counted_revolutions, natural_revolutions
from ...transcription.spirals import expected_spiral
from ..guesses.itinerary import rest_at_ends
from ..guesses.noise import smooth_noise
from ..resampling import outputs_at
from .clocked_mission import STRETCH_NAMES, Level
from .levels import PER_REVOLUTION

# With a free arrival, the longitude helps from so many revolutions on.
_SEVERAL = 4
# The first level has at least so many revolutions. A stretch magnifies other forces too, so it has enough that in one
# the orbit and the Sun turn by at most this angle, and J2 sways the elements by at most this share of the speed change.
_FIRST_REVOLUTIONS, _MOST_DRIFT, _MOST_WOBBLE = 6, 0.3, 0.15
# How far a varied guess bends its eccentricity and plane, and the spread of its flight time's logarithm.
_BEND, _SPREAD = 0.05, 0.3


class Outline(NamedTuple):
    revolutions: float
    tof: float
    # Whether the ends fix the revolutions.
    counted: bool
    first_turns: int

    @property
    def is_long(self) -> bool:
        return self.revolutions >= MANY_REVOLUTIONS

    @property
    def first_level(self) -> Level:
        turns = self.first_turns
        return Level(turns * TURN, self.revolutions / turns, turns * PER_REVOLUTION, self.tof, not self.counted)


def outline_of(mission: Mission) -> Outline | None:
    """None unless it is one leg under an engine, between closed orbits, with revolutions enough."""
    if (spiral := expected_spiral(mission)) is None:
        return None
    arrival, tof = mission.stops[-1], spiral.tof
    counted = counted_revolutions(mission, 0)
    if counted is not None and not all(isinstance(stop.place, GivenState) for stop in mission.stops):
        return None
    revolutions = natural_revolutions(mission, 0, tof) if counted is None else counted
    if revolutions < (MANY_REVOLUTIONS if arrival.is_dated or arrival.place.is_fixed else _SEVERAL):
        return None
    ends = cartesian_ends(mission, 0)
    latus = (np.cross(ends[:, :3], ends[:, 3:]) ** 2).sum(axis=1)
    first_turns = _fewest(mission.dynamics, latus, revolutions, tof, spiral.speed_change)
    return Outline(revolutions, tof, counted is not None, first_turns)


def _fewest(dynamics: Dynamics, latus: Array, revolutions: float, tof: float, change: float) -> int:
    """How many revolutions can stand for them all. ``latus`` is the ends' semi-latus rectum."""
    drift, wobble = dynamics.shadow.sun.mean_motion * tof if dynamics.shadow else 0.0, 0.0
    if (zonals := dynamics.model.zonals) is not None:
        sizes = abs(zonals.coefficients[0]) * (zonals.radius / np.linspace(latus[0], latus[1], 20)) ** 2
        drift, wobble = drift + 1.5 * sizes.mean() * revolutions * TURN, sizes.max() * revolutions
    needed = max(drift / _MOST_DRIFT, wobble / (_MOST_WOBBLE * change + 1e-300))
    return round(max(_FIRST_REVOLUTIONS, min(needed, revolutions)))


def first_guess(layout: Layout, level: Level, zonals: Zonals | None, rng: np.random.Generator, varied: bool) -> Guess:
    """The orbital speed and the other elements change steadily, as seen from axes that J2 turns. There is no thrust."""
    x, leg, stretch = layout.sample(rng), layout.legs[0], math.exp(varied * _SPREAD * rng.normal())
    x[leg.tof_column] = np.clip(stretch * level.tof, layout.lower[leg.tof_column], layout.upper[leg.tof_column])
    stretch = x[leg.tof_column] / level.tof if level.elastic else 1.0
    leg.controls(x)[:, 0], x[[layout.columns[name] for name in STRETCH_NAMES]] = 0.0, stretch
    rest_at_ends(layout, x, rng)
    fractions = np.linspace(0.0, 1.0, leg.nseg + 1)
    turned = _drifts(zonals, _steady(layout, x, fractions), stretch * level.stretch * level.angle)
    for label, angle in zip(("periapsis longitude", "node"), turned[-1], strict=True):
        if (column := layout.columns.get(f"{place_name(1)} {label}")) is not None:
            x[column] += angle
    nodes = _steady(layout, x, fractions)
    pairs = nodes[:, 1:5].copy().view(complex)
    pairs = pairs[0] + fractions[:, None] * (pairs[-1] * np.exp(-1j * turned[-1]) - pairs[0])
    nodes[:, 1:5] = (pairs * np.exp(1j * turned)).view(float) + varied * _BEND * smooth_noise(rng, fractions, 4, 2)
    return Guess(x, [nodes])


def _steady(layout: Layout, x: Array, fractions: Array) -> Array:
    first, last = outputs_at(layout, x)[layout.legs[0].ends][:-2].reshape(2, -1)
    nodes = first + fractions[:, None] * (last - first)
    nodes[:, 0] = (first[0] ** -0.5 + fractions * (last[0] ** -0.5 - first[0] ** -0.5)) ** -2
    return nodes


def _drifts(zonals: Zonals | None, nodes: Array, angle: float) -> Array:
    """How far J2 has turned the longitudes of the periapsis and of the node, at each of these evenly spaced states."""
    if zonals is None:
        return np.zeros((len(nodes), 2))
    tilts = np.linspace(math.hypot(*nodes[0, 3:5]), math.hypot(*nodes[-1, 3:5]), len(nodes))
    cos, size = np.cos(2 * np.arctan(tilts)), 1.5 * zonals.coefficients[0] * (zonals.radius / nodes[:, 0]) ** 2
    rates = size[:, None] * np.column_stack([2.5 * cos**2 - 0.5 - cos, -cos])
    return (rates.cumsum(axis=0) - rates[0]) * angle / (len(nodes) - 1)
