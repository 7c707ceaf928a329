"""The one meaning of feasible: the rows are met, and the vector flies as it claims.

The rows alone let three things through: mass spent without thrust, a loose integrator, and a limit that is broken
between two nodes.
"""

import dataclasses
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.propulsion import Engine
from ..propagation.sweeps import WORKING_TOL, fly_segments
from .goals import Condition
from .layout import Flight, Layout
from .path import Path
from .peaks import highest, peaks_of
from .program import FAILED, FEASIBILITY_TOLERANCE, Program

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
    flight = program.flight(x)
    with np.errstate(all="ignore"):
        if not (gaps := _gaps(flight)) <= _MOST_GAPS:
            cause: Literal["dumping", "integration"] = "dumping" if dumps_mass(flight) else "integration"
            return Verdict(gaps if gaps < FAILED else 0.1 * FAILED, cause)
        if program.layout.mission.has_path_constraints and (excess := worst_on_path(flight)[0]) > FLIGHT_TOLERANCE:
            return Verdict(min(excess, 0.1 * FAILED), "path")
    return Verdict(violation, "rows")


def as_flown(layout: Layout, x: Array) -> Array:
    """The vector with the same thrust, and with no more flow than that thrust needs."""
    x = x.copy()
    for leg in layout.legs:
        if isinstance(leg.propulsion, Engine):
            controls = leg.controls(x)
            lengths = np.linalg.norm(controls[:, 1:], axis=1)
            controls[:, 0] *= np.minimum(lengths, 1.0)
            controls[:, 1:] /= np.where(lengths > 0, lengths, 1.0)[:, None]
            controls[lengths == 0, 1] = 1.0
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


def worst_on_path(flight: Flight) -> tuple[float, float, Condition]:
    """The most by which a path's own bound, without its margin, is passed, in scaled units; when; and whose it is."""
    path = Path(flight.layout.mission)
    found = []
    for peaks in peaks_of(flight, path.values):
        condition, (value, time) = path.conditions[peaks.function], highest(peaks)
        found.append((value - condition.margin / condition.size, time, condition))
    return max(found, key=lambda entry: entry[0])


def _gaps(flight: Flight) -> float:
    """What verification adds up: each segment's miss of the next node, flown forward with the true mass flow."""
    layout, total = flight.layout, 0.0
    model, x = layout.mission.dynamics.model, as_flown(layout, flight.x[0])
    accuracy = dataclasses.replace(layout.accuracy, tol=WORKING_TOL)
    for leg, nodes, times in zip(layout.legs, flight.nodes(), flight.times, strict=True):
        if model.longitude is not None:
            nodes[:, model.longitude] %= 2 * np.pi
        inputs, spans = leg.flown_inputs(leg.propulsion.inputs(leg.controls(x))), [times[0, :-1], times[0, 1:]]
        both = np.array([fly_segments(layout.flow, accuracy, nodes[:-1], inputs, np.transpose(spans)), nodes[1:]]).T
        if model.longitude is not None:
            both[:6] = model.to_cartesian(np, list(both))
        flown, claimed = both.T
        total += float((np.abs(flown - claimed).max(axis=1) / np.maximum(np.abs(claimed).max(axis=1), 1.0)).sum())
    return total
