"""One step along the feasible set, by successive convexification. The step d of z solves

    minimise  g' d + (|d|^2 + |M d|^2 + |U d|^2) / (2 stride)   subject to  rows + J d = 0,  within the cones and boxes.

M measures how far the nodes move, and U is a quasi-Newton term. The stride grows and shrinks as a trust region does, by
how much of its promise a step keeps on an exact penalty function, after second-order corrections with the same J.
"""

import math

from ...native.algebra import copy, dot, fill, largest, scaled
from ...native.library import kernel
from ...transcription.boundary_kernels import add_slopes
from .condensed import condense
from .curvature import add_curvature_rows, forget, learn, record
from .model import correct, pose, price, scatter
from .points import Point, become, grouped_product
from .restoration import restore
from .shooting import FAST, find_fast_nodes, linearise
from .skyline import add_transposed
from .state import CONVERGED, RUNNING, STALLED, Solver, take_step
from .subproblem import factorise_rows, remove_normal_part

# A short step changes no variable by more than this many of its units. No stride is so many times longer than its.
SHORT_STEP, _LONGEST_STRIDE = 0.3, 2e3
_FLAT = 1e-20
_ATTEMPTS, _CORRECTIONS = 8, 5
# A step's quality is the share that it keeps of the gain that it promised.
_ACCEPTED, _POOR, _UNCORRECTED, _GOOD = 0.02, 0.25, 0.4, 0.6
# The stride's factor after a refused step, a poor one, a good one, and a good one that needed corrections.
_AFTER_REFUSED, _AFTER_POOR, _AFTER_GOOD, _AFTER_CORRECTED = 0.3, 0.6, 4.0, 2.0
# The merit is the Lagrangian plus this share of each segment's |costates| |residual|, which makes it an exact penalty.
# A high one finds better optima, but on a free grid it holds back the long steps that move the nodes.
_PENALTY, _FREE_GRID_PENALTY = 0.25, 0.07
# A penalty below this share of the promise needs no correction, and a correction must leave less than this of it.
_SMALL_PENALTY, _CORRECTED_PENALTY = 0.1, 0.8
# Of the subproblem, relative to the last step's length; the constraints get a share of that.
_ACCURACY, _CONSTRAINT_ACCURACY = 1e-2, 0.04
# The constraints are hard, but for this pull towards the last multipliers, which keeps the dual bounded.
_SOFTNESS = 1e-9
_CAUTION = 1e-4
# A step below this share of the last was solved too roughly; a promise below this share of the tolerance is nothing.
_NEGLIGIBLE = 0.1
# The residual is restored, to this share of itself, if it makes this share of the promise and is above this size.
_RESTORED, _CLOSING_SHARE, _WORTH_RESTORING = 1e-2, 0.5, 1e-8


@kernel
def begin_descent(solver: Solver, stride: float) -> None:
    """``stride`` is one that has served near the point, which saves the steps that would grow to it; or zero."""
    descent = solver.descent
    descent.stride, descent.last_length, descent.steps, descent.best_gain, descent.priced = stride, 1.0, 0, 0.0, False
    fill(descent.gains, 0.0, 3)
    forget(solver.memory)


@kernel
def step_down(solver: Solver, tolerance: float) -> int:
    """Returns a status. It has converged when its last steps together gain less than the tolerance."""
    descent, gains = solver.descent, solver.descent.gains
    status = _make_model(solver)
    if status != RUNNING:
        return status
    for attempt in range(_ATTEMPTS):
        quality = _try_step(solver)
        if quality > _ACCEPTED:
            _accept(solver, quality, attempt)
            count = solver.settings.last_steps
            return (
                CONVERGED
                if descent.steps >= count and gains[0] + gains[1] + gains[2] * (count - 2) < tolerance
                else RUNNING
            )
        if descent.length < _NEGLIGIBLE * descent.last_length:
            descent.last_length = descent.length
        elif abs(descent.promised) < _NEGLIGIBLE * tolerance:
            return CONVERGED if descent.stride >= descent.short_stride or gains[0] + gains[1] < tolerance else STALLED
        else:
            descent.stride *= _AFTER_REFUSED
            if attempt and _fails_on_old_defects(solver):
                return _restore_further(solver)
    return STALLED


