"""A lifted trajectory, read at other times."""

import numpy as np

from ..arrays import Array, Indices
from ..solvers.cone.lifted import Lifted, Point


def states_at(lifted: Lifted, point: Point, leg: int, when: Array) -> Array:
    segments = point.segments[leg]
    within = segments.containing(when)
    # The segments' starts have lost their whole turns; the nodes have not.
    turns = point.nodes[leg][lifted.layout.legs[leg].split.origin[within]] - segments.starts[within]
    return segments.sample(within, when) + turns


def controlled_at(lifted: Lifted, point: Point, leg: int, when: Array) -> Indices:
    """The controlled segment at each time, or the nearest one in a forced coast."""
    plan = lifted.layout.legs[leg]
    return np.clip(point.segments[leg].containing(when) - plan.controlled.start, 0, plan.nseg - 1)
