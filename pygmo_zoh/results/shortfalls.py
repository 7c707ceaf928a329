"""Words for a vector that meets its rows, and yet does not fly as it claims."""

from collections.abc import Callable, Mapping

import numpy as np

from ..display.text import amount
from ..dynamics.scales import Units
from ..flight.trajectory import Trajectory
from ..propagation.shooting import Segments
from ..transcription.verdict import FLIGHT_TOLERANCE, dumped_mass, worst_on_path

LABELS = {"dumping": "dumped mass", "integration": "integration error", "path": "a path, between the nodes"}
_MEND_FOR_PATH = (
    "There may be no path that keeps it: ease the limit, or allow more thrust, time or segments. "
    "Solvers other than cone descent impose it only at the nodes."
)


def mend_for_path(finding: str | None) -> str:
    """What solving without the constraint showed, or else general advice."""
    return finding.removeprefix("Likely cause: ") if finding else _MEND_FOR_PATH


def explain(trajectory: Trajectory, cause: str, experiment: Callable[[], str | None]) -> str:
    if cause == "path":
        return f"{path_violation(trajectory)[1]} {mend_for_path(experiment())}"
    if cause == "dumping":
        return (
            f"it spends {dumped_amount(trajectory)} without thrust, by directions shorter than 1, which no engine can. "
            "Solve it with pygmo_zoh.solve, or load the problem with inequalities_for_tc=False."
        )
    return (
        "its segments do not join when they are flown again. Leave tol at its default; "
        "if the path all but meets a body's centre, keep it away with a path constraint."
    )


def dumped_amount(trajectory: Trajectory) -> str:
    return amount(dumped_mass(trajectory.flight) * trajectory.scales.shown.mass, "mass", trajectory.scales, 2)


def path_violation(
    trajectory: Trajectory, stays: Mapping[int, Segments] | None = None
) -> tuple[float | None, str | None]:
    """In the numbers of its formula, and a sentence about it if it is beyond the tolerance.

    That is over the legs and the stays that are coasts, or else over the given stays alone.
    """
    if not trajectory.layout.mission.has_path_constraints:
        return None, None
    scales = trajectory.scales
    with np.errstate(all="ignore"):
        excess, time, condition = worst_on_path(trajectory.flight, stays)
    violation, size = max(excess, 0.0) * condition.size, scales.size
    system = "" if size is None else " (in km, s and kg)" if size == Units() else " (in the problem's [units])"
    when = amount(float(trajectory.shown_times(np.array(time))), "duration", scales, 6)
    stop = trajectory.staying_at(time)
    where = "" if stop is None else f", in the stay at {stop.name}, where nothing steers"
    broken = f"{condition.formula.key} is broken by {violation:.3g}{system}, {when} after departure{where}."
    return violation, broken if excess > FLIGHT_TOLERANCE else None