@kernel
def _make_model(solver: Solver) -> int:
    shooting, descent, model, point = solver.shooting, solver.descent, solver.condensed.model, solver.point
    problem, subproblem, gradient = shooting.problem, model.subproblem, descent.gradient
    find_fast_nodes(shooting, point)
    linearise(shooting, point)
    condense(shooting, solver.condensed, point, solver.memory.patterns, solver.memory.n_patterns)
    if not model.authority < math.inf:
        return STALLED
    fill(gradient, 0.0, problem.size)
    add_slopes(problem.boundary, shooting.slopes, 0, 1.0, gradient, problem.variable_columns, 0)
    for i in range(problem.size):
        gradient[i] = (gradient[i] + descent.smoothing[i] * (2 * point.z[i] - 1)) * model.scale[i]
    factorise_rows(subproblem, model.n_constraints)
    if not descent.priced:
        scaled(descent.slope, -1.0, gradient, problem.size)
        remove_normal_part(subproblem, model.n_constraints, descent.slope)
        steepest = largest(descent.slope, problem.size)
        if steepest < _FLAT:
            return CONVERGED
        descent.short_stride, descent.priced = SHORT_STEP / steepest, True
        descent.stride = min(
            max(descent.stride, solver.settings.first_step / steepest), _LONGEST_STRIDE * descent.short_stride
        )
        scatter(problem, model, descent.costates, subproblem.direction)
    price(model, descent.multipliers, descent.costates)
    _find_slope(solver)
    learn(solver.memory, model, descent.slope)
    return RUNNING


@kernel
def _find_slope(solver: Solver) -> None:
    descent, model, size = solver.descent, solver.condensed.model, solver.shooting.problem.size
    slope, scale = descent.slope, model.scale
    copy(slope, descent.gradient, size)
    add_transposed(model.subproblem.matrix, model.n_constraints, slope, 1.0, descent.multipliers)
    for i in range(size):
        slope[i] /= scale[i]


@kernel
def _pose(solver: Solver) -> None:
    """The subproblem is the one above times the stride, and so are its multipliers."""
    descent, model, problem = solver.descent, solver.condensed.model, solver.shooting.problem
    subproblem, accuracy = model.subproblem, _ACCURACY * descent.last_length + 1e-12
    pose(problem, model, solver.point)
    add_curvature_rows(solver.memory, model, descent.stride)
    scaled(subproblem.wish, -descent.stride, descent.gradient, problem.size)
    price(model, subproblem.centre, descent.costates)
    for i in range(subproblem.n_rows):
        is_constraint = i < model.n_constraints
        subproblem.multipliers[i] = subproblem.centre[i] = (
            subproblem.centre[i] * descent.stride if is_constraint else 0.0
        )
        subproblem.softness[i] = _SOFTNESS * model.authority**2 if is_constraint else 1.0
        subproblem.tolerance[i] = accuracy * (_CONSTRAINT_ACCURACY * model.authority if is_constraint else 1.0)


