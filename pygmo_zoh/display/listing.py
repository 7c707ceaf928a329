"""A decision vector as text, converged or not."""

import numpy as np

from ..arrays import Array
from ..flight.encounters import encounters_of
from ..flight.trajectory import Trajectory
from ..transcription.program import FAILED, FEASIBILITY_TOLERANCE, Program
from .encounters import describe_encounter
from .text import amount, state_units, table, with_unit


def describe_vector(name: str, program: Program, x: Array) -> str:
    """The verdict, the stops, and each leg's mismatch and controls."""
    trajectory, violation = Trajectory(program.layout, x), program.violation(x)
    feasible, rows = violation <= FEASIBILITY_TOLERANCE, [("violation", f"{violation:.1e}")]
    if program.fitness(x)[0] == FAILED:
        rows = [("violation", "none: the point cannot be flown")]
    with np.errstate(all="ignore"):
        rows.append(("flight time", amount(trajectory.times[-1], "duration", trajectory.scales)))
        if (index := trajectory.dynamics.mass_index) is not None:
            rows.append(("final mass", amount(trajectory.states[-1, index], "mass", trajectory.scales)))
        if feasible and trajectory.dynamics.model.spatial:
            rows += [(stop.kind, describe_encounter(stop, trajectory.scales)) for stop in encounters_of(trajectory)]
        legs = [_describe_leg(trajectory, index) for index in range(len(trajectory.leg_nodes))]
    return "\n".join([table(f"{name}: {'feasible' if feasible else 'NOT feasible'}", rows), *legs])


def _describe_leg(trajectory: Trajectory, index: int) -> str:
    dynamics, scales, nodes = trajectory.dynamics, trajectory.scales, trajectory.leg_nodes[index]
    units = state_units(dynamics.model, scales) + [scales.label("mass")] * dynamics.propulsion.has_mass
    units += ["s"] * dynamics.propulsion.ages + [""]
    mismatch = trajectory.flight.shots[index].mismatch[0] * trajectory.state_sizes
    gaps = (
        (name, f"{gap: .3e} {unit}".rstrip()) for name, gap, unit in zip(dynamics.states, mismatch, units, strict=False)
    )
    times, unit = trajectory.times[nodes], scales.label("duration")
    heads = [with_unit("from", unit), with_unit("to", unit), *dynamics.propulsion.names]
    segments = np.column_stack([times[:-1], times[1:], trajectory.controls[nodes.start : nodes.stop - 1]])
    return "\n".join(
        [
            table(f"Leg {index + 1}: mismatch, forward minus backward", gaps),
            f"Leg {index + 1}: controls",
            " ".join(f"{head:>13}" for head in heads),
            *(" ".join(f"{value:13.6g}" for value in row) for row in segments),
        ]
    )
