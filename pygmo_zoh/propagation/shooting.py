"""A leg that has been flown from both ends, as plain arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.system import Flow
from .chain import Split
from .compiled import Accuracy
from .sweeps import fly_segments, rates_at, vary_segments


class Shots(NamedTuple):
    """A first axis of one, then a row for each segment. NaN where one failed."""

    starts: Array
    ends: Array
    mismatch: Array


@dataclass(frozen=True, eq=False)
class Segments:
    """A leg's segments, each known by its start and end state, and so independent of the others."""

    flow: Flow
    accuracy: Accuracy
    split: Split
    starts: Array
    ends: Array
    inputs: Array
    times: Array

    def variations(self) -> Array:
        spans = self.times[self.split.span]
        return vary_segments(self.flow, self.accuracy, self.starts, self.inputs, spans)

    def time_rates(self, variations: Array) -> Array:
        """d(end state)/d(time flown from, time flown to): (segments, states, 2)."""
        rates = np.empty((*self.ends.shape, 2))
        if self.flow.equations.autonomous:
            rates[:, :, 1] = rates_at(self.flow, self.ends, self.inputs)
            rates[:, :, 0] = -rates[:, :, 1]
            return rates
        rates[:, :, 1] = rates_at(self.flow, self.ends, self.inputs, self.times[self.split.target])
        at_start = rates_at(self.flow, self.starts, self.inputs, self.times[self.split.origin])
        rates[:, :, :1] = -variations[:, :, : at_start.shape[1]] @ at_start[:, :, None]
        return rates

    def containing(self, times: Array) -> Indices:
        """The segment that each time lies in; at a node, the later one."""
        return np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.starts) - 1)

    def sample(self, segments: Indices, times: Array) -> Array:
        """The states at the given times, each within the segment of the same row."""
        spans = np.column_stack([self.times[self.split.origin[segments]], times])
        return fly_segments(self.flow, self.accuracy, self.starts[segments], self.inputs[segments], spans)
