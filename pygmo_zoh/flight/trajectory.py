"""The flight of a decision vector, in the user's units."""

import dataclasses
import functools
from dataclasses import dataclass

import heyoka as hy
import numpy as np

from ..arrays import Array, Indices, Mask
from ..dynamics.models import Model
from ..dynamics.propulsion import Engine
from ..dynamics.solar import SolarElectric
from ..errors import InputError
from ..propagation.compiled import function
from ..propagation.shooting import Segments
from ..propagation.sweeps import rates_at, switch_at
from ..transcription.layout import Flight, Layout
from ..transcription.mission import Stop
from ..transcription.places import Moving
from ..transcription.stays import carried_stays, coasted_stays, excess_velocity
from .eclipses import Pieces, pieces_of, pieces_of_stays

# A segment with less throttle than this coasts.
COASTING = 1e-4
# Beyond this many, each segment is short enough to need fewer samples.
MANY_SEGMENTS = 2000

_COMPLEX_STEP = 1e-30
# Of the flight time, a share that counts as no time at all.
_INSTANT = 1e-9


@dataclass(frozen=True)
class Samples:
    """A trajectory at some times, with a row for each. What the problem does not have is None.

    Attributes:
        time: since departure.
        state: in the model's coordinates, without the mass.
        position: Cartesian.
        velocity: Cartesian.
        mass: of the spacecraft.
        throttle: the share of the available thrust in use. It is zero in shadow.
        thrust: the engine's force, on the axes of ``position``.
        acceleration: by the engine or the sail, on the same axes, in km/s² if the problem has units.
        power: what solar panels leave for the engines after the bus and the margin, in kW, whether used or not.
    """

    time: Array
    state: Array
    position: Array | None
    velocity: Array | None
    mass: Array | None
    throttle: Array | None
    thrust: Array | None
    acceleration: Array | None
    power: Array | None = None


def cartesian_of(model: Model, states: Array) -> Array:
    """Positions and velocities, for scaled states with a row for each."""
    with np.errstate(all="ignore"):
        return np.transpose(model.to_cartesian(np, list(states.T)))


def is_thrusting(controls: Array) -> Mask:
    """For each row of an engine's controls."""
    return controls[:, 0] * np.linalg.norm(controls[:, 1:], axis=1) > COASTING


