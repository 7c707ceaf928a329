"""What a reader of a feasible result should know before using it."""

from ..display.text import amount
from ..flight.trajectory import Trajectory
from ..transcription.revolutions import MANY_REVOLUTIONS
from ..transcription.surfaces import knows_all_surfaces
from ..transcription.verdict import FLIGHT_TOLERANCE
from .diagnosis import mass_bound
from .grid_advice import FINE_PER_REVOLUTION, advise_segments, leg_revolutions
from .patched_conics import doubtful_flybys
from .shortfalls import path_violation
from .surfaces import Pass, lowest_passes


def cautions_of(trajectory: Trajectory) -> list[str]:
    grazing = 2 * FLIGHT_TOLERANCE * trajectory.scales.shown.length
    inside = [_inside(trajectory, each) for each in lowest_passes(trajectory) if each.altitude < -grazing]
    others = [mass_bound(trajectory), _coarse(trajectory), _broken_with_a_body(trajectory)]
    return [*filter(None, others), *inside, *doubtful_flybys(trajectory)]


def _broken_with_a_body(trajectory: Trajectory) -> str | None:
    """A limit may be meant for the flight alone, so to break it while with a body is no failure."""
    if not trajectory.layout.mission.has_path_constraints:
        return None
    stays = trajectory.carried_stays
    broken = path_violation(trajectory, stays)[1] if stays else None
    return (
        broken and f"{broken} The spacecraft moves with that stop. If it matters, shorten the stay or move its window."
    )


def _coarse(trajectory: Trajectory) -> str | None:
    for leg, turns in zip(trajectory.layout.legs, leg_revolutions(trajectory), strict=True):
        if turns >= MANY_REVOLUTIONS and leg.nseg < FINE_PER_REVOLUTION * turns:
            return (
                f"about {turns:.0f} revolutions have only {leg.nseg} segments, so this may be several percent from the "
                f"optimum. {advise_segments(trajectory)}"
            )
    return None


def _inside(trajectory: Trajectory, lowest: Pass) -> str:
    scales, surface = trajectory.scales, lowest.surface
    if trajectory.staying_at(trajectory.departure + lowest.time / scales.duration):
        mend = "shorten the stay in which it happens, or give that stop an orbit that keeps outside"
    elif not knows_all_surfaces(trajectory.layout.mission):
        radius = amount(surface.radius * scales.shown.length, "length", scales)
        mend = f'add a [[constraint]] with path = "{surface.distance}" and least = "{radius}"'
    else:
        mend = (
            f'add least_altitude = "{amount(0.0, "length", scales)}", or more, to [transfer]; or use --least-altitude'
        )
    return (
        f"the path passes inside {surface.title}: its least altitude is "
        f"{amount(lowest.altitude, 'length', scales, 5)}, {amount(lowest.time, 'duration', scales, 6)} after "
        f"departure. To forbid that, {mend}."
    )
