"""The flight of a decision vector, in the user's units."""

import functools
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.propulsion import Engine
from ..errors import InputError
from ..transcription.layout import Flight, Layout

# A segment with less throttle than this coasts.
COASTING = 1e-4


@dataclass(frozen=True)
class Samples:
    """A trajectory at some times, with a row for each. What the problem does not have is None.

    Attributes:
        time: since departure.
        state: in the model's coordinates, without the mass.
        position: Cartesian.
        velocity: Cartesian.
        mass: of the spacecraft.
        throttle: the share of the available thrust in use.
        thrust: the engine's force, on the axes of ``position``.
        acceleration: by the engine or the sail, on the same axes.
    """

    time: Array
    state: Array
    position: Array | None
    velocity: Array | None
    mass: Array | None
    throttle: Array | None
    thrust: Array | None
    acceleration: Array | None


class Trajectory:
    """Nodes run over all legs. Between two legs lies one more interval, with no control: a fly-by or a stay."""

    def __init__(self, layout: Layout, x: Array) -> None:
        self.layout, self.x = layout, x
        self.dynamics, self.scales = layout.mission.dynamics, layout.mission.scales
        with np.errstate(all="ignore"):
            self.flight = Flight(layout, x[None])
        self.departure = float(self.flight.times[0][0, 0])
        self.state_sizes = np.array(self.dynamics.state_sizes(self.scales.shown))
        edges = np.cumsum([0] + [leg.split.nseg + 1 for leg in layout.legs]).tolist()
        self.leg_nodes = [slice(*edges[index : index + 2]) for index in range(len(layout.legs))]

    def shown_times(self, scaled: Array) -> Array:
        return (scaled - self.departure) * self.scales.duration

    @functools.cached_property
    def times(self) -> Array:
        return self.shown_times(np.concatenate([times[0] for times in self.flight.times]))

    @functools.cached_property
    def states(self) -> Array:
        """With the mass and any other carried state."""
        nodes = self.flight.nodes()
        for index, (leg, states) in enumerate(zip(self.layout.legs, nodes, strict=True)):
            states[leg.split.n_forward + 1 :] += self._turns(index)
        return np.concatenate(nodes) * self.state_sizes

    @functools.cached_property
    def controls(self) -> Array:
        controls = np.tile(self.dynamics.propulsion.idle, (len(self.times) - 1, 1))
        for leg, nodes in zip(self.layout.legs, self.leg_nodes, strict=True):
            controls[nodes][leg.controlled] = leg.controls(self.x)
        return controls

    @functools.cached_property
    def thrust_arcs(self) -> list[tuple[float, float]]:
        if not isinstance(self.dynamics.propulsion, Engine):
            return []
        lasting = np.flatnonzero(np.diff(self.times) > 1e-9 * self.times[-1])
        changes = np.diff(np.r_[0, self.controls[lasting, 0] > COASTING, 0])
        begins, ends = self.times[lasting[changes[:-1] > 0]], self.times[lasting[changes[1:] < 0] + 1]
        return list(zip(begins.tolist(), ends.tolist(), strict=True))

    @functools.cached_property
    def delta_v(self) -> float | None:
        points, weights = np.polynomial.legendre.leggauss(12)
        total = 0.0
        for index, segments in enumerate(self.flight.segments):
            samples = self.sample_leg(index, (points + 1) / 2)
            if samples.acceleration is None:
                return None
            sizes = np.linalg.norm(samples.acceleration, axis=1).reshape(-1, len(points))
            total += float(np.diff(segments.times) @ sizes @ weights) / 2 * self.scales.shown.time
        return total

    def sample_leg(self, index: int, fractions: Array) -> Samples:
        """At these fractions of each of a leg's flown segments, segment by segment."""
        times = self.flight.segments[index].times
        when = times[:-1, None] + np.diff(times)[:, None] * fractions
        within = np.arange(len(when)).repeat(len(fractions))
        return self._samples(when.ravel(), *self._fly(index, within, when.ravel()))

    def sample(self, times: Array) -> Samples:
        """At times since departure. At a node the next segment's control holds; during a stay all is NaN."""
        slack = 1e-12 * abs(self.times[-1])
        if not ((times >= -slack) & (times <= self.times[-1] + slack)).all():
            unit = self.scales.label("duration")
            raise InputError(f"times must be from 0 to the flight time, {self.times[-1]:.12g} {unit}".strip() + ".")
        when, slack = self.departure + times / self.scales.duration, 2 * slack / self.scales.duration
        states = np.full((len(when), len(self.state_sizes)), np.nan)
        inputs = np.zeros((len(when), self.layout.flow.equations.n_inputs))
        for index, segments in enumerate(self.flight.segments):
            own = (when >= segments.times[0] - slack) & (when <= segments.times[-1] + slack)
            if own.any():
                states[own], inputs[own] = self._fly(index, segments.containing(when[own]), when[own])
        return self._samples(when, states, inputs)

    def _turns(self, index: int) -> Array:
        """What makes the backward half's longitude continue the forward half's."""
        leg, nodes = self.layout.legs[index], self.flight.nodes()[index]
        turns = np.zeros(leg.n_states)
        if leg.wrapped is not None and leg.split.n_backward:
            gap = (nodes[leg.split.n_forward] - self.flight.shots[index].ends[0, leg.split.n_forward])[leg.wrapped]
            turns[leg.wrapped] = 2 * np.pi * np.rint(gap / (2 * np.pi))
        return turns

    def _fly(self, index: int, within: Indices, when: Array) -> tuple[Array, Array]:
        segments = self.flight.segments[index]
        states = segments.sample(within, when)
        states[within >= segments.split.n_forward] += self._turns(index)
        return states, segments.inputs[within]

    def _samples(self, when: Array, states: Array, inputs: Array) -> Samples:
        model, propulsion, units = self.dynamics.model, self.dynamics.propulsion, self.scales.shown
        mass_index, width = self.dynamics.mass_index, len(model.states)
        position = velocity = mass = throttle = thrust = acceleration = None
        if model.spatial:
            cartesian = np.transpose(model.to_cartesian(np, list(states.T)))
            position, velocity = cartesian[:, :3] * units.length, cartesian[:, 3:] * units.speed
            push = propulsion.push(inputs, (cartesian[:, :3] ** 2).sum(axis=1))
            if push is not None:
                acceleration = model.from_control_frame(cartesian, push) * units.acceleration
        if isinstance(propulsion, Engine):
            mass, throttle = states[:, mass_index] * units.mass, -inputs[:, 0] / propulsion.flow
            if acceleration is not None:
                thrust = acceleration / units.acceleration * self.scales.thrust
                acceleration = acceleration / states[:, mass_index, None]
        state = (states * self.state_sizes)[:, :width]
        return Samples(self.shown_times(when), state, position, velocity, mass, throttle, thrust, acceleration)
