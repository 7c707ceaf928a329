"""The derivatives of the fitness that was last evaluated, as kernels.

Each row is added up over all columns, and those of its pattern are then picked out.
"""

from ..native.algebra import add, fill, scaled
from ..native.library import EVALUATION, kernel
from ..native.records import Integers, Matrix, Record, Vector
from ..propagation.compiled import Function, evaluate
from ..propagation.course import seed_mismatch
from ..propagation.legs import Linearisation, cleared_weights, linearise, pull_mismatch, pull_weights
from ..propagation.stepping import NONE
from .boundary_kernels import add_slopes
from .fitness import FAILED, Evaluation, all_finite, span_of, take_node
from .grid_kernels import pull_nodes
from .steering import pull_controls


class Slopes(Record):
    evaluation: Evaluation
    linear: Linearisation
    # The sparsity pattern: where each row's entries begin, and the column and value of each.
    row_start: Integers
    column: Integers
    gradient: Vector
    dense: Vector
    of_boundary: Vector
    # The path's conditions, unless their rows are left out; and each one's derivatives to the point.
    n_conditions: int
    path: Function
    of_path: Matrix


@EVALUATION.entry
def evaluate_gradient(slopes: Slopes) -> None:
    evaluation, boundary = slopes.evaluation, slopes.evaluation.boundary
    count, flown = slopes.row_start[evaluation.n_rows], evaluation.fitness[0, 0] != FAILED
    if flown:
        linearise(slopes.linear)
        evaluate(boundary.slopes, slopes.of_boundary, boundary.arguments, boundary.arguments, 0.0)
        for i in range(evaluation.n_boundary_rows):
            _clear(slopes, evaluation.boundary_row[i])
            _add_output(slopes, evaluation.boundary_output[i], 1.0)
            _pick(slopes, evaluation.boundary_row[i])
        for leg in range(evaluation.shooting.course.n_legs):
            _flown_rows(slopes, leg)
            _direct_rows(slopes, leg)
    if not (flown and all_finite(slopes.gradient, count)):
        fill(slopes.gradient, 0.0, count)


@EVALUATION.entry
def pull_multipliers(slopes: Slopes, multipliers: Vector, jumps: Matrix) -> None:
    """Leave in the linearisation the derivatives, to every segment, of the weighted sum of the mismatches.

    ``jumps`` has for each segment more weights on its end state.
    """
    evaluation, course = slopes.evaluation, slopes.evaluation.shooting.course
    n = course.n_states
    linearise(slopes.linear)
    for leg in range(course.n_legs):
        weights, nseg = cleared_weights(slopes.linear, leg), course.first[leg + 1] - course.first[leg]
        for state in range(n):
            seed_mismatch(course, leg, state, n, weights)
            for k in range(nseg):
                weights[k * n + state] *= multipliers[evaluation.mismatch_row[leg] + state]
        for k in range(nseg):
            add(weights[k * n :], 1.0, jumps[course.first[leg] + k], n)
        pull_weights(slopes.linear, leg)


@EVALUATION.entry
def pull_segment(slopes: Slopes, leg: int, k: int, weights: Vector) -> None:
    """Add to ``dense`` the gradient of a function of one of a leg's segments, after :func:`evaluate_gradient`.

    ``weights`` are its derivatives to the segment's end state, to its inputs, and to the time of that end.
    """
    linear, course = slopes.linear, slopes.evaluation.shooting.course
    n, segment = course.n_states, course.first[leg] + k
    add(cleared_weights(linear, leg)[k * n :], 1.0, weights, n)
    pull_weights(linear, leg)
    add(linear.pulled[segment][n:], 1.0, weights[n:], course.n_inputs)
    linear.to_times[k + int(segment < course.cut[leg])] += weights[n + course.n_inputs]
    _add_variables(slopes, leg)


