"""Hops to other dates, which keep what they can of a solved mission."""

import math

import numpy as np

from ...arrays import Array, Mask
from ...solvers.cone.run import Guess
from ...transcription.layout import Layout
from .itinerary import follow, itinerary_of, places_at
from .screen import Itinerary, screen_for
from .starts import draw_paths

_SCREENED_SHARE = 0.5
# A screen's trials for each stop that moves, in decades.
_TRIAL_DECADES = (0.5, 2.7)
# Of the shifts: by whole periods, and by whole synodic periods. The others are a part of a period.
_PERIOD_SHARE, _SYNODIC_SHARE = 0.4, 0.2
_SHIFTS = 12


def move_dates(layout: Layout, guess: Guess, rng: np.random.Generator) -> Guess:
    """Move a run of stops. The legs that touch it are drawn anew, and the others are kept."""
    x, nodes, old = guess.x.copy(), list(guess.nodes), itinerary_of(layout, guess.x)
    places, screen = places_at(layout, x), screen_for(layout)
    if len(layout.legs) > 1 and rng.random() < _SCREENED_SHARE:
        moved = _draw_run(len(layout.legs), rng)
        trials = math.ceil(moved.sum() / 2 * 10 ** rng.uniform(*_TRIAL_DECADES))
        follow(layout, x, screen.search(places, rng, trials, old, ~moved))
    else:
        moved, times = _shift(screen.waits, screen.periods, old.times, rng)
        follow(layout, x, Itinerary(times, old.velocities))
        # Each excess velocity turns with its body's orbit.
        local = np.einsum("eij,ej->ei", _axes(places), old.velocities)
        follow(layout, x, Itinerary(times, np.einsum("eij,ei->ej", _axes(places_at(layout, x)), local)))
    numbers = np.flatnonzero(moved.reshape(-1, 2).any(axis=1)).tolist()
    for number, path in zip(numbers, draw_paths(layout, x, rng, numbers, varied=True), strict=True):
        nodes[number] = path
    return Guess(x, nodes)


def _draw_run(legs: int, rng: np.random.Generator) -> Mask:
    """The ends at one stop, at a few, or at all from one to an end of the mission."""
    stop, stops = int(rng.integers(legs + 1)), (np.arange(2 * legs) + 1) // 2
    first, last = [(stop, stop), (0, stop), (stop, legs), (stop, stop + 1)][rng.integers(4)]
    return (first <= stops) & (stops <= last)


def _shift(waits: Array, periods: Array, times: Array, rng: np.random.Generator) -> tuple[Mask, Array]:
    """The ends that move, and all the new times. It is a heavy-tailed step that the timetable allows."""
    events = np.r_[0.0, times]
    for _ in range(_SHIFTS):
        moved, kind, heavy = _draw_run(len(times) // 2, rng), rng.random(), rng.standard_cauchy()
        end = rng.choice(np.flatnonzero(moved))
        beat, whole = abs(1 / periods[end] - 1 / periods[end ^ 1]), math.copysign(1 + int(abs(heavy)), heavy)
        if kind < _PERIOD_SHARE:
            shift = whole * periods[end]
        elif kind < _PERIOD_SHARE + _SYNODIC_SHARE and beat > 1e-3 / periods[end]:
            shift = whole / beat
        else:
            shift = 0.25 * heavy * min(periods[end], times[end | 1] - times[end & ~1])
        inside, room = np.r_[False, moved], waits - (events - events[:, None])
        if -room[inside][:, ~inside].min() <= shift <= room[~inside][:, inside].min():
            return moved, times + shift * moved
    return moved, times


def _axes(places: Array) -> Array:
    """For each place: radial, transverse and normal; or the frame's axes, if it has no orbital plane."""
    normal = np.cross(places[:, :3], places[:, 3:])
    axes = np.stack([places[:, :3], np.cross(normal, places[:, :3]), normal], axis=1)
    axes[~normal.any(axis=1)] = np.eye(3)
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)
