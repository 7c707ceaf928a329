"""Forward-backward shooting as kernels: the mismatch of each leg of a course, and its derivatives.

A leg's *termini* are its first state and then its last. Nodes are numbered through all legs, each having both its own.
"""

from collections.abc import Sequence

import numpy as np

from ..dynamics.system import Flow
from ..native.algebra import copy, fill
from ..native.library import kernel
from ..native.records import Matrix, Record, Stack, Vector
from .compiled import Accuracy
from .course import Course, new_course, pull, seed_mismatch, vary_times
from .split import Split
from .stepping import NONE, Jobs, Stepper, fly, unflown_variations
from .sweeps import own_stepper, parameters


class Shooting(Record):
    """For one thread, with room for several cases, whose segments follow one another among the jobs."""

    course: Course
    stepper: Stepper
    jobs: Jobs
    # The halves that have segments, in one case.
    n_chains: int
    # The caller sets these two, and the inputs in the jobs: (cases, legs, termini) and (cases, nodes).
    termini: Stack
    times: Matrix
    # Of each job, and (cases, legs, states).
    ends: Matrix
    mismatch: Stack


class Linearisation(Record):
    """Of a shooting's first case. All but the variations are those of the row that was last pulled through a leg."""

    shooting: Shooting
    stepper: Stepper
    jobs: Jobs
    variations: Stack
    # The same memory, with a row for each segment.
    results: Matrix
    # To each segment's end state, end to end; and to the columns of its variations.
    weights: Vector
    pulled: Matrix
    to_termini: Vector
    # To the leg's own nodes.
    to_times: Vector


def new_shooting(flow: Flow, accuracy: Accuracy, splits: Sequence[Split], cases: int = 1) -> Shooting:
    course = new_course(flow, splits)
    count, n, legs = course.count, course.n_states, course.n_legs
    heads, offsets = np.flatnonzero(course.previous == NONE), count * np.arange(cases)[:, None]
    jobs = Jobs(
        heads=(heads + offsets).ravel(),
        following=np.where(course.following == NONE, NONE, course.following + offsets).ravel(),
        starts=np.zeros((cases * count, n)),
        pars=parameters(flow, np.zeros((cases * count, course.n_inputs))),
        spans=np.zeros((cases * count, 2)),
    )
    return Shooting(
        course=course,
        stepper=own_stepper(flow, accuracy, False),
        jobs=jobs,
        n_chains=len(heads),
        termini=np.zeros((cases, legs, 2 * n)),
        times=np.zeros((cases, count + legs)),
        ends=np.zeros((cases * count, n)),
        mismatch=np.zeros((cases, legs, n)),
    )


def new_linearisation(flow: Flow, accuracy: Accuracy, shooting: Shooting) -> Linearisation:
    course, flown = shooting.course, shooting.jobs
    count, variations = course.count, unflown_variations(flow.equations)[None].repeat(course.count, axis=0)
    apart = {"n_heads": count, "heads": np.arange(count), "following": np.full(count, NONE)}
    return Linearisation(
        shooting=shooting,
        stepper=own_stepper(flow, accuracy, True),
        jobs=Jobs(starts=flown.starts, pars=flown.pars, spans=flown.spans, **apart),
        variations=variations,
        results=variations.reshape(count, -1),
        weights=np.zeros(count * course.n_states),
        pulled=np.zeros((count, course.width)),
        to_termini=np.zeros(2 * course.n_states),
        to_times=np.zeros(count + 1),
    )


@kernel
def shoot(shooting: Shooting, cases: int) -> None:
    """Fly every leg from both ends. A mismatch is the forward state less the backward one, and NaN on failure."""
    course, jobs, n = shooting.course, shooting.jobs, shooting.course.n_states
    for case in range(cases):
        for leg in range(course.n_legs):
            _aim(shooting, case, leg)
    jobs.n_heads = cases * shooting.n_chains
    fly(shooting.stepper, jobs, shooting.ends)
    for case in range(cases):
        for leg in range(course.n_legs):
            cut, termini = course.cut[leg], shooting.termini[case, leg]
            ahead = shooting.ends[case * course.count + cut - 1] if cut > course.first[leg] else termini
            behind = shooting.ends[case * course.count + cut] if cut < course.first[leg + 1] else termini[n:]
            for i in range(n):
                shooting.mismatch[case, leg, i] = ahead[i] - behind[i]


@kernel
def _aim(shooting: Shooting, case: int, leg: int) -> None:
    course, jobs, times, n = shooting.course, shooting.jobs, shooting.times[case][leg:], shooting.course.n_states
    for k in range(course.first[leg], course.first[leg + 1]):
        job, backward = case * course.count + k, int(k >= course.cut[leg])
        jobs.spans[job, 0], jobs.spans[job, 1] = times[k + backward], times[k + 1 - backward]
        if course.previous[k] == NONE:
            copy(jobs.starts[job], shooting.termini[case, leg][backward * n :], n)


@kernel
def linearise(linear: Linearisation) -> None:
    course, jobs, ends = linear.shooting.course, linear.jobs, linear.shooting.ends
    fly(linear.stepper, jobs, linear.results)
    for leg in range(course.n_legs):
        for k in range(course.first[leg], course.first[leg + 1]):
            backward = int(k >= course.cut[leg])
            vary_times(course, linear.variations[k], backward, jobs.starts[k], ends[k], jobs.pars[k], jobs.spans[k])


@kernel
def cleared_weights(linear: Linearisation, leg: int) -> Vector:
    """The leg's own, for a row's direct derivatives."""
    course = linear.shooting.course
    weights = linear.weights[course.first[leg] * course.n_states :]
    fill(weights, 0.0, (course.first[leg + 1] - course.first[leg]) * course.n_states)
    return weights


@kernel
def pull_weights(linear: Linearisation, leg: int) -> None:
    course, pulled, to_times = linear.shooting.course, linear.pulled, linear.to_times
    first, cut, last, n = course.first[leg], course.cut[leg], course.first[leg + 1], course.n_states
    pull(course, leg, linear.variations, n, linear.weights[first * n :], pulled)
    left, carried = n + course.n_inputs, 0.0
    for k in range(first, last):
        to_times[k - first], carried = carried + pulled[k, left], pulled[k, left + 1]
    to_times[last - first] = carried
    for i in range(n):
        linear.to_termini[i] = pulled[first, i] if cut > first else 0.0
        linear.to_termini[n + i] = pulled[last - 1, i] if cut < last else 0.0


@kernel
def pull_mismatch(linear: Linearisation, leg: int, state: int) -> None:
    course = linear.shooting.course
    seed_mismatch(course, leg, state, course.n_states, cleared_weights(linear, leg))
    pull_weights(linear, leg)
    if course.cut[leg] == course.first[leg]:
        linear.to_termini[state] = 1.0
    if course.cut[leg] == course.first[leg + 1]:
        linear.to_termini[course.n_states + state] = -1.0
