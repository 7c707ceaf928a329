"""A linear model of the residual: a subproblem, with what its rows and columns stand for.

It comes in two forms. ``banded.py`` keeps the node states as columns, and ``condensed.py`` eliminates them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Indices
from ...native.algebra import add, copy, dot, fill
from ...native.library import kernel
from ...native.records import Integers, Record, Vector
from ...propagation.stepping import NONE
from ...transcription.boundary_kernels import add_slopes
from .points import Point
from .problem import Problem
from .shooting import Shooting
from .skyline import row_of
from .subproblem import Subproblem, new_subproblem
from .variables import Variables

# A path entry's slack gives this much more easily than the unknowns move it, but at least this share of what others do.
_PATH_GIVE, _LEAST_GIVE = 10.0, 1e-8


class Model(Record):
    subproblem: Subproblem
    banded: bool
    # For each column: the entry of z that it moves, or NONE; and the unit of its step.
    unknown: Integers
    scale: Vector
    # The column of each of the boundary's variables, and the first of each segment's.
    variable_columns: Integers
    segment_columns: Integers
    # In the banded form, how many of its leg's times each segment has a copy of.
    n_copies: int

    # The constraints are the first rows. Each leg's lie together, and the boundary's between them. After those
    # fixed ones, the condensed form has the path entries that are near their bounds.
    n_constraints: int
    n_fixed: int
    leg_rows: Integers
    boundary_rows: Integers
    # Each stands for a weighted sum of a stretch of the residual: its start, its length, and where its weights are.
    residual_first: Integers
    residual_count: Integers
    weight_start: Integers
    weights: Vector
    # The residual entry whose slack it has, or NONE.
    slot: Integers

    # What a unit step of the controls can close.
    authority: float
    # The residual that the step is to close.
    defects: Vector


class Rows(NamedTuple):
    """Some rows' ranges of columns, and their stretches of the residual. A stretch of one has a weight of one."""

    first: Indices
    last: Indices
    residual_first: Indices
    residual_count: Indices


def output_ranges(variables: Variables, columns: Indices, size: int) -> tuple[Indices, Indices]:
    """For each of the boundary's outputs, the columns that it depends on; from ``size`` to 0 if there are none."""
    depends = variables.boundary.depends
    return np.where(depends, columns, size).min(axis=1), np.where(depends, columns + 1, 0).max(axis=1)


def new_model(
    variables: Variables, problem: Problem, widths: Indices, legs: list[Rows], spare_counts: Indices, n_copies: int = 0
) -> Model:
    """``widths`` counts each flown segment's columns, which begin with its controls.

    Spare rows span all columns, and each has room for the weights of a stretch of the length in ``spare_counts``.
    """
    variable_columns, segment_columns, size = variables.interleaved(widths)
    first, last = (each[problem.first_row :] for each in output_ranges(variables, variable_columns, size))
    entries = np.arange(problem.length - problem.n_rows, problem.length)
    own = Rows(np.minimum(first, last), last, entries, np.ones_like(entries))
    spare_rows = len(spare_counts)
    spare = Rows(0 * spare_counts, np.full(spare_rows, size), 0 * spare_counts, spare_counts)
    # A boundary row goes with the last stop that it depends on.
    stops = np.where(variables.boundary.depends[problem.first_row :], variables.stops, 0).max(axis=1, initial=0)
    places = [2 * stops, *(np.full(len(rows.first), 2 * leg + 1) for leg, rows in enumerate(legs))]
    order = np.argsort(np.concatenate([*places, np.full(spare_rows, 2 * len(legs) + 1)]), kind="stable")
    rows = Rows(*(np.concatenate(parts)[order] for parts in zip(own, *legs, spare, strict=True)))
    position = order.argsort()

    controls = segment_columns[variables.controlled, None] + np.arange(problem.n_controls)
    unknown = np.arange(size)
    if size != variables.size:
        unknown[:] = NONE
        unknown[controls], unknown[variable_columns] = variables.controls, variables.variable_columns
    on_path = (rows.residual_first % problem.height >= problem.course.n_states) & (rows.residual_count == 1)
    slot = np.where(on_path & (rows.residual_first < problem.length - problem.n_rows), rows.residual_first, NONE)
    slot[position[problem.n_equalities : problem.n_rows]] = entries[problem.n_equalities :]
    own_weights = np.where(rows.residual_count > 1, rows.residual_count, 0)
    weights = np.zeros(1 + own_weights.sum())
    weights[0] = 1.0
    return Model(
        subproblem=new_subproblem(rows.first, rows.last, controls[: len(controls) * problem.has_cones, 0].copy(), size),
        unknown=unknown,
        scale=np.zeros(size),
        variable_columns=variable_columns,
        segment_columns=segment_columns,
        n_copies=n_copies,
        n_constraints=len(order) - spare_rows,
        n_fixed=len(order) - spare_rows,
        leg_rows=position[np.cumsum([len(each) for each in places[:-1]])],
        boundary_rows=position[: problem.n_rows],
        residual_first=rows.residual_first,
        residual_count=rows.residual_count,
        weight_start=np.where(own_weights, 1 + np.cumsum(own_weights) - own_weights, 0),
        weights=weights,
        slot=slot,
        defects=np.zeros(problem.length),
    )


@kernel
def add_outputs(
    shooting: Shooting, model: Model, row: int, output: int, factors: Vector, count: int, sign: float
) -> None:
    """Add to a row the derivatives of a weighted sum of the boundary's outputs."""
    boundary, matrix = shooting.problem.boundary, model.subproblem.matrix
    for i in range(count):
        factor, entries = sign * factors[i], row_of(matrix, row)
        add_slopes(boundary, shooting.slopes, output + i, factor, entries, model.variable_columns, matrix.first[row])


