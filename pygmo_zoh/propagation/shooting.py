"""A leg that has been flown from both ends, as plain arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.system import Flow
from .compiled import Accuracy
from .split import Split
from .sweeps import fly_segments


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

    def containing(self, times: Array) -> Indices:
        """The segment that each time lies in; at a node, the later one."""
        return np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.starts) - 1)

    def states_at(self, times: Array) -> Array:
        """Each from the segment that its time lies in."""
        return self.sample(self.containing(times), times)

    def sample(self, segments: Indices, times: Array) -> Array:
        """The states at the given times, each within the segment of the same row."""
        spans = np.column_stack([self.times[self.split.origin[segments]], times])
        return fly_segments(self.flow, self.accuracy, self.starts[segments], self.inputs[segments], spans)
