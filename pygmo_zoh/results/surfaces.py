"""How close a trajectory comes to the surface of the centre, or of a primary."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..flight.trajectory import Trajectory, cartesian_of
from ..transcription.peaks import highest, peaks_in_stays, peaks_of
from ..transcription.surfaces import Surface, surfaces_of


class Pass(NamedTuple):
    """In the user's units, and counted from departure."""

    surface: Surface
    altitude: float
    time: float


def lowest_passes(trajectory: Trajectory) -> list[Pass]:
    """One for each body whose size is known."""
    surfaces, model = surfaces_of(trajectory.layout.mission), trajectory.dynamics.model
    if not surfaces:
        return []

    def depths(states: Array, times: Array) -> Array:
        positions = cartesian_of(model, states)[:, :3]
        return np.transpose([each.radius - np.linalg.norm(positions - [each.x, 0, 0], axis=1) for each in surfaces])

    with np.errstate(all="ignore"):
        found = [*peaks_of(trajectory.flight, depths), *peaks_in_stays(trajectory.flight, trajectory.stays, depths)]
    passes = []
    for index, surface in enumerate(surfaces):
        depth, time = max(highest(peaks) for peaks in found if peaks.function == index)
        when = float(trajectory.shown_times(np.array(time)))
        passes.append(Pass(surface, -depth * trajectory.scales.shown.length, when))
    return passes
