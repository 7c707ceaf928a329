"""What a reader of a feasible result should know before using it."""

from ..display.text import amount
from ..flight.trajectory import Trajectory
from ..transcription.revolutions import MANY_REVOLUTIONS, revolutions
from ..transcription.surfaces import knows_all_surfaces
from ..transcription.verdict import FLIGHT_TOLERANCE
from .diagnosis import mass_bound
from .surfaces import Pass, lowest_passes

_FEWEST_PER_REVOLUTION = 10


def cautions_of(trajectory: Trajectory) -> list[str]:
    grazing = 2 * FLIGHT_TOLERANCE * trajectory.scales.shown.length
    inside = [each for each in lowest_passes(trajectory) if each.altitude < -grazing]
    return [
        caution
        for caution in (mass_bound(trajectory), _coarse(trajectory), *(_inside(trajectory, each) for each in inside))
        if caution
    ]


def _coarse(trajectory: Trajectory) -> str | None:
    layout = trajectory.layout
    for number, (leg, times) in enumerate(zip(layout.legs, trajectory.flight.times, strict=True)):
        turns = revolutions(layout.mission, number, float(times[0, -1] - times[0, 0]))
        if turns >= MANY_REVOLUTIONS and leg.nseg < _FEWEST_PER_REVOLUTION * turns:
            return (
                f"about {turns:.0f} revolutions have only {leg.nseg} segments, so this may be several percent from the "
                "optimum. Raise nseg; or for one leg with an engine and no forced coast, leave nseg out."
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
