"""Multiple shooting: the residual at a point, and its derivatives.

Each segment starts from a node of its own, so all fly side by side, and an error stays in its segment.
"""

import math

from ...native.algebra import copy, dot, median, norm
from ...native.library import kernel
from ...native.records import Integers, Matrix, Record, Stack, Vector, call_entry
from ...propagation.compiled import evaluate
from ...propagation.course import vary_times
from ...propagation.stepping import NONE, Stepper, fly, whole_turns
from .paths import Paths
from .points import Point
from .problem import Problem

# Which segments start from the end of the one before: none, those at fast nodes, or all, as in the UDP.
LOOSE, FAST, WHOLE = range(3)

# A node is fast if the state changes this many times faster there than at the leg's median node.
_FAST_PACE = 2.0
_LONGEST_TIE = 3
_LARGEST_NORM = 1e10


class Shooting(Record):
    problem: Problem
    paths: Paths
    # The integrators: of the search, of the UDP, and of the derivatives.
    rough: Stepper
    exact: Stepper
    varying: Stepper
    # For each segment: whether it starts at a fast node; and room to work in.
    fast: Integers
    paces: Vector
    sorted_paces: Vector
    # The last linearisation: each segment's variations, also as one row; and the boundary's derivatives.
    variations: Stack
    flat_variations: Matrix
    slopes: Vector
    flights: int
    linearisations: int


@kernel
def shoot(shooting: Shooting, point: Point, tying: int) -> None:
    """Fly a point that has been placed, and find its residual. Tied nodes move to where they are reached."""
    problem, course, jobs = shooting.problem, shooting.problem.course, point.tied
    n, jobs.n_heads = course.n_states, 0
    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1]):
            backward = int(k >= course.cut[leg])
            copy(jobs.starts[k], point.nodes[k + leg + backward], n)
            jobs.spans[k, 0], jobs.spans[k, 1] = point.times[k + leg + backward], point.times[k + leg + 1 - backward]
            jobs.following[k] = course.following[k] if _is_tied(shooting, course.following[k], tying) else NONE
    for position in range(course.count):
        k = point.loose.heads[position]
        if course.previous[k] == NONE or not _is_tied(shooting, k, tying):
            jobs.heads[jobs.n_heads] = k
            jobs.n_heads += 1
    stepper = shooting.exact if tying == WHOLE else shooting.rough
    fly(stepper, jobs, point.ends)
    shooting.flights += 1

    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1]):
            target, defect = point.nodes[k + leg + int(k < course.cut[leg])], point.residual[k * problem.height :]
            difference(problem, leg, defect, point.ends[k], target)
            if jobs.following[k] != NONE:
                for i in range(n):
                    target[i] += defect[i]
                    defect[i] = 0.0
    if problem.n_path_rows:
        call_entry(shooting.paths.measure, shooting.paths, stepper, point)
        for k in range(course.count):
            for entry in range(k * problem.height + n, (k + 1) * problem.height):
                _add_slack(point, entry)
    rows = problem.length - problem.n_rows
    copy(point.residual[rows:], point.outputs[problem.first_row :], problem.n_rows)
    for row in range(rows + problem.n_equalities, problem.length):
        _add_slack(point, row)
    size = norm(point.residual, problem.length)
    point.norm = size if size < _LARGEST_NORM else math.inf


@kernel
def _is_tied(shooting: Shooting, k: int, tying: int) -> bool:
    return k != NONE and (tying == WHOLE or (tying == FAST and shooting.fast[k] != 0))


@kernel
def _add_slack(point: Point, row: int) -> None:
    """The slack of a row that is not active takes up all that it can."""
    if point.slacks[row] > 0:
        point.slacks[row] = max(-point.residual[row], 0.0)
    point.residual[row] += point.slacks[row]


@kernel
def difference(problem: Problem, leg: int, out: Vector, a: Vector, b: Vector) -> None:
    """Of two states, without whole turns where their count is open."""
    for i in range(problem.course.n_states):
        out[i] = a[i] - b[i]
    if problem.wrapped[leg] != NONE:
        out[problem.wrapped[leg]] -= whole_turns(out[problem.wrapped[leg]])


@kernel
def find_fast_nodes(shooting: Shooting, point: Point) -> float:
    """Returns the largest defect at one of them.

    Near a close approach, a small shift in time bends a node's path too much for a linear guess. Tied, the passage is
    flown in one piece.
    """
    course, jobs, paces, worst = shooting.problem.course, point.tied, shooting.paces, 0.0
    for leg in range(course.n_legs):
        first, last = course.first[leg], course.first[leg + 1]
        for k in range(first, last):
            evaluate(course.rates, course.rate, jobs.starts[k], jobs.pars[k], jobs.spans[k, 0])
            paces[k] = shooting.sorted_paces[k] = dot(course.rate, course.rate, course.n_states)
        threshold, run = _FAST_PACE**2 * median(shooting.sorted_paces[first:], last - first), 0
        for position in range(first, last):
            k = course.order[position]
            run = run + 1 if paces[k] > threshold and first < k < last - 1 else 0
            shooting.fast[k] = int(0 < run <= _LONGEST_TIE)
            if shooting.fast[k]:
                worst = max(
                    worst, norm(point.residual[course.previous[k] * shooting.problem.height :], course.n_states)
                )
    _put_slow_segments_first(shooting, point.loose.heads)
    return worst


@kernel
def _put_slow_segments_first(shooting: Shooting, order: Integers) -> None:
    """Those beside a fast node take the most steps, and would keep one lane busy after the others have ended."""
    course, front, back = shooting.problem.course, 0, shooting.problem.course.count
    for k in range(course.count):
        if shooting.fast[k] or _is_tied(shooting, course.following[k], FAST):
            order[front], front = k, front + 1
        else:
            order[back - 1], back = k, back - 1


@kernel
def linearise(shooting: Shooting, point: Point) -> None:
    problem, course, jobs = shooting.problem, shooting.problem.course, point.loose
    fly(shooting.varying, jobs, shooting.flat_variations)
    shooting.linearisations += 1
    evaluate(problem.boundary.slopes, shooting.slopes, point.arguments, point.arguments, 0.0)
    for leg in range(course.n_legs if problem.times_move else 0):
        for k in range(course.first[leg], course.first[leg + 1]):
            backward, variations = int(k >= course.cut[leg]), shooting.variations[k]
            vary_times(course, variations, backward, jobs.starts[k], point.ends[k], jobs.pars[k], jobs.spans[k])
    if problem.n_path_rows:
        call_entry(shooting.paths.vary, shooting.paths, shooting.varying, point)


@kernel
def add_control_slopes(problem: Problem, point: Point, k: int, to_inputs: Vector, row: Vector) -> None:
    """From a function's derivatives to a segment's inputs, add those to its controls."""
    n_inputs, n_controls = problem.course.n_inputs, problem.n_controls
    for i in range(n_inputs):
        if problem.steered:
            for j in range(n_controls):
                row[j] += to_inputs[i] * point.steered[k, n_inputs + i * n_controls + j]
        else:
            row[i] += to_inputs[i] * problem.gains[i]
