"""Where functions of the state peak along a flight, between the nodes too."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..propagation.shooting import Segments
from .layout import Flight
from .revolutions import natural_revolutions, revolutions
from .stays import coasted_stays

# The first look takes at least this many samples in a segment, in a revolution and in a leg.
_PER_SEGMENT, _PER_REVOLUTION, _PER_LEG = 4, 64, 640
# Each closer look narrows a peak's bracket fourfold, since a close pass is brief.
_LOOKS, _PER_LOOK = 7, 9

# From states (points, states) and their times, values (points, functions).
Functions = Callable[[Array, Array], Array]


class Peaks(NamedTuple):
    """The local maxima of one function along one leg. Where the function is undefined they are infinite."""

    leg: int
    function: int
    segments: Indices
    times: Array
    values: Array


def peaks_of(flight: Flight, functions: Functions) -> Iterator[Peaks]:
    """Along each leg."""
    for leg, segments in enumerate(flight.segments):
        turns = revolutions(flight.layout.mission, leg, float(segments.times[-1] - segments.times[0]))
        yield from _peaks_along(leg, segments, functions, turns)


def peaks_with_stays(flight: Flight, functions: Functions) -> Iterator[Peaks]:
    """Along each leg, and then along each stay that is a coast."""
    yield from peaks_of(flight, functions)
    yield from peaks_in_stays(flight, coasted_stays(flight), functions)


def peaks_in_stays(flight: Flight, stays: Mapping[int, Segments], functions: Functions) -> Iterator[Peaks]:
    """Along the stays at these stops. Each counts as part of the leg before it."""
    for stop, segments in stays.items():
        turns = natural_revolutions(flight.layout.mission, stop - 1, float(segments.times[-1] - segments.times[0]))
        yield from _peaks_along(stop - 1, segments, functions, turns)


def _peaks_along(leg: int, segments: Segments, functions: Functions, turns: float) -> Iterator[Peaks]:
    nseg = segments.split.nseg
    each = math.ceil(max(_PER_SEGMENT, _PER_LEG / nseg, _PER_REVOLUTION * min(turns / nseg, 1e3)))
    places = np.linspace(0, nseg, each * nseg + 1)
    for function, values in enumerate(_sample(segments, functions, places)[2].T):
        rising = np.diff(values, prepend=-np.inf, append=-np.inf) > 0
        tops = np.union1d(np.flatnonzero(rising[:-1] & ~rising[1:]), values.argmax())
        yield Peaks(leg, function, *_look_closer(segments, functions, function, places[tops], 1 / each))


def highest(peaks: Peaks) -> tuple[float, float]:
    """The value and its time."""
    top = peaks.values.argmax()
    return float(peaks.values[top]), float(peaks.times[top])


def _look_closer(
    segments: Segments, functions: Functions, function: int, places: Array, reach: float
) -> tuple[Indices, Array, Array]:
    for _ in range(_LOOKS):
        around = np.clip(places[:, None] + np.linspace(-reach, reach, _PER_LOOK), 0, segments.split.nseg).ravel()
        within, times, values = _sample(segments, functions, around)
        best = values[:, function].reshape(-1, _PER_LOOK).argmax(axis=1) + _PER_LOOK * np.arange(len(places))
        places, reach = around[best], 2 * reach / (_PER_LOOK - 1)
    return within[best], times[best], values[best, function]


def _sample(segments: Segments, functions: Functions, places: Array) -> tuple[Indices, Array, Array]:
    """A place counts segments from the leg's start, and so needs no order among the nodes."""
    within = np.minimum(places.astype(np.intp), segments.split.nseg - 1)
    times = np.interp(places, np.arange(len(segments.times)), segments.times)
    return within, times, np.nan_to_num(functions(segments.sample(within, times), times), nan=np.inf, posinf=np.inf)
