"""Path constraints as entries of the residual, with slacks.

After its defect a segment has, for each path row, the row's value at the inner node that it reaches, as in the UDP; and
then each row's value at its summit, without the margin. A summit's derivatives are those at a fixed time, since the row
is level there. Few problems have any, so these kernels are a library of their own, which the solver calls by address.
"""

import numpy as np

from ...native.algebra import combine, copy, dot, fill
from ...native.library import PATHS, kernel
from ...native.records import Integers, Matrix, Record, Stack, Vector
from ...propagation.compiled import evaluate
from ...propagation.stepping import Stepper, fly, unflown_variations
from ...transcription.layout import Layout
from ...transcription.verdict import FLIGHT_TOLERANCE
from .points import Point
from .problem import Problem
from .summits import Summits, add_part, find_summits, new_summits, visit

# A leg's end may be fixed on a bound, and beyond it by rounding. One that can move has the boundary's rows.
_AT_TERMINUS = 0.5 * FLIGHT_TOLERANCE
# An entry is near if it is within so many times its last change of its bound; a summit between nodes, also within this.
_CHANGES, _NEAR_SUMMIT = 2.0, 0.05
_TOUCHING = 1e-6


class Paths(Record):
    problem: Problem
    summits: Summits
    # The addresses of :func:`measure` and :func:`vary`.
    measure: int
    vary: int
    margins: Vector
    # The shooting's variations; and those up to each summit, also as one row.
    variations: Stack
    partial: Stack
    flat_partial: Matrix
    # Laid out as the residual: the values at the last linearisation. NaN before the first.
    values: Vector
    # The entries that were near their bounds then, which alone the condensed model has.
    n_near: int
    near: Integers


def new_paths(layout: Layout, problem: Problem, variations: Stack) -> Paths:
    path, course = layout.rows.path, problem.course
    if path is None:
        return Paths(values=np.zeros(0))
    PATHS.prepare()
    partial = unflown_variations(layout.flow.equations)[None].repeat(course.count, axis=0)
    return Paths(
        problem=problem,
        summits=new_summits(path, course, course.n_inputs + len(layout.flow.constants)),
        measure=PATHS.address_of(measure),
        vary=PATHS.address_of(vary),
        margins=np.array([condition.margin / condition.size for condition in path.conditions]),
        variations=variations,
        partial=partial,
        flat_partial=partial.reshape(course.count, -1),
        values=np.full(problem.length, np.nan),
        near=np.zeros(problem.length, dtype=np.intp),
    )


@PATHS.entry
def measure(paths: Paths, stepper: Stepper, point: Point) -> None:
    """Fill in the path entries of a point that has been flown, but for their slacks."""
    problem, course, summits, m = paths.problem, paths.problem.course, paths.summits, paths.problem.n_path_rows
    find_summits(summits, stepper, point)
    for leg in range(course.n_legs):
        first, last, cut = course.first[leg], course.first[leg + 1], course.cut[leg]
        for k in range(first, last):
            entry = k * problem.height + course.n_states
            for row in range(m):
                place = point.summits[k, row, 0]
                node = k + (place if k < cut else 1 - place)
                allowance = paths.margins[row] + (0.0 if first < node < last else _AT_TERMINUS)
                point.residual[entry + row] = summits.finals[k, row] if k > cut or k < min(cut, last - 1) else -1.0
                point.residual[entry + m + row] = summits.heights[k, row] - allowance
                if not 0 < place < 1:
                    # The top has moved on to another segment, so nothing holds this one to its bound.
                    point.slacks[entry + m + row] = 1.0


@PATHS.entry
def vary(paths: Paths, stepper: Stepper, point: Point) -> None:
    """Add the path entries' rows to each segment's variations, and list the near entries."""
    problem, course, summits, jobs = paths.problem, paths.problem.course, paths.summits, point.loose
    n, m = course.n_states, problem.n_path_rows
    for row in range(m):
        summits.parts.n_heads = 0
        for k in range(course.count):
            if 0 < point.summits[k, row, 0] < 1:
                add_part(
                    summits, jobs, k, jobs.starts[k], jobs.spans[k, 0], point.summits[k, row, 1 + n], stepper.n_pars
                )
        fly(stepper, summits.parts, paths.flat_partial)
        for leg in range(course.n_legs):
            last, cut = course.first[leg + 1], course.cut[leg]
            for k in range(course.first[leg], last):
                own, summit = paths.variations[k], point.summits[k, row]
                visit(summits, summit[1:], summit[1 + n], jobs.pars[k])
                _fill_slopes(paths, point, k, int(k >= cut), row, summit[0], own[n + m + row])
                fill(own[n + row], 0.0, course.width)
                if k > cut or k < min(cut, last - 1):
                    visit(summits, point.ends[k], jobs.spans[k, 1], jobs.pars[k])
                    _fill_slopes(paths, point, k, int(k >= cut), row, 1.0, own[n + row])
    _list_near(paths, point)


@kernel
def _fill_slopes(paths: Paths, point: Point, k: int, backward: int, row: int, place: float, out: Vector) -> None:
    """Of a row at a place in a segment, which has just been visited."""
    course, jobs, slope, rate = paths.problem.course, point.loose, paths.summits.slope[row], paths.summits.rate[row]
    n, times = course.n_states, out[course.n_states + course.n_inputs :]
    if place > 0:
        combine(out, slope, paths.partial[k] if place < 1 else paths.variations[k], n, course.width)
    else:
        fill(out, 0.0, course.width)
        copy(out, slope, n)
    evaluate(course.rates, course.rate, jobs.starts[k], jobs.pars[k], jobs.spans[k, 0])
    times[backward] = (0.0 if place > 0 else rate) - dot(out, course.rate, n)
    times[1 - backward] = 0.0 if place < 1 else rate


@kernel
def _list_near(paths: Paths, point: Point) -> None:
    """Those on their bounds come first. A summit at a node is left to the node's entry."""
    problem, m, paths.n_near = paths.problem, paths.problem.n_path_rows, 0
    for is_clear in range(2):
        count = 0
        for k in range(problem.course.count):
            for i in range(2 * m):
                entry = (k + 1) * problem.height - 2 * m + i
                value, slack = point.residual[entry] - point.slacks[entry], point.slacks[entry]
                if int(slack > 0) == is_clear:
                    reach, change = _TOUCHING if i < m else _NEAR_SUMMIT, abs(value - paths.values[entry])
                    if (slack < reach or slack < _CHANGES * change) and (i < m or 0 < point.summits[k, i - m, 0] < 1):
                        paths.near[paths.n_near + count], count = entry, count + 1
                    paths.values[entry] = value
        _thin_out(paths, count)


@kernel
def _thin_out(paths: Paths, count: int) -> None:
    """Take in the next entries of the list; or if they do not fit, the highest of each stretch of them."""
    near, room = paths.near[paths.n_near :], min(paths.problem.most_near - paths.n_near, count)
    for stretch in range(room):
        best = near[stretch * count // room]
        for i in range(stretch * count // room, (stretch + 1) * count // room):
            best = near[i] if paths.values[near[i]] > paths.values[best] else best
        near[stretch] = best
    paths.n_near += room
