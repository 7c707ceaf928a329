"""A flight's segments, cut where it enters or leaves the shadow."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, Mask
from ..dynamics.system import Flow
from ..propagation.shooting import Segments
from ..propagation.sweeps import switch_at
from ..transcription.layout import Flight
from ..transcription.peaks import Peaks, peaks_in_stays, peaks_of

_HALVINGS = 48


class Pieces(NamedTuple):
    """The stretches of one leg over which its motion is smooth. Piece k lasts from ``times[k]`` to ``times[k + 1]``."""

    segment: Indices
    times: Array
    lit: Mask


def pieces_of(flight: Flight) -> list[Pieces]:
    flow, legs = flight.layout.flow, flight.segments
    if not flow.equations.switch:
        return [Pieces(np.arange(len(leg.starts)), leg.times, np.ones(len(leg.starts), dtype=bool)) for leg in legs]
    with np.errstate(all="ignore"):
        turns = list(peaks_of(flight, functools.partial(_light_and_dark, flow)))
        return [_cut(leg, [each for each in turns if each.leg == index]) for index, leg in enumerate(legs)]


def pieces_of_stays(flight: Flight, stays: Mapping[int, Segments]) -> list[Pieces]:
    """The same for the stays at these stops, in a problem that has a shadow."""
    light_and_dark = functools.partial(_light_and_dark, flight.layout.flow)
    with np.errstate(all="ignore"):
        return [_cut(stay, peaks_in_stays(flight, {stop: stay}, light_and_dark)) for stop, stay in stays.items()]


def _light_and_dark(flow: Flow, states: Array, times: Array) -> Array:
    """An edge lies between a peak of the light and a trough, however brief the eclipse."""
    return np.outer(switch_at(flow, states, times), [1.0, -1.0])


def _cut(leg: Segments, peaks: Iterable[Peaks]) -> Pieces:
    def is_lit(times: Array) -> Mask:
        return ~(switch_at(leg.flow, leg.states_at(times), times) < 0)

    turns = np.sort(np.concatenate([leg.times[[0, -1]], *(each.times for each in peaks)]))
    lit = is_lit(turns)
    changes = np.flatnonzero(np.diff(lit))
    before, after = turns[changes], turns[changes + 1]
    for _ in range(_HALVINGS if len(changes) else 0):
        middle = (before + after) / 2
        same = is_lit(middle) == lit[changes]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    within, count = leg.containing(after), len(leg.starts)
    edges = np.insert(np.zeros(count, dtype=np.intp), within + 1, 1).cumsum()
    segment, times = np.insert(np.arange(count), within + 1, within), np.insert(leg.times, within + 1, after)
    return Pieces(segment, times, (edges % 2 == 0) == lit[0])