@kernel
def _flown_rows(slopes: Slopes, leg: int) -> None:
    evaluation, linear, course = slopes.evaluation, slopes.linear, slopes.evaluation.shooting.course
    n, conditions = course.n_states, slopes.n_conditions
    for state in range(n):
        pull_mismatch(linear, leg, state)
        _to_variables(slopes, leg, evaluation.mismatch_row[leg] + state)
    for inner in range(course.first[leg + 1] - course.first[leg] - 1 if conditions else 0):
        k = take_node(evaluation, 0, leg, inner)
        evaluate(slopes.path, slopes.of_path[0], evaluation.point, evaluation.point, 0.0)
        for i in range(conditions):
            add(cleared_weights(linear, leg)[k * n :], 1.0, slopes.of_path[i], n)
            pull_weights(linear, leg)
            linear.to_times[inner + 1] += slopes.of_path[i, n]
            _to_variables(slopes, leg, evaluation.path_row[leg] + inner * conditions + i)


@kernel
def _direct_rows(slopes: Slopes, leg: int) -> None:
    evaluation, gradient, nseg = slopes.evaluation, slopes.gradient, slopes.evaluation.nseg[leg]
    for k in range(nseg):
        if evaluation.direction_row[leg] != NONE:
            direction = evaluation.x[0][evaluation.control_column[leg] + 4 * k + 1 :]
            scaled(gradient[slopes.row_start[evaluation.direction_row[leg] + k] :], 2.0, direction, 3)
        if evaluation.ordering_row[leg] != NONE:
            # The flight time stands for the last node, and its column comes before the grid's.
            entries, last = gradient[slopes.row_start[evaluation.ordering_row[leg] + k] :], k == nseg - 1
            entries[0] = -1.0 if last or k == 0 else 1.0
            if k:
                entries[1] = -entries[0]


@kernel
def _to_variables(slopes: Slopes, leg: int, row: int) -> None:
    """Finish a row that has been pulled through a leg."""
    _clear(slopes, row)
    _add_variables(slopes, leg)
    _pick(slopes, row)


@kernel
def _add_variables(slopes: Slopes, leg: int) -> None:
    evaluation, linear, course = slopes.evaluation, slopes.linear, slopes.evaluation.shooting.course
    n, nseg, k, ends = course.n_states, evaluation.nseg[leg], evaluation.controlled[leg], evaluation.first_end[leg]
    first, last, to_times = course.first[leg], course.first[leg + 1], linear.to_times
    to_controls, to_grid = slopes.dense[evaluation.control_column[leg] :], slopes.dense[evaluation.grid_column[leg] :]
    pull_controls(evaluation.steering, evaluation.steered[k:], linear.pulled[k:], n, to_controls, nseg)
    span, fractions = span_of(evaluation, 0, leg), evaluation.fractions[k + leg :]
    to_span, to_departure = pull_nodes(evaluation.grid, nseg, span, fractions, to_times[k - first :], to_grid), 0.0
    for node in range(last - first + 1):
        to_departure += to_times[node]
    for i in range(2 * n):
        _add_output(slopes, ends + i, linear.to_termini[i])
    _add_output(slopes, ends + 2 * n, to_departure)
    _add_output(slopes, ends + 2 * n + 1, to_span + to_times[last - first] if k + nseg < last else to_span)


@kernel
def _add_output(slopes: Slopes, output: int, factor: float) -> None:
    boundary, columns = slopes.evaluation.boundary, slopes.evaluation.boundary_columns
    add_slopes(boundary, slopes.of_boundary, output, factor, slopes.dense, columns, 0)


@kernel
def _clear(slopes: Slopes, row: int) -> None:
    dense, column = slopes.dense, slopes.column
    for entry in range(slopes.row_start[row], slopes.row_start[row + 1]):
        dense[column[entry]] = 0.0


@kernel
def _pick(slopes: Slopes, row: int) -> None:
    gradient, dense, column = slopes.gradient, slopes.dense, slopes.column
    for entry in range(slopes.row_start[row], slopes.row_start[row + 1]):
        gradient[entry] = dense[column[entry]]
