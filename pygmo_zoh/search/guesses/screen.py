"""Likely dates and excess velocities for a mission about one body, from a search on conic arcs."""

import functools
import math
import threading
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask
from ...dynamics.propulsion import Engine
from ...transcription.layout import Layout
from ...transcription.mission import Mission, Stop
from ...transcription.places import Moving
from ...transcription.revolutions import local_periods
from ...transcription.timetable import gap_bounds, longest_waits
from .chain import MOST_ARCS, Chain
from .evolution import DRAWS, Evolution, evolve
from .spiral import new_spiral

_ROWS_PER_PERIOD, _MOST_ROWS = 32, 20_000
_TRIALS_PER_MEMBER, _MOST_MEMBERS = 50, 40
# What a sail or the user's own propulsion is taken to give, in scaled units.
_OTHER_ACCELERATION = 0.05


class Itinerary(NamedTuple):
    """For each leg's first and last end in turn: its time and its excess velocity."""

    times: Array
    velocities: Array


def screen_for(layout: Layout) -> "Screen":
    """This thread's."""
    return _screen_of(threading.get_ident(), layout)


@functools.lru_cache(maxsize=8)
def _screen_of(thread: int, layout: Layout) -> "Screen":
    return Screen(layout.mission)


class Screen:
    def __init__(self, mission: Mission) -> None:
        legs, self._mission, self.waits = len(mission.transfers), mission, longest_waits(mission)
        numbers = (np.arange(2 * legs) + 1) // 2
        stops, self.periods = [mission.stops[number] for number in numbers], local_periods(mission)[numbers]
        self._undated = np.array([not stop.is_dated for stop in stops])
        spans = np.column_stack([-self.waits[1:, 0], self.waits[0, 1:]])
        tables = [_tabulate(*each) for each in zip(stops, spans, self.periods, strict=True)]
        counts, propulsion = np.array([len(table) for table in tables]), mission.dynamics.propulsion
        self._chain = Chain(
            n_legs=legs,
            states=np.concatenate(tables),
            first_rows=counts.cumsum() - counts,
            counts=counts,
            origins=spans[:, 0].copy(),
            steps=np.diff(spans)[:, 0] / np.maximum(counts - 1, 1),
            speeds=np.array([stop.excess_speed or (0.0, 0.0) for stop in stops], dtype=float),
            grazing=np.array([stop.flyby.mu / stop.flyby.least_radius if stop.flyby else 0.0 for stop in stops]),
            returns=np.array([a.name == b.name for a, b in zip(stops[::2], stops[1::2], strict=True)], dtype=np.intp),
            kept=np.zeros(legs, dtype=np.intp),
            velocities=np.zeros((2 * legs, 3)),
            acceleration=propulsion.thrust if isinstance(propulsion, Engine) else _OTHER_ACCELERATION,
            arcs=np.zeros((legs, MOST_ARCS + 1, 6)),
            costs=np.zeros((legs, MOST_ARCS + 1)),
            before=np.zeros((legs, MOST_ARCS + 1)),
            n_arcs=np.zeros(legs, dtype=np.intp),
            places=np.zeros((3, 6)),
            spiral=new_spiral(cartesian=True),
            work=np.zeros((3, 3)),
        )
        self._evolution = Evolution(
            chain=self._chain,
            n_events=2 * legs + 1,
            waits=self.waits,
            periods=np.r_[0.0, self.periods],
            frozen=np.zeros(2 * legs + 1, dtype=np.intp),
            trial=np.zeros(3 * legs + 1),
        )

    def search(
        self,
        places: Array,
        rng: np.random.Generator,
        trials: int,
        old: Itinerary | None = None,
        frozen: Mask | None = None,
    ) -> Itinerary:
        """The best of so many trials. ``places`` are the ends' Cartesian states, for those that no date moves.

        Ends that are ``frozen`` keep their ``old`` times, and a leg between two of them is kept whole.
        """
        chain, evolution, mission = self._chain, self._evolution, self._mission
        chain.states[chain.first_rows[self._undated]] = places[self._undated]
        # The estimate is too rough to weigh time and launch mass truly, so each search weighs them anew.
        chain.time_price = 0.0 if mission.objective == "mass" else min(chain.acceleration, 1.0) * rng.uniform(0.0, 2.0)
        chain.launch_price = rng.random() if mission.launcher else 0.0
        count = min(max(trials // _TRIALS_PER_MEMBER, min(trials, 4)), _MOST_MEMBERS)
        members = np.column_stack([self._draw_times(rng, count), 0.5 * rng.normal(size=(count, chain.n_legs))])
        evolution.frozen[0], evolution.frozen[1:], chain.velocities[:] = 1, 0, 0.0
        if old is not None and frozen is not None:
            times = members[:, 1 : evolution.n_events]
            self._fit_between(times, old.times, frozen)
            evolution.frozen[1:], chain.velocities[:] = frozen, old.velocities
        chain.kept[:] = evolution.frozen[1::2] & evolution.frozen[2::2]
        best = evolve(evolution, members, np.empty(count), count, rng.random((trials, DRAWS)), trials - count)
        return Itinerary(members[best, 1 : evolution.n_events], chain.velocities.copy())

    def _draw_times(self, rng: np.random.Generator, count: int) -> Array:
        waits, (least, most) = self.waits, gap_bounds(self.waits)
        spare = (most - least)[1:] * rng.random((count, len(least) - 1))
        allowed = rng.uniform(-waits[-1, 1], max(waits[1, -1], -waits[-1, 1]), count) - least[1:].sum()
        if len(least) > 2:
            spare *= np.minimum(allowed / spare.sum(axis=1), 1.0)[:, None]
        gaps = least[1:] + spare
        latest = np.clip(waits[0, -1] - gaps.sum(axis=1), least[0], most[0])
        return np.column_stack([np.zeros(count), least[0] + (latest - least[0]) * rng.random(count), gaps]).cumsum(1)

    @staticmethod
    def _fit_between(times: Array, old: Array, frozen: Mask) -> None:
        """Shift and stretch drawn times so that the frozen ones fall on their old values."""
        for member in times if frozen.any() else ():
            member += np.interp(member, member[frozen], old[frozen] - member[frozen])


def _tabulate(stop: Stop, span: Array, period: float) -> Array:
    if not stop.is_dated:
        return np.zeros((1, 6))
    assert isinstance(stop.place, Moving)
    ephemeris, count = stop.place.ephemeris, math.ceil(_ROWS_PER_PERIOD * (span[1] - span[0]) / period) + 1
    times = np.linspace(span[0], span[1], min(max(count, 1), _MOST_ROWS))
    states = np.array([ephemeris(time)[0] for time in times.tolist()])
    return np.column_stack(ephemeris.model.to_cartesian(np, list(states.T)))
