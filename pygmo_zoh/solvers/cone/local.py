"""One whole local solve: restore feasibility, descend along the feasible set, and polish."""

from ...native.algebra import fill
from ...native.library import SOLVER, kernel
from ...propagation.stepping import NONE
from ...transcription.boundary_kernels import set_approximate
from .descent import begin_descent, step_down
from .points import become, place
from .restoration import NEAR_ENOUGH, restore
from .shooting import LOOSE, shoot
from .state import INFEASIBLE, ITERATION_LIMIT, RUNNING, Solver, must_stop

# The share of the propellant that is charged by the throttle's square, and the tolerance and steps for that.
_SMOOTHING, _SMOOTH_TOL, _SMOOTH_STEPS = 0.5, 2e-3, 30
_SHARP_FALL = 1 / 3
CHECKPOINT_STEPS = 10


@SOLVER.entry
def start(solver: Solver) -> None:
    """Fly the point, whose z and nodes are set. Its dates and slacks follow from those."""
    problem, point, late = solver.shooting.problem, solver.point, 0.0
    set_approximate(problem.boundary, not solver.settings.exact)
    place(problem, point)
    for date in range(problem.n_dates):
        column, late = problem.date_columns[date], late + point.outputs[problem.date_outputs[date]]
        point.z[column] = min(max(point.z[column] + late, problem.lower[column]), problem.upper[column])
    if problem.n_dates:
        place(problem, point)
    fill(point.slacks, 1.0, problem.length)
    shoot(solver.shooting, point, LOOSE)
    solver.stop = RUNNING


@SOLVER.entry
def prepare(solver: Solver) -> int:
    """All that comes before the descent. Returns a status."""
    if not restore(solver, NEAR_ENOUGH):
        return INFEASIBLE
    become(solver.first_checkpoint, solver.point)
    begin_descent(solver, 0.0)
    if solver.settings.smooth:
        _descend_smoothly(solver)
        begin_descent(solver, solver.descent.stride)
    solver.iterations = 0
    return RUNNING


@SOLVER.entry
def descend(solver: Solver, steps: int) -> int:
    """Take at most so many more steps. Returns a status."""
    for _ in range(steps):
        if solver.iterations == solver.settings.max_iterations:
            return ITERATION_LIMIT
        status = step_down(solver, solver.settings.tol * _stake(solver))
        if status != RUNNING:
            return status
        solver.iterations, solver.descending = solver.iterations + 1, True
        if solver.iterations % CHECKPOINT_STEPS == 0:
            become(solver.checkpoint, solver.next_checkpoint if solver.iterations > CHECKPOINT_STEPS else solver.point)
            become(solver.next_checkpoint, solver.point)
        if must_stop(solver):
            return solver.stop
    return RUNNING


@kernel
def _stake(solver: Solver) -> float:
    return max(abs(solver.point.outputs[0] + solver.settings.stake_offset), solver.settings.least_stake)


@kernel
def _descend_smoothly(solver: Solver) -> None:
    """On a blend of propellant and energy, where burns have soft edges.

    The burns of successive revolutions lock onto the segments of a coarse grid, which makes false optima. Soft ones
    can slide.
    """
    problem, descent, spans = solver.shooting.problem, solver.descent, solver.point.tied.spans
    for k in range(problem.course.count):
        if problem.segment_columns[k] != NONE:
            descent.smoothing[problem.segment_columns[k]] = _SMOOTHING * abs(
                problem.gains[0] * (spans[k, 1] - spans[k, 0])
            )
    for _ in range(_SMOOTH_STEPS):
        tolerance = _SMOOTH_TOL * _stake(solver)
        if must_stop(solver) or step_down(solver, tolerance) != RUNNING:
            break
        # This only prepares the real descent, so a sharp fall in the gains needs no steps to confirm it.
        if descent.steps and descent.gains[0] < _SHARP_FALL * min(tolerance, descent.best_gain):
            break
    fill(descent.smoothing, 0.0, problem.size)
