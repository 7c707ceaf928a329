"""Each segment's summit: where along it a path row is highest.

The rows and their rates are sampled at every Taylor step, and those are short where the state changes fast. A rise
followed by a fall brackets a maximum, which cubic Hermite interpolation then finds. A *place* in a segment runs from 0,
where it is flown from, to 1.
"""

import math

import numpy as np

from ...native.algebra import copy, dot
from ...native.library import kernel
from ...native.records import Matrix, Record, Stack, Vector
from ...propagation.compiled import Function, evaluate, for_kernels, lanes
from ...propagation.course import Course
from ...propagation.stepping import (
    NONE,
    Jobs,
    Stepper,
    clear_lanes,
    fly,
    free_lane,
    has_ended,
    has_overshot,
    limit_steps,
    step_lanes,
    take_next_job,
)
from ...transcription.path import Path
from .points import Point

# A formula may change faster than the state does, so a segment and a leg get at least so many samples.
_PER_SEGMENT, _PER_LEG = 2, 160
_MOST_LOOKS = 4
# A look that expects to climb less than this is not taken.
_LEVEL = 1e-13
# A sample is a place, a row's value and its rate along the segment, then the state and the time.
_PLACE, _VALUE, _RISE, _STATE = range(4)


class Summits(Record):
    course: Course
    n_rows: int
    values: Function
    slopes: Function
    # The longest step, as a share of a segment.
    reach: float
    # At the last point: its state and time, and each row's value, derivatives and rate in time.
    point: Vector
    value: Vector
    slope: Matrix
    rate: Vector
    # For each lane and row, the last sample; and one more.
    last: Stack
    sample: Vector
    # For each segment and row: its value at the end and at the summit, and the samples on both sides of that.
    finals: Matrix
    heights: Matrix
    before: Stack
    after: Stack
    # Parts of segments to fly, and where they end.
    parts: Jobs
    reached: Matrix


def new_summits(path: Path, course: Course, n_pars: int) -> Summits:
    count, n, rows = course.count, course.n_states, len(path.conditions)
    width, shortest = _STATE + n + 1, int(np.diff(course.first).min())
    return Summits(
        course=course,
        n_rows=rows,
        values=for_kernels(path.compiled_values),
        slopes=for_kernels(path.compiled_slopes),
        reach=(1 + 1e-9) / max(_PER_SEGMENT, math.ceil(_PER_LEG / shortest)),
        point=np.zeros(n + 1),
        slope=np.zeros((rows, n + 1)),
        last=np.zeros((lanes(), rows, width)),
        sample=np.zeros(width),
        parts=Jobs(
            heads=np.arange(count),
            following=np.full(count, NONE),
            starts=np.zeros((count, n)),
            pars=np.zeros((count, n_pars)),
            spans=np.zeros((count, 2)),
        ),
        reached=np.zeros((count, n)),
        **{name: np.zeros(rows) for name in ("value", "rate")},
        **{name: np.zeros((count, rows)) for name in ("finals", "heights")},
        **{name: np.zeros((count, rows, width)) for name in ("before", "after")},
    )


@kernel
def find_summits(summits: Summits, stepper: Stepper, point: Point) -> None:
    """Of a point that has been flown. Each row's height stays here; its place, state and time go to the point."""
    _scan(summits, stepper, point.loose)
    for row in range(summits.n_rows):
        for _ in range(_MOST_LOOKS):
            _look_closer(summits, stepper, point.loose, row)
        for k in range(summits.course.count):
            before, after = summits.before[k, row], summits.after[k, row]
            best, summit = before if before[_VALUE] > after[_VALUE] else after, point.summits[k, row]
            summits.heights[k, row], summit[0] = best[_VALUE], best[_PLACE]
            copy(summit[1:], best[_STATE:], summits.course.n_states + 1)


@kernel
def visit(summits: Summits, state: Vector, time: float, pars: Vector) -> None:
    """Evaluate the rows at a point. Where one has no slope, as a speed at rest, it counts as level."""
    course, point, n = summits.course, summits.point, summits.course.n_states
    copy(point, state, n)
    point[n] = time
    evaluate(summits.values, summits.value, point, point, 0.0)
    evaluate(summits.slopes, summits.slope[0], point, point, 0.0)
    evaluate(course.rates, course.rate, point, pars, time)
    for row in range(summits.n_rows):
        slope = summits.slope[row]
        for i in range(n + 1):
            slope[i] = slope[i] if abs(slope[i]) < math.inf else 0.0
        summits.rate[row] = dot(slope, course.rate, n) + slope[n]


@kernel
def add_part(summits: Summits, jobs: Jobs, k: int, start: Vector, begin: float, end: float, n_pars: int) -> None:
    """List a part of a segment, between two times, to be flown."""
    parts = summits.parts
    parts.heads[parts.n_heads], parts.spans[k, 0], parts.spans[k, 1] = k, begin, end
    parts.n_heads += 1
    copy(parts.starts[k], start, summits.course.n_states)
    copy(parts.pars[k], jobs.pars[k], n_pars)


