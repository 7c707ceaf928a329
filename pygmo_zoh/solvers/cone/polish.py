"""From a lifted point to a decision vector that the UDP itself finds feasible."""

import numpy as np

from ...arrays import Array
from ...transcription.layout import Flight
from ...transcription.program import FEASIBILITY_TOLERANCE, Program
from .approach import approach
from .condensed import Condensed
from .lifted import Lifted, Point
from .memory import Memory
from .projection import DenseProjection

# Far inside the tolerance, since flying the whole leg forward magnifies what is left at the cut.
_GOAL = 1e-11


def polish(
    program: Program, lifted: Lifted, point: Point, model: Condensed | None, costates: Array | None
) -> tuple[Array, float]:
    """The vector and its violation. ``model`` is a linearisation from near the point, if there is one."""
    best: tuple[Array, float] | None = None
    if model is not None:
        best = _shoot(program, lifted, point.z, model, costates)
        if best[1] < 1e-2 * FEASIBILITY_TOLERANCE:
            return best
    # A sensitive trajectory: close the defects first, with the UDP's own accuracy.
    usual, deadline = lifted.accuracy, lifted.deadline
    lifted.accuracy, lifted.deadline = lifted.layout.accuracy, None
    try:
        point, _ = approach(lifted, lifted.start(_without_dumping(lifted, point.z), point.nodes), 1e-11)
        if not np.isfinite(point.norm):
            x = lifted.variables.to_vector(point.z)
            return best or (x, program.violation(x))
        again = _shoot(program, lifted, point.z, Condensed(lifted, point, Memory(point).patterns()), costates)
    finally:
        lifted.accuracy, lifted.deadline = usual, deadline
    return best if best is not None and best[1] < again[1] else again


def _without_dumping(lifted: Lifted, z: Array) -> Array:
    """Each throttle lowered to the thrust that it gives."""
    z = z.copy()
    if lifted.variables.n_cones:
        cones = lifted.variables.controls_of(z)
        cones[:, 0] = np.sqrt(np.einsum("ij,ij->i", cones[:, 1:], cones[:, 1:]))
    return z


def _shoot(program: Program, lifted: Lifted, z: Array, model: Condensed, costates: Array | None) -> tuple[Array, float]:
    """Newton's method with a frozen Jacobian on the UDP's own mismatch, staying on the surface of the cones."""
    variables, z = lifted.variables, _without_dumping(lifted, z)
    jacobian, primer = model.jacobian * model.scale, None
    if variables.n_cones:
        if costates is not None:
            primer = -variables.controls_of(model.rows(costates) @ model.jacobian)[:, 1:]
        cones = variables.controls_of(z).T
        columns = jacobian[:, variables.controls].reshape(len(jacobian), 4, -1)
        columns[:, 1:] += columns[:, :1] * (cones[1:] / (cones[0] + 1e-300))
        columns[:, 1:] *= cones[0] > 1e-6
        columns[:, 0] = 0.0
    softness = np.full(len(jacobian), 1e-12 * model.authority**2)
    projection = DenseProjection(variables, model.scale, jacobian, softness)
    best = None
    for _ in range(8):
        lifted.flights += 1
        x = variables.to_vector(z, primer)
        violation = program.violation(x)
        if best is not None and not violation < best[1]:
            break
        best = x, violation
        if not _GOAL < violation < 1.0:
            break
        rows = model.rows(_residual(lifted, program.flight(x), z))
        z = z.copy()
        z[: variables.n_cones] = 1.0  # The cone at full height is the ball that thrust must stay in.
        z, _ = projection.solve(z, np.zeros(len(z)), rows, np.zeros(len(rows)), 1e-4 * np.abs(rows).max())
        z = _without_dumping(lifted, z)
    assert best is not None
    return best


def _residual(lifted: Lifted, flight: Flight, z: Array) -> Array:
    """A flight's mismatches as defects of the segments at the cuts."""
    residual = np.zeros(lifted.rows.stop)
    for leg, shots, defects in zip(lifted.layout.legs, flight.shots, lifted.defects, strict=True):
        segment = min(leg.split.n_forward, leg.split.nseg - 1)
        residual[defects].reshape(-1, leg.n_states)[segment] = leg.split.sign[segment] * shots.mismatch[0]
    residual[lifted.rows] = lifted.boundary_rows(flight.outputs[0], z)
    return residual
