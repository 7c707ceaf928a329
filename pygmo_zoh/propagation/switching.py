"""Flying equations that have a switch: each step stops short of its next root, where the gate is thrown.

The switch's value and first two rates give a parabola, whose root is the next step's end. That converges cubically, and
a step that overshoots is taken back, since the equations on either side stay smooth beyond the root.
"""

import math

import numpy as np

from ..dynamics.equations import Equations
from ..native.library import kernel
from ..native.records import Integers, Record, Vector
from .compiled import Function, evaluate, for_kernels, function

# A switch this small is at its root.
_AT_ROOT = 1e-11
# The parabola is trusted for this many of the switch's radians, and for that share of its value more.
_NEAR_REACH, _FAR_REACH = 0.15, 0.4
# A step that uses less than this share of the way to the root, and of the reach, needs no look at its end.
_CLEAR = 0.5
# The slope of a pass's length grows without bound as it shrinks. It is held at that of this many radians each way.
_GRAZING = 3e-3


class Switch(Record):
    """For one stepper, whose ``state``, ``pars``, ``time`` and ``left`` it shares."""

    lanes: int
    n_states: int
    # The states and the inputs, if there are variations to them.
    n_columns: int
    # The parameter that is the gate, which is the last that matters.
    gate: int
    state: Vector
    pars: Vector
    time: Vector
    left: Vector
    # For each lane: 1 if it flies forward or -1; its next step; and how far it can go unwatched.
    sense: Vector
    aim: Vector
    clear: Vector
    # Equations.approach and Equations.crossing, with room for their arguments and results.
    approach: Function
    crossing: Function
    own_state: Vector
    own_pars: Vector
    values: Vector
    # Row by row, where in the state each variation is. Below zero for one that keeps its initial value.
    slots: Integers


def new_switch(equations: Equations, variational: bool, **shared: Vector) -> Switch:
    n, width = equations.n_states, len(shared["time"])
    switch = Switch(
        lanes=width,
        n_states=n,
        gate=equations.gate,
        approach=for_kernels(function(equations.approach, equations.states)),
        own_state=np.zeros(n),
        own_pars=np.zeros(equations.gate + 1),
        values=np.zeros(2 * n + equations.n_inputs + 3),
        **{name: np.zeros(width) for name in ("sense", "aim", "clear")},
        **shared,
    )
    if variational:
        varying = equations.variational[1].ravel()
        switch.n_columns, switch.slots = n + equations.n_inputs, np.where(varying, n + varying.cumsum() - 1, -1)
        switch.crossing = for_kernels(function(equations.crossing, equations.states))
    return switch


@kernel
def start_lane(switch: Switch, lane: int) -> None:
    """Set the gate from the switch's sign, and aim the first step."""
    gate = switch.gate * switch.lanes + lane
    switch.sense[lane], switch.pars[gate] = math.copysign(1.0, switch.left[lane]), 1.0
    _look(switch, lane)
    if switch.values[0] < 0:
        switch.pars[gate] = 0.0
        _look(switch, lane)
    _aim(switch, lane)


@kernel
def follow_lane(switch: Switch, lane: int, step: float) -> bool:
    """After a step, aim the next. Returns whether the lane is at the end of its segment, with the right gate."""
    if switch.left[lane] == 0 and abs(step) <= switch.clear[lane]:
        return True
    _look(switch, lane)
    _aim(switch, lane)
    return switch.left[lane] == 0 and switch.aim[lane] == 0


@kernel
def _look(switch: Switch, lane: int) -> None:
    for i in range(switch.n_states):
        switch.own_state[i] = switch.state[i * switch.lanes + lane]
    for i in range(switch.gate + 1):
        switch.own_pars[i] = switch.pars[i * switch.lanes + lane]
    evaluate(switch.approach, switch.values, switch.own_state, switch.own_pars, switch.time[lane])


@kernel
def _aim(switch: Switch, lane: int) -> None:
    """In terms of the margin: the switch, with the sign that makes it positive while the gate is right."""
    gate, sense, left = switch.gate * switch.lanes + lane, switch.sense[lane], abs(switch.left[lane])
    side = 2.0 * switch.pars[gate] - 1.0
    margin, rate, bend = side * switch.values[0], side * sense * switch.values[1], side * switch.values[2]
    if not abs(margin) + abs(rate) + abs(bend) < math.inf:
        switch.left[lane] = switch.aim[lane] = math.nan
        return
    reach = (_NEAR_REACH + _FAR_REACH * abs(margin)) / math.sqrt(rate * rate + abs(bend) + 1e-300)
    if margin < -_AT_ROOT:
        switch.aim[lane], switch.clear[lane] = -sense * min(_next_root(-margin, rate, -bend), reach), 0.0
        return
    if margin < _AT_ROOT and rate <= 0 and left > 0:
        if switch.n_columns:
            _jump(switch, lane, switch.values[1], bend)
        switch.pars[gate] = 1.0 - switch.pars[gate]
        margin, rate, bend = -margin, -rate, -bend
    allowed = min(_next_root(max(margin, 0.0), rate, bend), reach)
    switch.aim[lane], switch.clear[lane] = sense * min(allowed, left), _CLEAR * allowed


@kernel
def _next_root(value: float, rate: float, bend: float) -> float:
    """Of ``value + rate t + bend t^2 / 2``, which starts above zero; or its least, if that is a near miss."""
    square = rate * rate - 2.0 * value * bend
    if rate >= 0:
        return (rate + math.sqrt(square)) / -bend if bend < 0 else math.inf
    if square >= 0:
        return 2.0 * value / (math.sqrt(square) - rate)
    return -rate / bend if rate * rate > value * bend else math.inf


@kernel
def _jump(switch: Switch, lane: int, rate: float, bend: float) -> None:
    """The saltation: ``variations += (rates after - rates before) * (the switch's variation) / (its rate)``."""
    n, width, values, state = switch.n_states, switch.lanes, switch.values, switch.state[lane:]
    evaluate(switch.crossing, values, switch.own_state, switch.own_pars, switch.time[lane])
    opening = 1.0 - 2.0 * switch.own_pars[switch.gate]
    size = max(abs(rate), _GRAZING * math.sqrt(abs(bend)), 1e-300)
    for j in range(switch.n_columns):
        moved = values[n + j] if j >= n or switch.slots[j * switch.n_columns + j] < 0 else 0.0
        for i in range(n):
            if switch.slots[i * switch.n_columns + j] >= 0:
                moved += values[n + i] * state[switch.slots[i * switch.n_columns + j] * width]
        moved *= opening / math.copysign(size, rate)
        for i in range(n):
            if switch.slots[i * switch.n_columns + j] >= 0:
                state[switch.slots[i * switch.n_columns + j] * width] += values[i] * moved
