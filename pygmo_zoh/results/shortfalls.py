"""Words for a vector that meets its rows, and yet does not fly as it claims."""

import numpy as np

from ..display.text import amount
from ..dynamics.scales import Units
from ..flight.trajectory import Trajectory
from ..transcription.verdict import FLIGHT_TOLERANCE, dumped_mass, worst_on_path

LABELS = {"dumping": "dumped mass", "integration": "integration error", "path": "a path, between the nodes"}
MEND_FOR_PATH = (
    "There may be no path that keeps it: ease the limit, or allow more thrust, time or segments. "
    "Solvers other than cone descent impose it only at the nodes."
)


def explain(trajectory: Trajectory, cause: str) -> str:
    if cause == "path":
        return f"{path_violation(trajectory)[1]} {MEND_FOR_PATH}"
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


def path_violation(trajectory: Trajectory) -> tuple[float | None, str | None]:
    """In the numbers of its formula, and a sentence about it if it is beyond the tolerance."""
    if not trajectory.layout.mission.has_path_constraints:
        return None, None
    scales = trajectory.scales
    with np.errstate(all="ignore"):
        excess, time, condition = worst_on_path(trajectory.flight)
    violation, size = max(excess, 0.0) * condition.size, scales.size
    system = "" if size is None else " (in km, s and kg)" if size == Units() else " (in the problem's [units])"
    when = amount(float(trajectory.shown_times(np.array(time))), "duration", scales, 6)
    stays = [number for number, coast in trajectory.coasted_stays.items() if coast.times[0] < time < coast.times[-1]]
    where = f", in the stay at {trajectory.layout.mission.stops[stays[0]].name}, where nothing steers" if stays else ""
    broken = f"{condition.formula.key} is broken by {violation:.3g}{system}, {when} after departure{where}."
    return violation, broken if excess > FLIGHT_TOLERANCE else None
