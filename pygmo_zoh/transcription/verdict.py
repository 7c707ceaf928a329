"""The one meaning of feasible: the rows are met, and the vector flies as it claims.

The rows alone let three things through: mass spent without thrust, a loose integrator, and a limit that is broken
between two nodes.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.propulsion import Engine
from ..propagation.shooting import Segments
from .gaps import trim_flow
from .goals import Condition
from .layout import Flight, Layout
from .path import Path
from .peaks import highest, peaks_in_stays, peaks_with_stays
from .program import FAILED, FEASIBILITY_TOLERANCE, Program
from .workspace import gaps_of

# In scaled units, what a verified flight may miss by: ten times what a feasible one may leave at its cut.
FLIGHT_TOLERANCE = 1e-6
# Leaves room for the errors of the integrator that verifies.
_MOST_GAPS = 0.7 * FLIGHT_TOLERANCE


class Verdict(NamedTuple):
    violation: float
    # What the violation is of.
    cause: Literal["rows", "dumping", "integration", "path"]


def judge(program: Program, x: Array) -> Verdict:
    violation = program.violation(x)
    if violation > FEASIBILITY_TOLERANCE:
        return Verdict(violation, "rows")
    with np.errstate(all="ignore"):
        if not (gaps := gaps_of(program.layout, x)) <= _MOST_GAPS:
            cause: Literal["dumping", "integration"] = "dumping" if dumps_mass(program.flight(x)) else "integration"
            return Verdict(gaps if gaps < FAILED else 0.1 * FAILED, cause)
        limited = program.layout.mission.has_path_constraints
        if limited and (excess := worst_on_path(program.flight(x))[0]) > FLIGHT_TOLERANCE:
            return Verdict(min(excess, 0.1 * FAILED), "path")
    return Verdict(violation, "rows")


def as_flown(layout: Layout, x: Array) -> Array:
    """The vector with the same thrust, and with no more flow than that thrust needs."""
    x = x.copy()
    for leg in layout.legs:
        if isinstance(leg.propulsion, Engine):
            trim_flow(x[leg.control_columns], leg.nseg)
    return x


def dumped_mass(flight: Flight) -> float:
    """The scaled mass that is spent without thrust, by directions shorter than one."""
    total, mass = 0.0, flight.layout.mission.dynamics.mass_index
    for leg, segments in zip(flight.layout.legs, flight.segments, strict=True):
        if isinstance(leg.propulsion, Engine):
            spent = np.abs(segments.ends[leg.controlled, mass] - segments.starts[leg.controlled, mass])
            lengths = np.linalg.norm(leg.controls(flight.x[0])[:, 1:], axis=1)
            total += float(np.nansum(spent * np.maximum(1.0 - lengths, 0)))
    return total


def dumps_mass(flight: Flight) -> bool:
    return dumped_mass(flight) > 0.1 * FEASIBILITY_TOLERANCE


def worst_on_path(flight: Flight, stays: Mapping[int, Segments] | None = None) -> tuple[float, float, Condition]:
    """The most by which a path's own bound, without its margin, is passed, in scaled units; when; and whose it is.

    That is over the legs and the stays that are coasts, or else over the given stays alone.
    """
    path = Path(flight.layout.mission)
    every = peaks_with_stays(flight, path.values) if stays is None else peaks_in_stays(flight, stays, path.values)
    found = []
    for peaks in every:
        condition, (value, time) = path.conditions[peaks.function], highest(peaks)
        found.append((value - condition.margin / condition.size, time, condition))
    return max(found, key=lambda entry: entry[0])
