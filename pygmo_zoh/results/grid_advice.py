"""How many segments to advise, to one whose grid is too coarse for its revolutions."""

import math

from ..definition.fields import MAX_NSEG
from ..flight.trajectory import Trajectory
from ..transcription.layout import Layout
from ..transcription.mission import Mission
from ..transcription.revolutions import MANY_REVOLUTIONS, default_nseg, revolutions
from ..transcription.spirals import expected_spiral

# With fewer segments for each revolution, a held direction costs several percent.
FINE_PER_REVOLUTION = 10
# The advice leaves room for the next solution to make more revolutions than this one.
_ADVISED_PER_REVOLUTION = 12


def leg_revolutions(trajectory: Trajectory) -> list[float]:
    """For each leg, in its own flight time."""
    layout = trajectory.layout
    return [revolutions(layout.mission, index, trajectory.x[leg.tof_column]) for index, leg in enumerate(layout.legs)]


def advise_segments(trajectory: Trajectory) -> str:
    """A sentence that asks for more segments than there are, and for no more than are allowed."""
    layout, mission = trajectory.layout, trajectory.layout.mission
    counts = layout.settings.nseg
    wanted = [
        max(count, default_nseg(mission, index), _ADVISED_PER_REVOLUTION * _most_revolutions(trajectory, index))
        for index, count in enumerate(counts)
    ]
    advised = [max(math.floor(each * min(MAX_NSEG / sum(wanted), 1.0)), 1) for each in wanted]
    if sum(advised) <= sum(counts):
        return f"No more than {MAX_NSEG:,} are allowed, so shorten the flight or solve it in parts."
    if len(counts) > 1:
        return f"Give each [[leg]] its own nseg, or in Python try nseg={advised}."
    if is_long_spiral(mission) and is_grid_chosen(layout):
        return f"To give the spiral a grid of its own, leave nseg out, and time_encoding too; or try nseg={advised[0]}."
    return f"Try nseg={advised[0]}."


def _most_revolutions(trajectory: Trajectory, leg: int) -> float:
    """A longer flight saves propellant, so where that is the aim a finer grid may well use all of its time."""
    layout = trajectory.layout
    column = layout.legs[leg].tof_column
    is_lone_and_thrifty = layout.mission.objective == "mass" and len(layout.legs) == 1
    return revolutions(layout.mission, leg, (layout.upper if is_lone_and_thrifty else trajectory.x)[column])


def is_long_spiral(mission: Mission) -> bool:
    """Whether cone descent searches it on a grid of its own."""
    spiral = expected_spiral(mission)
    return spiral is not None and revolutions(mission, 0, spiral.tof) >= MANY_REVOLUTIONS


def is_grid_chosen(layout: Layout) -> bool:
    """For one leg. Free nodes come from a spiral's own grid or from refinement, and the default from no choice."""
    return layout.settings.time_encoding != "nodes" and layout.settings.nseg[0] != default_nseg(layout.mission, 0)
