"""Where a flight touches its path constraints, at nodes or between them. Its costates jump there."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..propagation.shooting import Segments
from ..propagation.sweeps import rates_at, vary_segments
from ..transcription.layout import Flight
from ..transcription.path import Path
from ..transcription.peaks import peaks_of


class Touch(NamedTuple):
    leg: int
    segment: int
    # The row's derivatives to the segment's end state, to its inputs, and to the time of that end.
    slopes: Array


def touches_of(flight: Flight, within: float) -> list[Touch]:
    path, touches = flight.layout.rows.path, []
    if path is None:
        return []
    for peaks in peaks_of(flight, path.values):
        segments, condition = flight.segments[peaks.leg], path.conditions[peaks.function]
        reaching, inner = segments.split.reaching, segments.times[1:-1]
        at_node = path.values(segments.ends, segments.times[segments.split.target])[reaching, peaks.function] > -within
        between = peaks.values - condition.margin / condition.size > -within
        between &= ~np.isin(peaks.times, segments.times)
        owners, times = np.r_[reaching[at_node], peaks.segments[between]], np.r_[inner[at_node], peaks.times[between]]
        if len(owners):
            slopes = _slopes(path, peaks.function, segments, owners, times)
            touches += [Touch(peaks.leg, owner, own) for owner, own in zip(owners.tolist(), slopes, strict=True)]
    return touches


def _slopes(path: Path, row: int, segments: Segments, owners: Indices, times: Array) -> Array:
    """By flying back from each segment's end. A peak is level in time, so its own time may as well be held."""
    flow, ends, inputs = segments.flow, segments.ends[owners], segments.inputs[owners]
    n, finals, states = ends.shape[1], segments.times[segments.split.target[owners]], segments.sample(owners, times)
    direct = path.slopes(states, times)[:, row]
    variations = vary_segments(flow, segments.accuracy, ends, inputs, np.column_stack([finals, times]))
    slopes = np.einsum("ki,kij->kj", direct[:, :n], variations)
    rate = np.vecdot(direct[:, :n], rates_at(flow, states, inputs, times)) + direct[:, n]
    return np.column_stack([slopes, rate - np.vecdot(slopes[:, :n], rates_at(flow, ends, inputs, finals))])
