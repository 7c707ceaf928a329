"""What a mission's windows, flight times and stays allow together: a simple temporal network (Dechter et al., 1991)."""

import numpy as np

from ..arrays import Array, Bounds
from .mission import Mission

# Rounding must not make a fixed duration contradict itself.
_SLACK = 1e-9
# Where legs compete for the total time, each is expected to get this much more than an even share.
_GENEROSITY = 1.5


def longest_waits(mission: Mission) -> Array:
    """The most that each *event* (column) can be later than each other (row).

    Event 0 is time zero. Leg k begins with event 2 k + 1 and ends with the next.
    """
    last = 2 * len(mission.transfers)
    waits = np.where(np.eye(last + 1), 0.0, np.inf)

    def limit(earlier: int, later: int, bounds: Bounds) -> None:
        waits[earlier, later] = min(waits[earlier, later], bounds[1] + _SLACK)
        waits[later, earlier] = min(waits[later, earlier], _SLACK - bounds[0])

    limit(0, 1, mission.stops[0].window)
    limit(1, last, mission.total_time)
    for leg, (transfer, stop) in enumerate(zip(mission.transfers, mission.stops[1:], strict=True)):
        limit(2 * leg + 1, 2 * leg + 2, transfer.tof)
        limit(0, 2 * leg + 2, stop.window)
        if 2 * leg + 2 < last:
            limit(2 * leg + 2, 2 * leg + 3, stop.stay or (0.0, 0.0))
    for event in range(last + 1):
        waits = np.minimum(waits, waits[:, event, None] + waits[event])
    return waits


def contradicts_itself(mission: Mission) -> bool:
    """Whether some event would have to come before itself."""
    return bool((np.diagonal(longest_waits(mission)) < 0).any())


def gap_bounds(waits: Array) -> tuple[Array, Array]:
    """The least and the most time from each event to the next: the departure time, then flights and stays in turn."""
    return -np.diagonal(waits, -1), np.diagonal(waits, 1)


def likely_flight_times(mission: Mission) -> Array:
    """The middle of what each leg can take, or less where they cannot all take that."""
    if len(mission.transfers) == 1:
        return np.array([sum(mission.transfers[0].tof) / 2])
    waits = longest_waits(mission)
    least, most = (bound[1:] for bound in gap_bounds(waits))
    spare, wanted = (waits[1, -1] - waits[-1, 1]) / 2 - least.sum(), (most - least) / 2
    return (least + wanted * min(_GENEROSITY * spare / wanted.sum(), 1.0))[::2]