@kernel
def _scan(summits: Summits, stepper: Stepper, jobs: Jobs) -> None:
    """Propagate each segment as :func:`fly` does, with a sample at its start and after each step."""
    clear_lanes(stepper)
    while True:
        for lane in range(stepper.lanes):
            if take_next_job(stepper, jobs, lane):
                limit_steps(stepper, lane, summits.reach)
                k = stepper.segment[lane]
                visit(summits, jobs.starts[k], jobs.spans[k, 0], jobs.pars[k])
                _take_samples(summits, jobs, lane, k, 0.0)
        if not step_lanes(stepper):
            return
        for lane in range(stepper.lanes):
            if stepper.segment[lane] != NONE:
                _sample_lane(summits, stepper, jobs, lane)


@kernel
def _sample_lane(summits: Summits, stepper: Stepper, jobs: Jobs, lane: int) -> None:
    """After a step. At its segment's end, the lane is freed."""
    k, state = stepper.segment[lane], summits.point
    ended = has_ended(stepper, lane)
    if not ended and has_overshot(stepper, lane):
        return
    for i in range(stepper.n_states):
        state[i] = stepper.state[i * stepper.lanes + lane]
    if stepper.angle != NONE:
        state[stepper.angle] += stepper.turns[lane]
    visit(summits, state, stepper.time[lane], jobs.pars[k])
    place = 1.0 if ended else 1 - stepper.left[lane] / (jobs.spans[k, 1] - jobs.spans[k, 0])
    _take_samples(summits, jobs, lane, k, place)
    if ended:
        copy(summits.finals[k], summits.value, summits.n_rows)
        free_lane(stepper, lane)


@kernel
def _take_samples(summits: Summits, jobs: Jobs, lane: int, k: int, place: float) -> None:
    """Keep, for each row, the sample or the bracket that is highest so far. One that is undefined stays."""
    sample, width = summits.sample, _STATE + summits.course.n_states + 1
    for row in range(summits.n_rows):
        _fill_sample(summits, jobs, k, row, place)
        last, height = summits.last[lane, row], sample[_VALUE]
        brackets = place > 0 and last[_RISE] >= 0 > sample[_RISE] and height < math.inf
        if brackets:
            height = _cubic(last, sample, _top(last, sample))
        if place == 0 or height > summits.heights[k, row]:
            summits.heights[k, row] = height
            copy(summits.before[k, row], last if brackets else sample, width)
            copy(summits.after[k, row], sample, width)
        copy(last, sample, width)


@kernel
def _fill_sample(summits: Summits, jobs: Jobs, k: int, row: int, place: float) -> None:
    sample, value = summits.sample, summits.value[row]
    sample[_PLACE], sample[_VALUE] = place, value if value < math.inf else math.inf
    sample[_RISE] = summits.rate[row] * (jobs.spans[k, 1] - jobs.spans[k, 0])
    copy(sample[_STATE:], summits.point, summits.course.n_states + 1)


@kernel
def _look_closer(summits: Summits, stepper: Stepper, jobs: Jobs, row: int) -> None:
    """Sample each of a row's brackets at its cubic's top, which then replaces one side."""
    parts, n = summits.parts, summits.course.n_states
    parts.n_heads = 0
    for k in range(summits.course.count):
        before, after = summits.before[k, row], summits.after[k, row]
        if before[_PLACE] < after[_PLACE]:
            share, begin = _top(before, after), before[_STATE + n]
            if _cubic(before, after, share) > max(before[_VALUE], after[_VALUE]) + _LEVEL:
                end = begin + share * (after[_STATE + n] - begin)
                add_part(summits, jobs, k, before[_STATE:], begin, end, stepper.n_pars)
    fly(stepper, parts, summits.reached)
    for part in range(parts.n_heads):
        k = parts.heads[part]
        time, begin = parts.spans[k, 1], jobs.spans[k, 0]
        visit(summits, summits.reached[k], time, jobs.pars[k])
        _fill_sample(summits, jobs, k, row, (time - begin) / (jobs.spans[k, 1] - begin))
        side = summits.before if summits.sample[_RISE] >= 0 else summits.after
        copy(side[k, row], summits.sample, _STATE + n + 1)


@kernel
def _top(before: Vector, after: Vector) -> float:
    """The share of the way between a rising sample and a falling one at which the cubic through them peaks."""
    width, gain = after[_PLACE] - before[_PLACE], after[_VALUE] - before[_VALUE]
    first, last = width * before[_RISE], width * after[_RISE]
    square, cube = 3 * gain - 2 * first - last, first + last - 2 * gain
    root = math.sqrt(max(square * square - 3 * cube * first, 0.0))
    return min((square + root) / (-3 * cube) if square > 0 else first / (root - square + 1e-300), 1.0)


@kernel
def _cubic(before: Vector, after: Vector, share: float) -> float:
    width, gain, rest = after[_PLACE] - before[_PLACE], after[_VALUE] - before[_VALUE], 1 - share
    bend = rest * (width * before[_RISE] - gain) - share * (width * after[_RISE] - gain)
    return before[_VALUE] + share * (gain + rest * bend)