@kernel
def begin_rows(shooting: Shooting, model: Model) -> None:
    """Empty the constraints, and fill in the boundary's."""
    matrix = model.subproblem.matrix
    fill(matrix.entries, 0.0, matrix.start[model.n_constraints])
    for row in range(shooting.problem.n_rows):
        add_outputs(shooting, model, model.boundary_rows[row], shooting.problem.first_row + row, model.weights, 1, 1.0)


@kernel
def column_squares(model: Model) -> Vector:
    """Of the fixed constraints. They last until the subproblem is solved."""
    matrix, squares = model.subproblem.matrix, model.subproblem.pulled
    fill(squares, 0.0, matrix.n_columns)
    for i in range(model.n_fixed):
        row, own = row_of(matrix, i), squares[matrix.first[i] :]
        for column in range(matrix.last[i] - matrix.first[i]):
            own[column] += row[column] * row[column]
    return squares


@kernel
def scale_columns(problem: Problem, model: Model, squares: Vector, effect: float, slack: float) -> None:
    """Give each of the boundary's variables a unit that has this effect, and put the first rows in the units."""
    subproblem, matrix = model.subproblem, model.subproblem.matrix
    for variable in range(problem.boundary.n_variables):
        column, unknown = model.variable_columns[variable], problem.variable_columns[variable]
        width = problem.upper[unknown] - problem.lower[unknown]
        model.scale[column] = min(effect / math.sqrt(squares[column] + 1e-60), width + 1e-30)
    for i in range(subproblem.n_rows):
        row, scale = row_of(matrix, i), model.scale[matrix.first[i] :]
        for column in range(matrix.last[i] - matrix.first[i]):
            row[column] *= scale[column]
        subproblem.give[i] = 0.0 if model.slot[i] == NONE else slack * slack
        if NONE < model.slot[i] < problem.length - problem.n_rows:
            size = dot(row, row, matrix.last[i] - matrix.first[i])
            subproblem.give[i] = _PATH_GIVE * size + _LEAST_GIVE * slack * slack


@kernel
def gather(model: Model, rows: Vector, residual: Vector) -> None:
    """What a residual is in the constraints' terms."""
    for i in range(model.n_constraints):
        weights = model.weights[model.weight_start[i] :]
        rows[i] = dot(weights, residual[model.residual_first[i] :], model.residual_count[i])


@kernel
def price(model: Model, multipliers: Vector, costates: Vector) -> None:
    """The inverse of :func:`scatter`. The fixed rows' weights are orthonormal, and a path entry is in no other row."""
    gather(model, multipliers, costates)
    for i in range(model.n_fixed, model.n_constraints):
        multipliers[i] = costates[model.slot[i]]


@kernel
def scatter(problem: Problem, model: Model, costates: Vector, multipliers: Vector) -> None:
    """The transpose of :func:`gather`."""
    fill(costates, 0.0, problem.length)
    for i in range(model.n_constraints):
        weights = model.weights[model.weight_start[i] :]
        add(costates[model.residual_first[i] :], multipliers[i], weights, model.residual_count[i])


@kernel
def pose(problem: Problem, model: Model, point: Point) -> None:
    """Set the subproblem to close a point's residual, with no wish and no guess at the multipliers."""
    subproblem = model.subproblem
    for column in range(subproblem.matrix.n_columns):
        unknown, lower, upper = model.unknown[column], -math.inf, math.inf
        if unknown != NONE:
            value, per_unit = point.z[unknown], 1 / model.scale[column]
            lower, upper = (problem.lower[unknown] - value) * per_unit, (problem.upper[unknown] - value) * per_unit
            subproblem.origin[column] = value * per_unit
        subproblem.lower[column], subproblem.upper[column], subproblem.wish[column] = lower, upper, 0.0
    for i in range(model.n_constraints):
        subproblem.first_slack[i] = 0.0 if model.slot[i] == NONE else point.slacks[model.slot[i]]
        subproblem.multipliers[i] = subproblem.centre[i] = 0.0
    subproblem.n_rows, subproblem.factor_serves_below = model.n_constraints, 0.0
    copy(model.defects, point.residual, problem.length)
    gather(model, subproblem.constants, point.residual)


@kernel
def correct(problem: Problem, model: Model, trial: Point) -> None:
    """A second-order correction: the next step is also to close what the last one left unforeseen."""
    subproblem = model.subproblem
    subproblem.factor_serves_below = math.inf if subproblem.factor_serves_below > 0 else 0.0
    add(model.defects, 1.0, trial.residual, problem.length)
    gather(model, subproblem.constants, trial.residual)
    add(subproblem.constants, -1.0, subproblem.moved, model.n_constraints)


@kernel
def unpack(problem: Problem, model: Model, point: Point, trial: Point) -> None:
    """Give the trial the subproblem's step from the point, with the nodes as they were."""
    subproblem, course = model.subproblem, problem.course
    copy(trial.z, point.z, problem.size)
    for node in range(course.count + course.n_legs):
        copy(trial.nodes[node], point.nodes[node], course.n_states)
    # An inequality that the model leaves out is not active.
    fill(trial.slacks, 1.0, problem.length)
    for column in range(subproblem.matrix.n_columns):
        unknown = model.unknown[column]
        if unknown != NONE:
            value = point.z[unknown] + model.scale[column] * subproblem.step[column]
            trial.z[unknown] = min(max(value, problem.lower[unknown]), problem.upper[unknown])
    for i in range(model.n_constraints):
        if model.slot[i] != NONE:
            trial.slacks[model.slot[i]] = subproblem.slack[i]
