"""What verification adds up, as kernels: each segment's miss of the next node, flown forward with the true flow."""

import dataclasses
import functools
import math
from typing import Any

import heyoka as hy
import numpy as np

from ..dynamics.equations import expressions
from ..dynamics.system import Dynamics
from ..native.algebra import add, copy, largest, norm, scaled
from ..native.library import EVALUATION, kernel
from ..native.records import Matrix, Record, Vector
from ..propagation.compiled import Accuracy, Function, evaluate, for_kernels, function
from ..propagation.stepping import NONE, Jobs, Stepper, fly, whole_turns
from ..propagation.sweeps import own_stepper, separate_jobs
from .fitness import Evaluation, all_finite, take_node
from .steering import steer


class Gaps(Record):
    evaluation: Evaluation
    stepper: Stepper
    jobs: Jobs
    # Each segment's end.
    flown: Matrix
    claimed: Matrix
    # States with a longitude are compared as positions and velocities.
    longitude: int
    to_cartesian: Function
    controls: Vector
    scratch: Vector


def new_gaps(dynamics: Dynamics, accuracy: Accuracy, evaluation: Evaluation) -> Gaps:
    course, longitude = evaluation.shooting.course, dynamics.model.longitude
    starts, flown, claimed = np.zeros((3, course.count, course.n_states))
    inputs, spans = np.zeros((course.count, course.n_inputs)), np.zeros((course.count, 2))
    gaps = Gaps(
        evaluation=evaluation,
        stepper=own_stepper(dynamics.flow, dataclasses.replace(accuracy, tol=Accuracy.tol), False),
        jobs=separate_jobs(dynamics.flow, starts, inputs, spans),
        flown=flown,
        claimed=claimed,
        longitude=NONE if longitude is None else longitude,
        controls=np.zeros(evaluation.steering.n_controls),
        scratch=np.zeros(max(6, evaluation.steered.shape[1])),
    )
    if longitude is not None:
        gaps.to_cartesian = for_kernels(_to_cartesian(dynamics.model))
    return gaps


@functools.lru_cache(maxsize=16)
def _to_cartesian(model: Any) -> Any:
    states = tuple(map(hy.expression, model.states))
    return function(expressions(model.to_cartesian(hy, states)), states)


@EVALUATION.entry
def add_up_gaps(gaps: Gaps) -> float:
    """Of the vector that was last evaluated. Infinite if a segment cannot be flown."""
    course, total = gaps.evaluation.shooting.course, 0.0
    for leg in range(course.n_legs):
        _set_segments(gaps, leg)
    fly(gaps.stepper, gaps.jobs, gaps.flown)
    for k in range(course.count):
        miss, claimed = _comparable(gaps, gaps.flown[k]), _comparable(gaps, gaps.claimed[k])
        add(miss, -1.0, claimed, course.n_states)
        if not all_finite(miss, course.n_states):
            return math.inf
        total += largest(miss, course.n_states) / max(largest(claimed, course.n_states), 1.0)
    return total


@EVALUATION.entry
def trim_flow(controls: Vector, count: int) -> None:
    """Give an engine's segments the same thrust, with no more flow than that thrust needs."""
    for k in range(count):
        direction = controls[4 * k + 1 :]
        length = norm(direction, 3)
        controls[4 * k] *= min(length, 1.0)
        if length > 0:
            scaled(direction, 1.0 / length, direction, 3)
        elif length == 0:
            direction[0] = 1.0


@kernel
def _set_segments(gaps: Gaps, leg: int) -> None:
    evaluation, jobs, shooting = gaps.evaluation, gaps.jobs, gaps.evaluation.shooting
    first, last, n = shooting.course.first[leg], shooting.course.first[leg + 1], shooting.course.n_states
    node, steering = shooting.termini[0, leg], evaluation.steering
    for k in range(first, last):
        copy(jobs.starts[k], node, n)
        copy(jobs.spans[k], shooting.times[0][k + leg :], 2)
        node = shooting.termini[0, leg][n:]
        if k + 1 < last:
            take_node(evaluation, 0, leg, k - first)
            node = evaluation.point
        copy(gaps.claimed[k], node, n)
        if gaps.longitude != NONE:
            jobs.starts[k, gaps.longitude] -= whole_turns(jobs.starts[k, gaps.longitude])
    for k in range(evaluation.nseg[leg]):
        controls = evaluation.x[0][evaluation.control_column[leg] + k * steering.n_controls :]
        copy(gaps.controls, controls, steering.n_controls)
        trim_flow(gaps.controls, int(evaluation.direction_row[leg] != NONE))
        steer(steering, gaps.scratch, gaps.controls)
        copy(jobs.pars[evaluation.controlled[leg] + k], gaps.scratch, steering.n_inputs)


@kernel
def _comparable(gaps: Gaps, state: Vector) -> Vector:
    if gaps.longitude != NONE:
        evaluate(gaps.to_cartesian, gaps.scratch, state, state, 0.0)
        copy(state, gaps.scratch, 6)
    return state
