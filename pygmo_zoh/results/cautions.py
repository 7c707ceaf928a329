"""What a reader of a feasible result should know before using it."""

from ..display.text import amount
from ..flight.trajectory import Trajectory
from ..transcription.revolutions import MANY_REVOLUTIONS
from ..transcription.surfaces import knows_all_surfaces
from ..transcription.verdict import FLIGHT_TOLERANCE
from .diagnosis import mass_bound
from .grid_advice import FINE_PER_REVOLUTION, advise_segments, leg_revolutions
from .patched_conics import doubtful_flybys
from .surfaces import Pass, lowest_passes


def cautions_of(trajectory: Trajectory) -> list[str]:
    grazing = 2 * FLIGHT_TOLERANCE * trajectory.scales.shown.length
    inside = [_inside(trajectory, each) for each in lowest_passes(trajectory) if each.altitude < -grazing]
    return [*filter(None, [mass_bound(trajectory), _coarse(trajectory)]), *inside, *doubtful_flybys(trajectory)]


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
    if not knows_all_surfaces(trajectory.layout.mission):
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
