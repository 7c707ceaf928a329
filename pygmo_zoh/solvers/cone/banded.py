"""The linear model with the node states kept, so that their steps can be damped. Its rows are the defects.

A flight time would reach every row of its leg, and fill the factor. So each segment has a copy of it, and of the
departure time where that matters, which a row ties to the next segment's. The segments keep their shares of time.
"""

import math

import numpy as np

from ...native.algebra import add, fill, scaled
from ...native.library import kernel
from ...propagation.stepping import NONE
from .model import Model, Rows, add_outputs, begin_rows, column_squares, new_model, output_ranges, scale_columns
from .points import Point, ends_index, useful_throttle
from .problem import Problem
from .shooting import Shooting, add_control_slopes
from .skyline import row_of
from .variables import Variables

# The step of a node state that costs as much as the full range of a control.
_NODE_SCALE = 0.5
# The same for the effect of one of the boundary's variables, or of a slack.
_BOUNDARY_SCALE = 0.2
# The steps of all of a time's copies together cost this share of its own.
_COPIES_COST = 0.1


def new_banded(variables: Variables, problem: Problem) -> Model:
    """A segment's columns are its controls, its copies and its right node. Its rows are its residual, then its ties."""
    course, n, height = problem.course, problem.course.n_states, problem.height
    path = variables.layout.rows.path
    copies = problem.times_move * (1 if course.autonomous and (path is None or path.autonomous) else 2)
    widths = np.full(course.count, width := problem.n_controls + copies + n)
    variable_columns, segment_columns, size = variables.interleaved(widths)
    lowest, highest = output_ranges(variables, variable_columns, size)
    legs = []
    for number, leg in enumerate(variables.layout.legs):
        segments = np.arange(course.first[number], course.first[number + 1])[:, None]
        own, low, high = segment_columns[segments], lowest[leg.ends], highest[leg.ends]
        first = own + np.r_[np.full(height, -n), problem.n_controls + np.arange(copies)]
        last = np.c_[first[:, :height] + n + width, first[:, height:] + width + 1]
        # At a leg's ends, the boundary's outputs stand in for a node, and for the copies that would come next.
        first[0, :height], last[-1] = own[0], own[-1] + width
        for segment, rows, outputs in (
            (0, slice(height), slice(n)),
            (-1, slice(height), slice(n, 2 * n)),
            (-1, slice(height, None), slice(2 * n + 2 - copies, None)),
        ):
            first[segment, rows] = np.minimum(first[segment, rows], low[outputs].min(initial=size))
            last[segment, rows] = np.maximum(last[segment, rows], high[outputs].max(initial=0))
        within = np.minimum(np.arange(height + copies), height - 1) + height * segments
        counts = np.tile(np.arange(height + copies) < height, len(segments)).astype(np.intp)
        legs.append(Rows(first.ravel(), last.ravel(), within.ravel(), counts))
    model = new_model(variables, problem, widths, legs, np.zeros(0, dtype=np.intp), copies)
    model.banded = True
    return model


@kernel
def band(shooting: Shooting, model: Model, point: Point) -> None:
    """Fill in the model from the last linearisation."""
    problem, course = shooting.problem, shooting.problem.course
    begin_rows(shooting, model)
    fill(model.scale, _NODE_SCALE, model.subproblem.matrix.n_columns)
    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1]):
            unit = min(useful_throttle(problem, point, k), 1.0)
            scaled(model.scale[model.segment_columns[k] :], unit, problem.control_sizes, problem.n_controls)
            for i in range(problem.height):
                _fill_row(shooting, model, point, leg, k, i)
    squares = column_squares(model)
    for leg in range(course.n_legs):
        for time in range(model.n_copies):
            effect = 1e-30
            for k in range(course.first[leg], course.first[leg + 1]):
                effect += squares[model.segment_columns[k] + problem.n_controls + time]
            _tie_copies(shooting, model, leg, time, math.sqrt(effect))
    model.subproblem.n_rows = model.n_constraints
    scale_columns(problem, model, column_squares(model), _BOUNDARY_SCALE, _BOUNDARY_SCALE)


@kernel
def first_row_of(problem: Problem, model: Model, leg: int, k: int) -> int:
    return model.leg_rows[leg] + (k - problem.course.first[leg]) * (problem.height + model.n_copies)


@kernel
def _fill_row(shooting: Shooting, model: Model, point: Point, leg: int, k: int, i: int) -> None:
    problem, course, matrix = shooting.problem, shooting.problem.course, model.subproblem.matrix
    n, row, slopes = course.n_states, first_row_of(problem, model, leg, k) + i, shooting.variations[k, i]
    entries, own = row_of(matrix, row), model.segment_columns[k] - matrix.first[row]
    if problem.segment_columns[k] != NONE:
        add_control_slopes(problem, point, k, slopes[n:], entries[own:])
    to_left, to_right, copies = slopes[n + course.n_inputs], slopes[n + course.n_inputs + 1], own + problem.n_controls
    if model.n_copies > 0:
        entries[copies] = to_left * point.stretch[k + leg] + to_right * point.stretch[k + leg + 1]
    if model.n_copies > 1:
        entries[copies + 1] = to_left + to_right
    for right in range(2):
        is_origin = right == int(k >= course.cut[leg])
        offset, factors = 0 if is_origin else i, slopes if is_origin else model.weights
        count, sign = n if is_origin else int(i < n), 1.0 if is_origin else -1.0
        if k == course.first[leg + right] - right:
            add_outputs(shooting, model, row, ends_index(problem, leg) + right * n + offset, factors, count, sign)
        else:
            add(entries[(copies + model.n_copies if right else own - n) + offset :], sign, factors, count)


@kernel
def _tie_copies(shooting: Shooting, model: Model, leg: int, time: int, effect: float) -> None:
    """Their rows weigh as much as the time's ``effect`` on all the defects, from which it then gets its unit."""
    problem, course, matrix = shooting.problem, shooting.problem.course, model.subproblem.matrix
    first, last = course.first[leg], course.first[leg + 1]
    for k in range(first, last):
        row, column = (
            first_row_of(problem, model, leg, k) + problem.height + time,
            model.segment_columns[k] + problem.n_controls + time,
        )
        entries = row_of(matrix, row)[column - matrix.first[row] :]
        model.scale[column] = _BOUNDARY_SCALE * math.sqrt((last - first) / _COPIES_COST) / effect
        entries[0] = effect
        if k < last - 1:
            entries[model.segment_columns[k + 1] - model.segment_columns[k]] = -effect
        else:
            output = ends_index(problem, leg) + 2 * course.n_states + 1 - time
            add_outputs(shooting, model, row, output, model.weights, 1, -effect)


@kernel
def move_banded_nodes(problem: Problem, model: Model, trial: Point) -> None:
    course = problem.course
    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1] - 1):
            step = model.subproblem.step[model.segment_columns[k] + problem.n_controls + model.n_copies :]
            add(trial.nodes[k + leg + 1], _NODE_SCALE, step, course.n_states)
