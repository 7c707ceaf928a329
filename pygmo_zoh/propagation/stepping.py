"""Segments flown side by side in the lanes of heyoka's Taylor step. One that ends gives its lane to the next.

No lane reads another, so a segment's result does not depend on its neighbours. One that cannot be flown ends as NaN.
"""

import functools
import math

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.equations import Equations
from ..dynamics.system import Flow
from ..native.algebra import copy
from ..native.library import EVALUATION, kernel
from ..native.records import Integers, Matrix, Record, Vector, call
from .compiled import Accuracy, aligned, lanes, taylor_step
from .switching import Switch, follow_lane, new_switch, start_lane

NONE = -1
TURN = 2 * math.pi
# Low orders take more steps, and a segment that could be flown must not lose its derivatives.
_VARIATIONAL_STEPS = 5


class Stepper(Record):
    """An integrator for one thread."""

    address: int
    lanes: int
    n_states: int
    # With the variations.
    size: int
    n_pars: int
    max_steps: int
    # The state that must stay above zero, and the angle whose whole turns are set aside; or NONE.
    positive: int
    angle: int
    # The variations' values at a start, and where in a row of results each entry of the state goes.
    initial: Vector
    places: Integers
    # The arguments of heyoka's step, with the lanes last.
    state: Vector
    pars: Vector
    time: Vector
    step: Vector
    null: Vector
    tape: Vector
    # For each lane: its segment, the time left, the longest step, the steps left, and the turns set aside.
    segment: Integers
    left: Vector
    longest: Vector
    steps_left: Integers
    turns: Vector
    # How many of the jobs' heads have been started.
    taken: int
    # How often heyoka was called.
    calls: int
    switched: bool
    switch: Switch


class Jobs(Record):
    """Segments to fly: ``heads`` lists those that start from their row of ``starts``.

    Each of the others is named in ``following`` by the segment whose end it starts from, and its start is filled in.
    """

    n_heads: int
    heads: Integers
    following: Integers
    starts: Matrix
    # The inputs, then the constants.
    pars: Matrix
    # The times flown from and to.
    spans: Matrix


def variation_width(equations: Equations) -> int:
    """Of a row of derivatives: to the start, to the inputs, room for the two times, and up to a multiple of four."""
    return (equations.n_states + equations.n_inputs + 2 + 3) // 4 * 4


@functools.cache
def unflown_variations(equations: Equations) -> Array:
    """A variational stepper's results for a segment must start as this. Its end state goes in the last row."""
    return np.eye(equations.n_states + 1, variation_width(equations))


@functools.cache
def _variations(equations: Equations) -> tuple[Array, Indices]:
    n, width = equations.n_states, variation_width(equations)
    rows, columns = np.nonzero(equations.variational[1])
    return np.r_[np.zeros(n), rows == columns], np.r_[n * width + np.arange(n), rows * width + columns]


def new_stepper(flow: Flow, accuracy: Accuracy, variational: bool = False, angle: int | None = None) -> Stepper:
    """heyoka's tolerance is relative to the largest state, which an ``angle`` that counts its turns would be."""
    equations, width = flow.equations, lanes()
    n, n_pars = equations.n_states, equations.n_inputs + len(flow.constants)
    code = taylor_step(equations, accuracy.tol_var if variational else accuracy.tol, variational)
    initial, places = _variations(equations) if variational else (np.zeros(n), np.arange(n))
    stepper = Stepper(
        address=code.address,
        lanes=width,
        n_states=n,
        size=len(places),
        n_pars=n_pars,
        max_steps=accuracy.max_steps * (_VARIATIONAL_STEPS if variational else 1),
        positive=NONE if flow.positive is None or variational else flow.positive,
        angle=NONE if angle is None else angle,
        initial=initial,
        places=places,
        state=aligned(len(places) * width),
        pars=aligned((n_pars + len(equations.switch)) * width),
        tape=aligned(code.tape + 1),
        **{name: np.zeros(width) for name in ("time", "step", "left", "longest", "turns")},
        **{name: np.zeros(width, dtype=np.int64) for name in ("segment", "steps_left")},
    )
    if equations.switch:
        shared = {name: getattr(stepper, name) for name in ("state", "pars", "time", "left")}
        stepper.switched, stepper.switch = True, new_switch(equations, variational, **shared)
    return stepper


@EVALUATION.entry
def fly(stepper: Stepper, jobs: Jobs, results: Matrix) -> None:
    """Write each segment's end state, and any variations, in its row of ``results``."""
    clear_lanes(stepper)
    while True:
        for lane in range(stepper.lanes):
            take_next_job(stepper, jobs, lane)
        if not step_lanes(stepper):
            return
        for lane in range(stepper.lanes):
            segment = stepper.segment[lane]
            if segment != NONE and has_ended(stepper, lane):
                _unload(stepper, lane, results[segment])
                following = jobs.following[segment]
                if following != NONE:
                    copy(jobs.starts[following], results[segment], stepper.n_states)
                    _load_lane(stepper, jobs, lane, following)


