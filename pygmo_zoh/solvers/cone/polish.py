"""From an iterate to a decision vector that the UDP itself finds feasible.

Newton's method with a frozen Jacobian on the UDP's own mismatch, at its own tolerance, on the surface of the cones.
"""

import math

from ...native.algebra import fill, largest, norm
from ...native.library import SOLVER, kernel
from ...propagation.stepping import NONE
from ...transcription.boundary_kernels import set_approximate
from .condensed import condense, move_condensed_nodes
from .model import Model, pose, unpack
from .points import Point, become, place
from .problem import Problem
from .shooting import WHOLE, linearise, shoot
from .skyline import row_of
from .state import Solver
from .subproblem import solve

# Far inside the tolerance, since flying the whole leg forward magnifies what is left at the cut.
_GOAL = 1e-11
_MOST_STEPS = 7
_SOFTNESS, _ACCURACY, _CAUTION = 1e-12, 1e-4, 1e-4
# A throttle below this stays where it is.
_COASTING = 1e-6


@SOLVER.entry
def polish(solver: Solver, relinearise: int) -> float:
    """Leaves the result in ``trial``, and returns its largest residual. The last model serves, unless told not to."""
    shooting, problem, model = solver.shooting, solver.shooting.problem, solver.condensed.model
    subproblem, best, trial = model.subproblem, solver.trial, solver.corrected
    if relinearise:
        linearise(shooting, solver.point)
        condense(shooting, solver.condensed, solver.point, solver.memory.patterns, 0)
    become(best, solver.point)
    stop_dumping(problem, best)
    set_approximate(problem.boundary, False)
    place(problem, best)
    shoot(shooting, best, WHOLE)
    _keep_to_surfaces(model, best)
    fill(subproblem.softness, _SOFTNESS * model.authority**2, model.n_constraints)
    for _ in range(_MOST_STEPS):
        if not _GOAL < best.norm < 1.0:
            break
        pose(problem, model, best)
        for cone in range(subproblem.n_cones):
            # The cone at full height is the ball that thrust must stay in.
            column = subproblem.matrix.cones[cone]
            subproblem.origin[column], subproblem.upper[column] = (
                subproblem.origin[column] + subproblem.upper[column],
                0.0,
            )
        fill(subproblem.tolerance, _ACCURACY * largest(subproblem.constants, model.n_constraints), model.n_constraints)
        solve(subproblem, _CAUTION)
        unpack(problem, model, best, trial)
        stop_dumping(problem, trial)
        place(problem, trial)
        move_condensed_nodes(shooting, solver.condensed, best, trial)
        shoot(shooting, trial, WHOLE)
        if not trial.norm < best.norm:
            break
        become(best, trial)
    return largest(best.residual, problem.length) if best.norm < math.inf else math.inf


@SOLVER.entry
def stop_dumping(problem: Problem, point: Point) -> None:
    """Lower each throttle to the thrust that it gives."""
    for k in range(problem.course.count if problem.has_cones else 0):
        if problem.segment_columns[k] != NONE:
            cone = point.z[problem.segment_columns[k] :]
            cone[0] = norm(cone[1:], 3)


@kernel
def _keep_to_surfaces(model: Model, point: Point) -> None:
    """Make each throttle's column a part of its thrust's."""
    matrix = model.subproblem.matrix
    for i in range(model.n_constraints):
        for cone in range(matrix.cones_before[matrix.first[i]], matrix.cones_before[matrix.last[i]]):
            own, entries = point.z[matrix.cones[cone] :], row_of(matrix, i)[matrix.cones[cone] - matrix.first[i] :]
            for axis in range(1, 4):
                entries[axis] = entries[axis] + entries[0] * own[axis] / own[0] if own[0] > _COASTING else 0.0
            entries[0] = 0.0
