"""The linear model with the node states eliminated, which is Bock and Plitt's condensing.

A leg keeps one row for each state: its mismatch at the cut, in an orthonormal basis of the defects. So the rows' norm
is that of the least defects that explain them. An unstable direction, or a longitude after many revolutions, is cheap
to correct and counts for little. Each path entry that is near its bound adds a row.
"""

import math

import numpy as np

from ...native.algebra import add, copy, dot, fill, norm, scaled
from ...native.library import kernel
from ...native.records import Matrix, Record, Vector
from ...propagation.course import pull, push, reaching, seed_mismatch
from ...propagation.stepping import NONE
from .model import Model, Rows, add_outputs, begin_rows, column_squares, new_model, output_ranges, scale_columns
from .points import Point, ends_index, useful_throttle
from .problem import Problem
from .shooting import Shooting, add_control_slopes, difference
from .skyline import row_of
from .variables import Variables

# A variable of the boundary gets this much more say than all the controls have in one direction; a slack, this.
_BOUNDARY_SAY, _SLACK_SAY = 2.0, 10.0
_SHARE_SCALE, _LEAST_SHARE = 0.3, 0.05
# Of a segment's duration against the mean, and of a control's unit against its range.
_LEAST_DURATION, _LEAST_CONTROL = 1e-3, 1e-3
# Gram-Schmidt runs twice if it leaves less than this share of a vector.
_CANCELLATION = 1e-4


class Condensed(Record):
    model: Model
    # Room to work in: a row of variations for each segment, a vector like the residual, and one more such row.
    pulled: Matrix
    changes: Vector
    spare: Vector


def new_condensed(variables: Variables, problem: Problem, spare_rows: int) -> Condensed:
    course, size = problem.course, variables.size
    widths = (problem.n_controls + problem.free_grid) * variables.controlled
    lowest, highest = output_ranges(variables, variables.variable_columns, size)
    legs = []
    for number, leg in enumerate(variables.layout.legs):
        own = variables.segment_columns[course.first[number] : course.first[number + 1]][leg.controlled]
        first, last = lowest[leg.ends].min(initial=own[0]), highest[leg.ends].max(initial=own[-1] + widths.max())
        row = [first, last, course.first[number] * problem.height, leg.split.nseg * problem.height]
        legs.append(Rows(*np.array(row)[:, None].repeat(course.n_states, axis=1)))
    longest = np.diff(course.first).max() * problem.height
    return Condensed(
        model=new_model(variables, problem, widths, legs, np.repeat([longest, 0], [problem.most_near, spare_rows])),
        pulled=np.zeros((course.count, course.width)),
        changes=np.zeros(problem.length),
        spare=np.zeros(course.width),
    )


@kernel
def condense(shooting: Shooting, condensed: Condensed, point: Point, patterns: Matrix, n_patterns: int) -> None:
    """Fill in the model from the last linearisation.

    A pattern is a displacement of all inner nodes, laid out as the defects of the segments that reach them. For each,
    a row after the constraints tells how far a step moves the nodes along it.
    """
    course, model, height = shooting.problem.course, condensed.model, shooting.problem.height
    matrix, n = model.subproblem.matrix, course.n_states
    model.n_constraints = model.n_fixed + shooting.paths.n_near
    begin_rows(shooting, model)
    fill(row_of(matrix, model.n_constraints), 0.0, n_patterns * matrix.n_columns)
    for leg in range(course.n_legs):
        basis, count = model.leg_rows[leg], model.residual_count[model.leg_rows[leg]]
        for state in range(n):
            row = basis + state
            weights = model.weights[model.weight_start[row] :]
            fill(weights, 0.0, count)
            seed_mismatch(course, leg, state, height, weights)
            _add_derivatives(shooting, condensed, point, leg, weights, row)
            before = norm(weights, count)
            _orthogonalise(model, basis, state, weights, row)
            if norm(weights, count) < _CANCELLATION * before:
                _orthogonalise(model, basis, state, weights, row)
            factor = 1 / norm(weights, count)
            scaled(weights, factor, weights, count)
            scaled(row_of(matrix, row), factor, row_of(matrix, row), matrix.last[row] - matrix.first[row])
        for pattern in range(n_patterns):
            copy(condensed.changes, patterns[pattern][course.first[leg] * height :], count)
            _add_derivatives(shooting, condensed, point, leg, condensed.changes, model.n_constraints + pattern)
            _orthogonalise(model, basis, n, condensed.changes, model.n_constraints + pattern)
    _add_path_rows(shooting, condensed, point)
    model.subproblem.n_rows = model.n_constraints + n_patterns
    _choose_scale(shooting.problem, model, point, condensed.spare)


