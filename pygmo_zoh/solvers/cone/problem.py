"""A mission as cone descent's kernels see it:

    minimise f(z)  subject to  residual(z, nodes) = 0,  z in cones and boxes.

The *residual* has each segment's miss of the node that it aims at, its defect, with any entries for path
constraints (``paths.py``); and then the boundary's rows. An inequality includes a slack.
"""

import numpy as np

from ...dynamics.custom import BoxedControls
from ...dynamics.propulsion import Engine, Sail
from ...native.records import Integers, Matrix, Record, Vector
from ...propagation.course import Course, new_course
from ...propagation.stepping import NONE
from ...transcription.boundary_kernels import BoundaryCode
from ...transcription.steering import Steering, new_steering
from .variables import Variables

# The most that one segment usefully changes the speed by, in scaled units.
LARGEST_KICK = 0.1
# A path entry in the condensed model spans all segments. It has at most so many, and fewer as the segments grow.
_MOST_NEAR, _FEWEST_NEAR, _NEAR_TIMES_SEGMENTS = 1024, 64, 1_000_000


class Problem(Record):
    course: Course
    boundary: BoundaryCode
    # Of z: its length, its bounds, and where each of the boundary's variables and each segment's controls are in it.
    size: int
    lower: Vector
    upper: Vector
    variable_columns: Integers
    segment_columns: Integers
    # The column of each date between legs, and the output that ties it to the one before.
    n_dates: int
    date_columns: Integers
    date_outputs: Integers

    n_controls: int
    has_cones: bool
    # The inputs are the controls times the gains, unless they are steered.
    gains: Vector
    steered: bool
    steering: Steering
    # A typical change of each control, unless its bounds may be far wider than the values in use.
    control_sizes: Vector
    loose_bounds: bool
    # How long an engine takes to give the largest kick; infinite for other kinds.
    longest_burn: float

    free_grid: bool
    # Whether any node's time can change.
    times_move: bool
    # For each leg: its forced coasts, and the state that need only match up to whole turns, or NONE.
    coasts: Matrix
    wrapped: Integers

    # Of the residual: its length, each segment's entries, and how many of those are the model's own states.
    length: int
    height: int
    n_model: int
    # How many path rows there are, and how many of their entries the condensed model has room for.
    n_path_rows: int
    most_near: int
    # Of the boundary's rows: their number, the output that is the first, and how many are equalities.
    n_rows: int
    first_row: int
    n_equalities: int


def new_problem(variables: Variables) -> Problem:
    layout, boundary, propulsion = variables.layout, variables.boundary, variables.propulsion
    course, legs = new_course(layout.flow, [leg.split for leg in layout.legs]), layout.legs
    n_rows = len(boundary.depends) - layout.first_row
    movable = boundary.depends & (boundary.lower < boundary.upper)
    n_path_rows = len(layout.rows.path.conditions) if layout.rows.path else 0
    height, room = course.n_states + 2 * n_path_rows, max(_NEAR_TIMES_SEGMENTS // course.count, _FEWEST_NEAR)
    problem = Problem(
        course=course,
        boundary=boundary.for_kernels(),
        size=variables.size,
        lower=variables.bounds[0],
        upper=variables.bounds[1],
        variable_columns=variables.variable_columns,
        segment_columns=variables.segment_columns,
        n_dates=len(variables.dates),
        date_columns=variables.variable_columns[variables.dates[:, 0]],
        date_outputs=layout.first_row + variables.dates[:, 1],
        n_controls=len(propulsion.names),
        has_cones=variables.has_cones,
        gains=propulsion.full_inputs if isinstance(propulsion, Engine) else np.ones(course.n_inputs),
        steered=isinstance(propulsion, Sail),
        control_sizes=variables.control_sizes,
        loose_bounds=isinstance(propulsion, BoxedControls),
        longest_burn=LARGEST_KICK / propulsion.thrust if isinstance(propulsion, Engine) else np.inf,
        free_grid=variables.free_grid,
        times_move=variables.free_grid or any(movable[leg.ends][-2:].any() for leg in legs),
        coasts=np.array([leg.coasts for leg in legs], dtype=float),
        wrapped=np.array([NONE if leg.wrapped is None else leg.wrapped for leg in legs]),
        length=course.count * height + n_rows,
        height=height,
        n_model=len(layout.mission.dynamics.model.states),
        n_path_rows=n_path_rows,
        most_near=min(2 * n_path_rows * course.count, _MOST_NEAR, room),
        n_rows=n_rows,
        first_row=layout.first_row,
        n_equalities=variables.n_equalities,
    )
    if problem.steered:
        problem.steering = new_steering(propulsion)
    return problem