@kernel
def _try_step(solver: Solver) -> float:
    """A step with second-order corrections, into ``trial``. Returns its quality."""
    descent, model, problem = solver.descent, solver.condensed.model, solver.shooting.problem
    subproblem, point, trial, count = model.subproblem, solver.point, solver.trial, model.n_constraints
    _pose(solver)
    take_step(solver, model, trial, _CAUTION, FAST)
    scaled(descent.multipliers, 1 / descent.stride, subproblem.multipliers, count)
    scatter(problem, model, descent.trial_costates, descent.multipliers)
    bent = dot(subproblem.moved[count:], subproblem.moved[count:], subproblem.n_rows - count)
    gain = (dot(subproblem.wish, subproblem.step, problem.size) - 0.5 * bent) / descent.stride
    gain -= dot(descent.multipliers, subproblem.moved, count)
    old_penalty, penalty = _penalty(solver, point), _penalty(solver, trial)
    start, merit = _lagrangian(solver, point) + old_penalty, _lagrangian(solver, trial) + penalty
    descent.promised, descent.length, descent.corrections = (
        gain + old_penalty,
        largest(subproblem.step, problem.size),
        0,
    )
    # The costates misprice a defect beyond what one segment's control can close, and the merit would run away.
    limit = max(model.authority, point.norm)
    while descent.corrections < _CORRECTIONS and 0 < _SMALL_PENALTY * descent.promised < penalty < math.inf:
        if start - merit > _UNCORRECTED * descent.promised and trial.norm < limit:
            break
        correct(problem, model, trial)
        take_step(solver, model, solver.corrected, _CAUTION, FAST)
        left = _penalty(solver, solver.corrected)
        if not left < _CORRECTED_PENALTY * penalty:
            break
        become(trial, solver.corrected)
        scaled(descent.multipliers, 1 / descent.stride, subproblem.multipliers, count)
        penalty, merit, descent.corrections = left, _lagrangian(solver, trial) + left, descent.corrections + 1
    return (start - merit) / descent.promised if descent.promised > 0 and trial.norm < limit else -1.0


@kernel
def _penalty(solver: Solver, point: Point) -> float:
    problem = solver.shooting.problem
    share = _FREE_GRID_PENALTY if problem.free_grid else _PENALTY
    size = grouped_product(problem, solver.descent.trial_costates, point.residual)
    return share * size if point.norm < math.inf else math.inf


@kernel
def _lagrangian(solver: Solver, point: Point) -> float:
    problem, z, smoothing = solver.shooting.problem, point.z, solver.descent.smoothing
    total = point.outputs[0] + dot(solver.descent.trial_costates, point.residual, problem.length)
    for i in range(problem.size):
        total += smoothing[i] * z[i] * (z[i] - 1)
    return total


@kernel
def _accept(solver: Solver, quality: float, attempt: int) -> None:
    descent, problem, gains = solver.descent, solver.shooting.problem, solver.descent.gains
    _find_slope(solver)
    record(problem, solver.memory, solver.point, solver.trial, descent.slope)
    become(solver.point, solver.trial)
    scatter(problem, solver.condensed.model, descent.costates, descent.multipliers)
    gains[0], gains[1], gains[2] = descent.promised, gains[0], gains[1]
    descent.steps, descent.best_gain = descent.steps + 1, max(descent.best_gain, descent.promised)
    descent.last_length = min(descent.length, 1.0)
    if quality < _POOR:
        descent.stride *= _AFTER_POOR
    elif quality > _GOOD and not attempt:
        growth = _AFTER_GOOD if descent.corrections < 2 else _AFTER_CORRECTED
        descent.stride = min(descent.stride * growth, _LONGEST_STRIDE * descent.short_stride)


@kernel
def _fails_on_old_defects(solver: Solver) -> bool:
    """A shorter stride will not help with those."""
    closing = grouped_product(solver.shooting.problem, solver.descent.trial_costates, solver.point.residual)
    is_large = solver.point.norm > _WORTH_RESTORING * solver.condensed.model.authority
    return is_large and closing > _CLOSING_SHARE * abs(solver.descent.promised)


@kernel
def _restore_further(solver: Solver) -> int:
    before = solver.point.norm
    become(solver.unrestored, solver.point)
    reached = restore(solver, _RESTORED * before / solver.condensed.model.authority)
    if not solver.point.norm < before:
        become(solver.point, solver.unrestored)
        return STALLED
    return RUNNING if reached else STALLED