def _spread(times: Array, fractions: Array) -> tuple[Indices, Array]:
    """The intervals, and the times, at these fractions of each interval between some times."""
    when = times[:-1, None] + np.diff(times)[:, None] * fractions
    return np.arange(len(when)).repeat(len(fractions)), when.ravel()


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
        for leg, states, (ahead, behind) in zip(self.layout.legs, nodes, self._turns, strict=True):
            first_behind = min(leg.split.n_forward + 1, leg.split.nseg)
            states[:first_behind] += ahead
            states[first_behind:] += behind
        return np.concatenate(nodes) * self.state_sizes

    @functools.cached_property
    def controls(self) -> Array:
        controls = np.tile(self.dynamics.propulsion.idle, (len(self.times) - 1, 1))
        for leg, nodes in zip(self.layout.legs, self.leg_nodes, strict=True):
            controls[nodes][leg.controlled] = leg.controls(self.x)
        return controls

    @functools.cached_property
    def lasting(self) -> Mask:
        """From each node to the next, whether any time passes."""
        return np.abs(np.diff(self.times)) > _INSTANT * abs(self.times[-1])

    @functools.cached_property
    def pieces(self) -> list[Pieces]:
        """For each leg."""
        return pieces_of(self.flight)

    @functools.cached_property
    def stretches(self) -> tuple[Array, Indices, Mask]:
        """Over all legs, and the intervals between them: the pieces' times, rows of the controls, and light."""
        legs = list(zip(self.pieces, self.leg_nodes, strict=True))
        rows = np.concatenate([np.append(nodes.start + own.segment, nodes.stop - 1) for own, nodes in legs])
        lit = np.concatenate([np.append(own.lit, True) for own in self.pieces])
        return self.shown_times(np.concatenate([own.times for own in self.pieces])), rows[:-1], lit[:-1]

    @functools.cached_property
    def thrust_arcs(self) -> list[tuple[float, float]]:
        if not isinstance(self.dynamics.propulsion, Engine):
            return []
        _, rows, lit = self.stretches
        return self._runs(is_thrusting(self.controls)[rows] & lit)

    @functools.cached_property
    def eclipses(self) -> list[tuple[float, float]]:
        """In the stays too. One that begins as another ends is the same eclipse."""
        if self.dynamics.shadow is None:
            return []
        spans = self._runs(~self.stretches[2])
        for stay in pieces_of_stays(self.flight, self.stays):
            times = self.shown_times(stay.times)
            spans += zip(times[:-1][~stay.lit].tolist(), times[1:][~stay.lit].tolist(), strict=True)
        joined: list[tuple[float, float]] = []
        for begin, end in sorted(spans):
            if joined and begin - joined[-1][1] < _INSTANT * abs(self.times[-1]):
                begin = joined.pop()[0]
            joined.append((begin, end))
        return joined

    def _runs(self, chosen: Mask) -> list[tuple[float, float]]:
        """When each run of chosen stretches begins and ends. A segment of no length breaks none."""
        times, rows, _ = self.stretches
        lasting = np.flatnonzero(self.lasting[rows])
        changes = np.diff(np.r_[0, chosen[lasting], 0])
        begins, ends = times[lasting[changes[:-1] > 0]], times[lasting[changes[1:] < 0] + 1]
        return list(zip(begins.tolist(), ends.tolist(), strict=True))

    @functools.cached_property
    def delta_v(self) -> float | None:
        if not self.dynamics.model.spatial:
            return None
        points, weights = np.polynomial.legendre.leggauss(12 if len(self.times) <= MANY_SEGMENTS else 3)
        total = 0.0
        for index, pieces in enumerate(self.pieces):
            within, when = _spread(pieces.times, (points + 1) / 2)
            pushes = self._push(*self._fly(index, pieces.segment[within], when, pieces.lit[within]))
            means = np.linalg.norm(pushes, axis=1).reshape(-1, len(points)) @ weights / 2
            total += float(np.diff(pieces.times) @ means)
        return total * self.scales.shown.speed

    def sample_evenly(self, count: int) -> Samples:
        """This many times in each flown segment, and each leg's arrival. It needs no order among the nodes."""
        legs = []
        for index, segments in enumerate(self.flight.segments):
            within, when = _spread(segments.times, np.arange(count) / count)
            legs.append(self._fly(index, np.append(within, within[-1]), np.append(when, segments.times[-1])))
        return self._samples(*map(np.concatenate, zip(*legs, strict=True)))

    def sample(self, times: Array) -> Samples:
        """At times since departure. At a node the next segment's control holds; in a stay the state is NaN."""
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
                _, states[own], inputs[own] = self._fly(index, segments.containing(when[own]), when[own])
        return self._samples(when, states, inputs)

    def sample_within(self, index: int, within: Indices, when: Array) -> Samples:
        """At scaled times, each under the control of the given piece of a leg."""
        pieces = self.pieces[index]
        return self._samples(*self._fly(index, pieces.segment[within], when, pieces.lit[within]))

    def cartesian_within(self, index: int, within: Indices, when: Array) -> Array:
        """The same, as scaled positions and velocities."""
        states = self.flight.segments[index].sample(self.pieces[index].segment[within], when)
        return cartesian_of(self.dynamics.model, states)

    def cartesian_in_stay(self, number: int, when: Array) -> Array:
        """At scaled times in a stay, those of its body or of its coast. NaN at a fixed state, which is only held."""
        stop = self.layout.mission.stops[number]
        if isinstance(place := stop.place, Moving) and stop.is_dated:
            return cartesian_of(place.ephemeris.model, np.array([place.ephemeris(time)[0] for time in when.tolist()]))
        if (segments := self.coasted_stays.get(number)) is not None:
            return cartesian_of(self.dynamics.model, segments.states_at(when))
        return np.full((len(when), 6), np.nan)

    @functools.cached_property
    def coasted_stays(self) -> dict[int, Segments]:
        """By the number of the stop."""
        with np.errstate(all="ignore"):
            return coasted_stays(self.flight)

    @functools.cached_property
    def carried_stays(self) -> dict[int, Segments]:
        """By the number of the stop, those with a body or a moving state."""
        with np.errstate(all="ignore"):
            return carried_stays(self.flight)

    @property
    def stays(self) -> dict[int, Segments]:
        """By the number of the stop, all in which the spacecraft moves."""
        return self.coasted_stays | self.carried_stays

    def staying_at(self, when: float) -> Stop | None:
        """The stop whose stay holds this scaled time, if any does."""
        during = (number for number, stay in self.stays.items() if stay.times[0] < when < stay.times[-1])
        return next((self.layout.mission.stops[number] for number in during), None)

    def excess_velocity(self, number: int, leaving: bool) -> Array:
        """Scaled, at a stop."""
        return excess_velocity(self.flight, number, leaving)

    @functools.cached_property
    def _turns(self) -> Array:
        """What is added to each leg's forward and backward states to make the longitude continuous."""
        turns = np.zeros((len(self.layout.legs), 2, len(self.state_sizes)))
        for index, (leg, nodes) in enumerate(zip(self.layout.legs, self.flight.nodes(), strict=True)):
            if leg.wrapped is not None:
                cut, ends = leg.split.n_forward, self.flight.shots[index].ends[0]
                gap = (ends[cut - 1] if cut else nodes[0]) - (ends[cut] if leg.split.n_backward else nodes[-1])
                whole = np.nan_to_num(gap - leg.unwrap(gap.copy()))
                turns[index, 1] += whole
                turns[index + 1 :] += whole
        return turns

    def _fly(self, index: int, within: Indices, when: Array, lit: Mask | None = None) -> tuple[Array, Array, Array]:
        """The scaled times, states and inputs in force. At the shadow's very edge, ``lit`` says which side is meant."""
        segments = self.flight.segments[index]
        turns = self._turns[index, (within >= segments.split.n_forward).astype(int)]
        states, inputs = segments.sample(within, when) + turns, segments.inputs[within]
        if self.dynamics.shadow is not None:
            inputs[switch_at(segments.flow, states, when) < 0 if lit is None else ~lit] = 0.0
        return when, states, inputs

    def _push(self, when: Array, states: Array, inputs: Array) -> Array:
        """The scaled Cartesian acceleration that the inputs add to a coast, read from the equations themselves."""
        flow = dataclasses.replace(self.dynamics, shadow=None).flow
        with np.errstate(all="ignore"):
            added = rates_at(flow, states, inputs, when) - rates_at(flow, states, np.zeros_like(inputs), when)
            # A complex step carries these rates from the model's coordinates to Cartesian ones, to rounding.
            moved = self.dynamics.model.to_cartesian(np, list((states + 1j * _COMPLEX_STEP * added).T))
        return np.transpose(moved[3:]).imag / _COMPLEX_STEP

    def _samples(self, when: Array, states: Array, inputs: Array) -> Samples:
        model, propulsion, units = self.dynamics.model, self.dynamics.propulsion, self.scales.shown
        position = velocity = mass = throttle = thrust = acceleration = None
        if isinstance(propulsion, Engine):
            carried = states[:, self.dynamics.mass_index]
            mass, throttle = carried * units.mass, inputs[:, 0] / propulsion.full_inputs[0] + 0.0
        if model.spatial:
            cartesian = cartesian_of(model, states)
            position, velocity = cartesian[:, :3] * units.length, cartesian[:, 3:] * units.speed
            push = self._push(when, states, inputs)
            acceleration = push * units.acceleration
            if mass is not None:
                thrust = push * carried[:, None] * self.scales.thrust
        state = (states * self.state_sizes)[:, : len(model.states)]
        power = self._power(propulsion, states) if isinstance(propulsion, SolarElectric) else None
        return Samples(self.shown_times(when), state, position, velocity, mass, throttle, thrust, acceleration, power)

    def _power(self, engine: SolarElectric, states: Array) -> Array:
        symbols = tuple(hy.expression(name) for name in self.dynamics.states)
        spare = function((engine.spare_power(self.dynamics.model, symbols, hy.expression),), symbols)
        return engine.kilowatts * np.maximum(spare(states.T.copy())[0], 0.0)
