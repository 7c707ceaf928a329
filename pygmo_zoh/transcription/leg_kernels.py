"""One leg with given ends and times, flown and differentiated by kernels."""

import functools

import numpy as np

from ..arrays import Array
from ..dynamics.custom import BoxedControls
from ..dynamics.propulsion import Propulsion
from ..dynamics.system import Flow
from ..native.algebra import copy, fill
from ..native.library import EVALUATION
from ..native.records import Matrix, Record, Vector
from ..propagation.compiled import Accuracy
from ..propagation.legs import Linearisation, Shooting, linearise, new_linearisation, new_shooting, pull_mismatch, shoot
from ..propagation.shooting import Segments
from ..propagation.split import Split
from .fitness import FAILED, all_below, all_finite
from .steering import Steering, new_steering, pull_controls, steer_segments


class LoneLeg(Record):
    shooting: Shooting
    linear: Linearisation
    steering: Steering
    controls: Vector
    steered: Matrix
    # With a row for each state, and columns for the termini, the controls and the times.
    slopes: Matrix


class LegFlight:
    """For one thread. Without a propulsion the controls are the inputs."""

    def __init__(self, flow: Flow, accuracy: Accuracy, split: Split, propulsion: Propulsion | None = None) -> None:
        self._flow, self._accuracy, self._split, self._n_inputs = flow, accuracy, split, flow.equations.n_inputs
        self._shooting = shooting = new_shooting(flow, accuracy, [split])
        steering = new_steering(propulsion or BoxedControls(("",) * self._n_inputs, ()))
        controls = np.zeros(split.nseg * steering.n_controls)
        steered = np.zeros((split.nseg, self._n_inputs * (1 + steering.n_controls)))
        self._leg = LoneLeg(shooting=shooting, steering=steering, controls=controls, steered=steered)
        self._given = *shooting.termini.reshape(2, -1), controls, shooting.times[0]
        self._key: list[bytes] = []

    def fly(self, first: Array, last: Array, controls: Array, times: Array, constants: Array) -> Array:
        """The mismatch. Remembered by value, because a problem's gradient sets again what its fitness has just set."""
        given = first, last, controls, times
        if (key := [vector.tobytes() for vector in (*given, constants)]) != self._key:
            self._key, self._shooting.jobs.pars[:, self._n_inputs :] = [], constants
            for own, vector in zip(self._given, given, strict=True):
                own[:] = vector
            fly_leg(self._leg)
            self._key = key
        return self._shooting.mismatch[0, 0].copy()

    def slopes(self) -> list[Array]:
        """Of the last mismatch, to the first four arguments of :meth:`fly`."""
        blocks = self._blocks
        differentiate_leg(self._leg)
        return [block.copy() for block in blocks]

    def segments(self) -> Segments:
        """Of the last flight, and only until the next."""
        shooting, (inputs, constants) = self._shooting, np.split(self._shooting.jobs.pars, [self._n_inputs], axis=1)
        flow = Flow(self._flow.equations, constants[0], self._flow.positive)
        return Segments(flow, self._accuracy, self._split, shooting.jobs.starts, shooting.ends, inputs, self._given[3])

    @functools.cached_property
    def _blocks(self) -> list[Array]:
        edges = np.cumsum([len(vector) for vector in self._given])
        self._leg.linear = new_linearisation(self._flow, self._accuracy, self._shooting)
        self._leg.slopes = np.zeros((edges[0], edges[-1]))
        return np.split(self._leg.slopes, edges[:-1], axis=1)


@EVALUATION.entry
def fly_leg(leg: LoneLeg) -> None:
    shooting, course = leg.shooting, leg.shooting.course
    steer_segments(leg.steering, leg.steered, shooting.jobs.pars, leg.controls, course.count)
    shoot(shooting, 1)
    if not all_below(shooting.mismatch[0, 0], FAILED, course.n_states):
        fill(shooting.mismatch[0, 0], FAILED, course.n_states)


@EVALUATION.entry
def differentiate_leg(leg: LoneLeg) -> None:
    linear, n, nseg = leg.linear, leg.shooting.course.n_states, leg.shooting.course.count
    first_time, flown = 2 * n + nseg * leg.steering.n_controls, leg.shooting.mismatch[0, 0, 0] != FAILED
    if flown:
        linearise(linear)
        for state in range(n):
            pull_mismatch(linear, 0, state)
            copy(leg.slopes[state], linear.to_termini, 2 * n)
            pull_controls(leg.steering, leg.steered, linear.pulled, n, leg.slopes[state][2 * n :], nseg)
            copy(leg.slopes[state][first_time:], linear.to_times, nseg + 1)
            flown = flown and all_finite(leg.slopes[state], first_time + nseg + 1)
    for state in range(0 if flown else n):
        fill(leg.slopes[state], 0.0, first_time + nseg + 1)
