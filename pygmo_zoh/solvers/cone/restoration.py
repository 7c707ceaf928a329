"""From any guess to the feasible set, by Levenberg and Marquardt's method. A step d of z and the nodes solves

    minimise  |d|^2 + |residual + J d|^2 / damping   within the cones and boxes.

Far from feasibility it is the nodes' steps that must be kept short. Near it they need not be, and the condensed model
gives the same step for less.
"""

import math

from ...native.algebra import dot, fill, median
from ...native.library import SOLVER, kernel
from ...propagation.stepping import NONE
from .banded import band, first_row_of
from .condensed import condense
from .model import Model, correct, pose
from .points import become, useful_throttle
from .shooting import FAST, LOOSE, add_control_slopes, find_fast_nodes, linearise, shoot
from .state import Solver, must_stop, take_step

# Of the defect that one segment's control can close.
NEAR_ENOUGH = 1e-3
MOST_ITERATIONS = 50

# Of the residual's norm. It is less in proportion where a segment's control can close less than a weak one's.
_FIRST_DAMPING, _WEAK = 1e-3, 3e-3
_ATTEMPTS, _CORRECTIONS = 8, 2
# A step's quality is the share that it keeps of the fall that it promised.
_ACCEPTED, _POOR, _GOOD = 0.02, 0.4, 0.7
# The damping's factor after a refused step (times the attempt), and after a poor, a fair and a good one.
_AFTER_REFUSED, _AFTER_POOR, _AFTER_FAIR, _AFTER_GOOD = 4.0, 1.5, 0.5, 0.2
# The share of the damping for rows that must hold: at a tied node, between dates, and between a time's copies.
_FIRM = 1e-4
# Of the residual's norm: the subproblem's tolerance, the least promise, and a defect too small to fly again for.
_ACCURACY, _LEAST_PROMISE, _UNTORN = 3e-3, 1e-3, 1e-3
_FIRST_CAUTION, _LATER_CAUTION = 0.3, 1e-3


@SOLVER.entry
def restore(solver: Solver, goal: float) -> int:
    """Returns 1 if the residual has come down to ``goal`` times what a typical segment's control can close."""
    shooting, point, settings, norms = solver.shooting, solver.point, solver.settings, solver.norms
    damping, norms[0], banded = _FIRST_DAMPING * point.norm, point.norm, _is_far(solver)
    solver.descending = False
    for iteration in range(1, MOST_ITERATIONS + 1):
        if not point.norm < math.inf or must_stop(solver):
            return 0
        tying = _tie(solver)
        linearise(shooting, point)
        authority = _authority(solver)
        enough = goal * authority
        damping *= min(authority / _WEAK, 1.0) if iteration == 1 else 1.0
        if not point.norm > enough:
            return int(point.norm <= enough)
        quality = 0.0
        if not banded:
            condense(shooting, solver.condensed, point, solver.memory.patterns, 0)
            quality = _try_step(solver, solver.condensed.model, damping, tying)
            banded = not quality > _POOR
        if banded:
            band(shooting, solver.banded, point)
            for attempt in range(1, _ATTEMPTS + 1):
                quality = _try_step(solver, solver.banded, damping, tying)
                if quality > _ACCEPTED:
                    break
                damping *= _AFTER_REFUSED * attempt
        if not quality > _ACCEPTED:
            return 0
        is_good = quality > _GOOD and solver.descent.corrections < _CORRECTIONS
        damping *= _AFTER_POOR if quality < _POOR else _AFTER_GOOD if is_good else _AFTER_FAIR
        become(point, solver.trial)
        norms[iteration] = point.norm
        if point.norm <= enough:
            return 1
        if iteration >= settings.window and point.norm > settings.stall * norms[iteration + 1 - settings.window]:
            return 0
    return 0


@kernel
def _is_far(solver: Solver) -> bool:
    """Path entries do not count: the banded model would close them by tearing the path, and then mend that slowly."""
    problem, point, squares = solver.shooting.problem, solver.point, 0.0
    for k in range(problem.course.count if problem.n_path_rows else 0):
        entries = point.residual[k * problem.height + problem.course.n_states :]
        squares += dot(entries, entries, 2 * problem.n_path_rows)
    return point.norm**2 - squares > solver.settings.condensed_below**2


@kernel
def _tie(solver: Solver) -> int:
    """Tie the fast nodes, unless that tears the trajectory apart."""
    if find_fast_nodes(solver.shooting, solver.point) > _UNTORN * solver.point.norm:
        become(solver.trial, solver.point)
        shoot(solver.shooting, solver.trial, FAST)
        if not solver.trial.norm < solver.settings.tear * solver.point.norm:
            return LOOSE
        become(solver.point, solver.trial)
    return FAST


@kernel
def _authority(solver: Solver) -> float:
    """The defect that the median segment's control can close; NaN if one has no derivatives."""
    shooting, problem, row = solver.shooting, solver.shooting.problem, solver.condensed.spare
    n, effects, count, total = problem.course.n_states, shooting.sorted_paces, 0, 0.0
    for k in range(problem.course.count):
        if problem.segment_columns[k] != NONE:
            effect = 0.0
            for i in range(n):
                fill(row, 0.0, problem.n_controls)
                add_control_slopes(problem, solver.point, k, shooting.variations[k, i][n:], row)
                for j in range(problem.n_controls):
                    effect += (row[j] * problem.control_sizes[j]) ** 2
            effect *= min(useful_throttle(problem, solver.point, k), 1.0) ** 2
            effects[count], count, total = effect, count + 1, total + effect
    return math.sqrt(median(effects, count) / 3 + 1e-20) if total < math.inf else math.nan


@kernel
def _try_step(solver: Solver, model: Model, damping: float, tying: int) -> float:
    """A step with second-order corrections, into ``trial``. Returns its quality."""
    problem, subproblem, point, trial = solver.shooting.problem, model.subproblem, solver.point, solver.trial
    pose(problem, model, point)
    _soften(solver, model, damping, tying)
    fill(subproblem.tolerance, _ACCURACY * point.norm, model.n_constraints)
    take_step(solver, model, trial, _FIRST_CAUTION, tying)
    for i in range(model.n_constraints):
        subproblem.direction[i] = subproblem.softness[i] * subproblem.multipliers[i]
    left = math.sqrt(dot(subproblem.direction, subproblem.direction, model.n_constraints))
    promise, solver.descent.corrections = max(point.norm - left, _LEAST_PROMISE * point.norm), 0
    while solver.descent.corrections < _CORRECTIONS and 0 < trial.norm < math.inf:
        if point.norm - trial.norm > _GOOD * promise:
            break
        solver.descent.corrections += 1
        correct(problem, model, trial)
        take_step(solver, model, solver.corrected, _LATER_CAUTION, tying)
        if not solver.corrected.norm < trial.norm:
            break
        become(trial, solver.corrected)
    return (point.norm - trial.norm) / promise


@kernel
def _soften(solver: Solver, model: Model, damping: float, tying: int) -> None:
    problem, course, softness = solver.shooting.problem, solver.shooting.problem.course, model.subproblem.softness
    for i in range(model.n_constraints):
        softness[i] = damping if model.residual_count[i] else _FIRM * damping
    for date in range(problem.n_dates):
        softness[model.boundary_rows[problem.date_outputs[date] - problem.first_row]] = _FIRM * damping
    for leg in range(course.n_legs if model.banded and tying == FAST else 0):
        for k in range(course.first[leg], course.first[leg + 1]):
            if solver.shooting.fast[k]:
                fill(
                    softness[first_row_of(problem, model, leg, course.previous[k]) :], _FIRM * damping, course.n_states
                )