@kernel
def _add_path_rows(shooting: Shooting, condensed: Condensed, point: Point) -> None:
    """Orthogonal to its leg's rows, each is blind to the defects that a step leaves."""
    problem, course, model = shooting.problem, shooting.problem.course, condensed.model
    subproblem = model.subproblem
    for row in range(model.n_constraints, model.n_fixed + problem.most_near):
        # These now serve for curvature, and must keep nothing of the path entries that they were.
        model.slot[row] = NONE
        subproblem.constants[row] = subproblem.give[row] = subproblem.first_slack[row] = 0.0
    for row in range(model.n_fixed, model.n_constraints):
        entry, weights = shooting.paths.near[row - model.n_fixed], model.weights[model.weight_start[row] :]
        leg = 0
        while entry >= course.first[leg + 1] * problem.height:
            leg += 1
        basis = model.leg_rows[leg]
        model.residual_first[row], model.residual_count[row] = model.residual_first[basis], model.residual_count[basis]
        model.slot[row], subproblem.held[row] = entry, point.slacks[entry] == 0
        fill(weights, 0.0, model.residual_count[row])
        weights[entry - model.residual_first[row]] = 1.0
        _add_derivatives(shooting, condensed, point, leg, weights, row)
        _orthogonalise(model, basis, course.n_states, weights, row)


@kernel
def _add_derivatives(
    shooting: Shooting, condensed: Condensed, point: Point, leg: int, weights: Vector, row: int
) -> None:
    """Add to a row the derivatives to z of a weighted sum of a leg's results. The weights become total ones."""
    problem, course, model, pulled = shooting.problem, shooting.problem.course, condensed.model, condensed.pulled
    n, first, last, ends = course.n_states, course.first[leg], course.first[leg + 1], ends_index(problem, leg)
    entries, offset = row_of(model.subproblem.matrix, row), model.subproblem.matrix.first[row]
    pull(course, leg, shooting.variations, problem.height, weights, pulled)
    for right in range(2):
        k = last - 1 if right else first
        is_origin = right == int(k >= course.cut[leg])
        factors = pulled[k] if is_origin else weights[(k - first) * problem.height :]
        add_outputs(shooting, model, row, ends + right * n, factors, n, 1.0 if is_origin else -1.0)
    to_departure = to_tof = 0.0
    for k in range(first, last):
        to_left, to_right = pulled[k, n + course.n_inputs], pulled[k, n + course.n_inputs + 1]
        to_departure += to_left + to_right
        to_tof += to_left * point.stretch[k + leg] + to_right * point.stretch[k + leg + 1]
    condensed.spare[0], condensed.spare[1] = to_departure, to_tof
    add_outputs(shooting, model, row, ends + 2 * n, condensed.spare, 2, 1.0)
    # To the times of all nodes after a segment, which a larger share puts off.
    to_later = to_departure
    for k in range(first, last):
        column = problem.segment_columns[k]
        to_later -= pulled[k, n + course.n_inputs]
        if column != NONE:
            add_control_slopes(problem, point, k, pulled[k][n:], entries[column - offset :])
            if problem.free_grid:
                entries[column - offset + problem.n_controls] += point.pace[leg] * (to_later - to_tof)
        to_later -= pulled[k, n + course.n_inputs + 1]


