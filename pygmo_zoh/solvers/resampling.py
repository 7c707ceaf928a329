"""A lifted trajectory, read at other times."""

import numpy as np

from ..arrays import Array, Indices
from .cone.lifted import Lifted, Point


def segment_at(times: Array, when: Array) -> Indices:
    return np.clip(np.searchsorted(times, when, side="right") - 1, 0, len(times) - 2)


def states_at(lifted: Lifted, point: Point, leg: int, when: Array) -> Array:
    segments = point.segments[leg]
    within = segment_at(segments.times, when)
    # The segments' starts have lost their whole turns; the nodes have not.
    turns = point.nodes[leg][lifted.layout.legs[leg].split.origin[within]] - segments.starts[within]
    return segments.sample(within, when) + turns
