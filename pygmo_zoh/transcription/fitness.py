"""The fitness of decision vectors, as kernels. ``rows.py`` says what each row means."""

import math

from ..native.algebra import copy, dot, fill
from ..native.library import EVALUATION, kernel
from ..native.records import Integers, Matrix, Record, Vector
from ..propagation.compiled import Function, evaluate
from ..propagation.course import reaching
from ..propagation.legs import Shooting, shoot
from ..propagation.stepping import NONE, whole_turns
from .boundary_kernels import BoundaryCode, evaluate_boundary
from .grid_kernels import place_nodes
from .steering import Steering, steer_segments

# Every row of a point that cannot be flown. pygmo ranks by satisfied rows first, so none may be
# satisfied, and NaN would end Ipopt or reach SNOPT unchecked.
FAILED = 1e10


class Evaluation(Record):
    """A layout for one thread's kernels."""

    size: int
    n_rows: int
    # With a row for each case. The caller sets the first.
    x: Matrix
    outputs: Matrix
    fitness: Matrix
    shooting: Shooting
    boundary: BoundaryCode
    boundary_columns: Integers
    steering: Steering
    grid: int
    # For each leg, as in its plan. ``controlled`` is the number of the first such segment among all.
    nseg: Integers
    controlled: Integers
    first_end: Integers
    control_column: Integers
    grid_column: Integers
    wrapped: Integers
    coasts: Matrix
    # For each leg, its first row of each kind, or NONE.
    mismatch_row: Integers
    direction_row: Integers
    ordering_row: Integers
    path_row: Integers
    # The rows that are outputs of the boundary, and which.
    n_boundary_rows: int
    boundary_row: Integers
    boundary_output: Integers
    # The path's conditions, and their arguments: a state and a time.
    n_conditions: int
    path: Function
    point: Vector
    # Of the last case: each segment's steering, and each node's place in its grid.
    steered: Matrix
    fractions: Vector


@EVALUATION.entry
def evaluate_fitness(evaluation: Evaluation, cases: int) -> None:
    boundary, n_legs = evaluation.boundary, evaluation.shooting.course.n_legs
    for case in range(cases):
        for i in range(boundary.n_variables):
            boundary.arguments[i] = evaluation.x[case, evaluation.boundary_columns[i]]
        evaluate_boundary(boundary, evaluation.outputs[case])
        for leg in range(n_legs):
            _decode(evaluation, case, leg)
    shoot(evaluation.shooting, cases)
    for case in range(cases):
        fitness = evaluation.fitness[case]
        for i in range(evaluation.n_boundary_rows):
            fitness[evaluation.boundary_row[i]] = evaluation.outputs[case, evaluation.boundary_output[i]]
        for leg in range(n_legs):
            _leg_rows(evaluation, case, leg)
        if not (all_below(fitness, FAILED, evaluation.n_rows) and all_finite(evaluation.x[case], evaluation.size)):
            fill(fitness, FAILED, evaluation.n_rows)


@kernel
def _decode(evaluation: Evaluation, case: int, leg: int) -> None:
    """Give the shooting a leg's termini, inputs and times. A forced coast's inputs stay zero."""
    shooting, course, x = evaluation.shooting, evaluation.shooting.course, evaluation.x[case]
    n, nseg, k = course.n_states, evaluation.nseg[leg], evaluation.controlled[leg]
    ends, times = evaluation.outputs[case][evaluation.first_end[leg] :], shooting.times[case][leg:]
    copy(shooting.termini[case, leg], ends, 2 * n)
    pars, controls = shooting.jobs.pars[case * course.count + k :], x[evaluation.control_column[leg] :]
    steer_segments(evaluation.steering, evaluation.steered[k:], pars, controls, nseg)
    departure, span, variables = ends[2 * n], span_of(evaluation, case, leg), x[evaluation.grid_column[leg] :]
    times[course.first[leg]], times[course.first[leg + 1]] = departure, departure + ends[2 * n + 1]
    place_nodes(evaluation.grid, nseg, span, variables, evaluation.fractions[k + leg :], times[k:])
    for node in range(k, k + nseg + 1):
        times[node] += departure + evaluation.coasts[leg, 0]


@kernel
def _leg_rows(evaluation: Evaluation, case: int, leg: int) -> None:
    shooting, course, fitness = evaluation.shooting, evaluation.shooting.course, evaluation.fitness[case]
    mismatch, wrapped = shooting.mismatch[case, leg], evaluation.wrapped[leg]
    if wrapped != NONE:
        mismatch[wrapped] -= whole_turns(mismatch[wrapped])
    copy(fitness[evaluation.mismatch_row[leg] :], mismatch, course.n_states)
    times = shooting.times[case][evaluation.controlled[leg] + leg :]
    for k in range(evaluation.nseg[leg]):
        if evaluation.direction_row[leg] != NONE:
            direction = evaluation.x[case][evaluation.control_column[leg] + 4 * k + 1 :]
            fitness[evaluation.direction_row[leg] + k] = dot(direction, direction, 3) - 1.0
        if evaluation.ordering_row[leg] != NONE:
            fitness[evaluation.ordering_row[leg] + k] = times[k] - times[k + 1]
    if evaluation.path_row[leg] != NONE:
        for inner in range(course.first[leg + 1] - course.first[leg] - 1):
            take_node(evaluation, case, leg, inner)
            rows = fitness[evaluation.path_row[leg] + inner * evaluation.n_conditions :]
            evaluate(evaluation.path, rows, evaluation.point, evaluation.point, 0.0)


@kernel
def span_of(evaluation: Evaluation, case: int, leg: int) -> float:
    tof = evaluation.outputs[case, evaluation.first_end[leg] + 2 * evaluation.shooting.course.n_states + 1]
    return tof - (evaluation.coasts[leg, 0] + evaluation.coasts[leg, 1])


@kernel
def take_node(evaluation: Evaluation, case: int, leg: int, inner: int) -> int:
    """Make a leg's inner node the point, and return the leg's segment that ends there; at the cut, the forward one."""
    shooting, course = evaluation.shooting, evaluation.shooting.course
    node = course.first[leg] + inner + 1
    k = reaching(course.cut[leg], node)
    copy(evaluation.point, shooting.ends[case * course.count + k], course.n_states)
    evaluation.point[course.n_states] = shooting.times[case, node + leg]
    return k - course.first[leg]


@kernel
def all_below(values: Vector, limit: float, count: int) -> bool:
    """In size. NaN is not."""
    below = 0
    for i in range(count):
        below += abs(values[i]) < limit
    return below == count


@kernel
def all_finite(values: Vector, count: int) -> bool:
    return all_below(values, math.inf, count)