@kernel
def _orthogonalise(model: Model, basis: int, n_basis: int, weights: Vector, row: int) -> None:
    """Take out of the weights, and of their row, what lies along some of a leg's rows."""
    matrix, count = model.subproblem.matrix, model.residual_count[basis]
    entries = row_of(matrix, row)[matrix.first[basis] - matrix.first[row] :]
    for other in range(basis, basis + n_basis):
        theirs = model.weights[model.weight_start[other] :]
        along = dot(weights, theirs, count)
        add(weights, -along, theirs, count)
        add(entries, -along, row_of(matrix, other), matrix.last[basis] - matrix.first[basis])


@kernel
def _choose_scale(problem: Problem, model: Model, point: Point, sizes: Vector) -> None:
    """A longer segment's controls take shorter steps, so that a step's length is a norm of the control's history."""
    course, columns, squares = problem.course, problem.segment_columns, column_squares(model)
    count, total, effect = 0, 0.0, 0.0
    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1]):
            if columns[k] != NONE:
                count, total = count + 1, total + point.times[k + leg + 1] - point.times[k + leg]
    for j in range(problem.n_controls):
        size = problem.control_sizes[j]
        if problem.loose_bounds:
            in_use = 0.0
            for k in range(course.count):
                in_use = max(in_use, abs(point.z[columns[k] + j]) if columns[k] != NONE else 0.0)
            size = min(size, in_use + _LEAST_CONTROL * size)
        sizes[j] = size
    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1]):
            if columns[k] != NONE:
                duration = (point.times[k + leg + 1] - point.times[k + leg]) * count / total
                scale, factor = model.scale[columns[k] :], 1 / math.sqrt(max(duration, _LEAST_DURATION))
                for j in range(problem.n_controls):
                    scale[j] = min(factor * sizes[j], useful_throttle(problem, point, k))
                    effect += squares[columns[k] + j] * scale[j] * scale[j]
                if problem.free_grid:
                    share = point.z[columns[k] + problem.n_controls]
                    longest = problem.longest_burn / (point.pace[leg] * abs(point.z[columns[k]]) + 1e-30)
                    scale[problem.n_controls] = min(_SHARE_SCALE * math.sqrt(max(share, _LEAST_SHARE)), longest)
    model.authority = math.sqrt(effect / 3) + 1e-30
    scale_columns(problem, model, squares, _BOUNDARY_SAY * model.authority, _SLACK_SAY * model.authority)


@kernel
def move_condensed_nodes(shooting: Shooting, condensed: Condensed, point: Point, trial: Point) -> None:
    """Move a placed trial's inner nodes so as to close the defects.

    What its z cannot close is left spread over the segments, as thinly as possible.
    """
    problem, course, model = shooting.problem, shooting.problem.course, condensed.model
    n, n_inputs, height, moved, changes = (
        course.n_states,
        course.n_inputs,
        problem.height,
        condensed.spare,
        condensed.changes,
    )
    for leg in range(course.n_legs):
        first, last, cut, basis = course.first[leg], course.first[leg + 1], course.cut[leg], model.leg_rows[leg]
        copy(changes, model.defects[first * height :], (last - first) * height)
        for k in range(first, last):
            for j in range(n_inputs):
                moved[j] = trial.tied.pars[k, j] - point.tied.pars[k, j]
            for right in range(2):
                moved[n_inputs + right] = trial.times[k + leg + right] - point.times[k + leg + right]
            for i in range(n):
                changes[(k - first) * height + i] += dot(shooting.variations[k, i][n:], moved, n_inputs + 2)
        for right in range(2):
            k = last - 1 if right else first
            difference(problem, leg, moved, trial.nodes[k + leg + right], point.nodes[k + leg + right])
            for i in range(n):
                is_origin = right == int(k >= cut)
                changes[(k - first) * height + i] += (
                    dot(shooting.variations[k, i], moved, n) if is_origin else -moved[i]
                )
        for row in range(basis, basis + n):
            weights, count = model.weights[model.weight_start[row] :], model.residual_count[row]
            add(changes, -dot(changes, weights, count), weights, count)
        push(course, leg, shooting.variations, height, changes)
        for node in range(first + 1, last):
            add(trial.nodes[node + leg], 1.0, changes[(reaching(cut, node) - first) * height :], n)