@kernel
def clear_lanes(stepper: Stepper) -> None:
    """Make ready for a new list of jobs."""
    stepper.taken = 0
    for lane in range(stepper.lanes):
        free_lane(stepper, lane)


@kernel
def free_lane(stepper: Stepper, lane: int) -> None:
    stepper.segment[lane], stepper.left[lane] = NONE, 0.0


@kernel
def take_next_job(stepper: Stepper, jobs: Jobs, lane: int) -> bool:
    """If the lane is free and a job is waiting, start that job. Returns whether it did."""
    if stepper.segment[lane] != NONE or stepper.taken == jobs.n_heads:
        return False
    _load_lane(stepper, jobs, lane, jobs.heads[stepper.taken])
    stepper.taken += 1
    return True


@kernel
def limit_steps(stepper: Stepper, lane: int, share: float) -> None:
    """Let no step of a lane that has just started cover more than this share of its segment."""
    stepper.longest[lane] = share * abs(stepper.left[lane])
    # Steps that are cut short on purpose are no sign of a singularity.
    stepper.steps_left[lane] += int(1 / share) + 1


@kernel
def step_lanes(stepper: Stepper) -> bool:
    """Take one Taylor step in every lane, up to any switch's next root. Returns False if all lanes are free.

    Every propagation takes its steps here, so that all follow the same trajectory.
    """
    busy = False
    for lane in range(stepper.lanes):
        step = 0.0
        if stepper.segment[lane] != NONE:
            busy = True
            step = stepper.switch.aim[lane] if stepper.switched else stepper.left[lane]
            if abs(step) > stepper.longest[lane]:
                step = math.copysign(stepper.longest[lane], step)
        stepper.step[lane] = step
    if busy:
        call(stepper.address, stepper.state, stepper.pars, stepper.time, stepper.step, stepper.null, stepper.tape)
        stepper.calls += 1
    return busy


@kernel
def has_overshot(stepper: Stepper, lane: int) -> bool:
    """Whether the last step passed a switch's root. Its end is then off the trajectory, and will be taken back."""
    return stepper.switched and stepper.switch.aim[lane] * stepper.switch.sense[lane] < 0


@kernel
def _load_lane(stepper: Stepper, jobs: Jobs, lane: int, segment: int) -> None:
    width, state, pars = stepper.lanes, stepper.state[lane:], stepper.pars[lane:]
    start, own, initial = jobs.starts[segment], jobs.pars[segment], stepper.initial
    for i in range(stepper.n_states):
        state[i * width] = start[i]
    for i in range(stepper.n_states, stepper.size):
        state[i * width] = initial[i]
    for i in range(stepper.n_pars):
        pars[i * width] = own[i]
    if stepper.angle != NONE:
        stepper.turns[lane] = whole_turns(start[stepper.angle])
        state[stepper.angle * width] -= stepper.turns[lane]
    stepper.time[lane], stepper.left[lane] = jobs.spans[segment, 0], jobs.spans[segment, 1] - jobs.spans[segment, 0]
    stepper.segment[lane], stepper.steps_left[lane] = segment, stepper.max_steps
    stepper.longest[lane] = math.inf
    if stepper.switched:
        start_lane(stepper.switch, lane)


@kernel
def has_ended(stepper: Stepper, lane: int) -> bool:
    """Take account of the last step. A failure leaves some time."""
    stepper.time[lane] += stepper.step[lane]
    stepper.left[lane] -= stepper.step[lane]
    stepper.steps_left[lane] -= 1
    sound = abs(stepper.left[lane]) + abs(stepper.state[lane]) < math.inf
    if stepper.switched and sound:
        if follow_lane(stepper.switch, lane, stepper.step[lane]):
            return True
        if stepper.steps_left[lane] == 0:
            stepper.left[lane] = math.nan
        return stepper.steps_left[lane] == 0
    return stepper.left[lane] == 0 or stepper.steps_left[lane] == 0 or not sound


@kernel
def _unload(stepper: Stepper, lane: int, results: Vector) -> None:
    width, state, places, size = stepper.lanes, stepper.state[lane:], stepper.places, abs(stepper.left[lane])
    if stepper.angle != NONE:
        state[stepper.angle * width] += stepper.turns[lane]
    for i in range(stepper.size):
        results[places[i]] = state[i * width]
        size += abs(state[i * width])
    spent = stepper.positive != NONE and not state[stepper.positive * width] > 0
    if stepper.left[lane] != 0 or spent or not size < math.inf:
        for i in range(stepper.size):
            results[places[i]] = math.nan
    free_lane(stepper, lane)


@kernel
def whole_turns(angle: float) -> float:
    return TURN * np.floor(angle / TURN + 0.5)
