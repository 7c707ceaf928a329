"""What a reader of a feasible result should know before using it."""

from ..display.trajectory import Trajectory
from .diagnosis import mass_bound
from .verification import worst_on_path


def cautions_of(trajectory: Trajectory) -> list[str]:
    return [caution for caution in (mass_bound(trajectory), worst_on_path(trajectory)[1]) if caution]
