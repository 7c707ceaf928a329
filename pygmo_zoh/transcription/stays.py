"""The motion during a stay, as segments that can be sampled like a leg's."""

import math

import numpy as np

from ..arrays import Array
from ..propagation.coasting import COAST_ACCURACY
from ..propagation.shooting import Segments
from ..propagation.split import Split
from ..propagation.sweeps import fly_chains
from .ends import excess_names, place_name
from .layout import Flight
from .places import Moving, phase_name

# In scaled time, in which a revolution at the departure takes 2 pi. Within it no libration orbit drifts far.
_SEGMENT_DURATION = 0.125
_FEWEST_SEGMENTS, _MOST_SEGMENTS = 8, 20_000


def coasted_stays(flight: Flight) -> dict[int, Segments]:
    """By stop, the stays in which the spacecraft is neither with a body nor held at a fixed state."""
    stops = flight.layout.mission.stops
    return {number: _segments(flight, number) for number, stop in enumerate(stops) if stop.coasts_in_stay}


def carried_stays(flight: Flight) -> dict[int, Segments]:
    """By stop, the stays with a body or a moving state. Each segment is a short coast from where that is."""
    stops = flight.layout.mission.stops
    return {number: _segments(flight, number) for number, stop in enumerate(stops) if stop.lingers and stop.is_dated}


def excess_velocity(flight: Flight, number: int, leaving: bool) -> Array:
    """The scaled velocity relative to a stop's place, on arriving or on leaving."""
    columns = flight.layout.columns
    return np.array([flight.x[0, columns[name]] if name in columns else 0.0 for name in excess_names(number, leaving)])


def _segments(flight: Flight, number: int) -> Segments:
    layout = flight.layout
    begin, end = flight.times[number - 1][0, -1], flight.times[number][0, 0]
    wanted = np.nan_to_num((end - begin) / _SEGMENT_DURATION)
    count = math.ceil(min(max(wanted, _FEWEST_SEGMENTS), _MOST_SEGMENTS))
    times = np.linspace(begin, end, count + 1)
    idle = np.zeros((count, layout.flow.equations.n_inputs))

    first, mission = _first_state(flight, number), layout.mission
    place, model = mission.stops[number].place, mission.dynamics.model
    # One long propagation would fall off an unstable orbit, and a body has its own motion.
    if isinstance(place, Moving) and (place.phase is None or place.keeps_to_its_orbit(mission.dynamics)):
        start = begin if place.phase is None else flight.x[0, layout.columns[phase_name(place_name(number))]]
        nodes = np.tile(first, (count + 1, 1))
        nodes[:, : len(model.states)] = [place.located(model, start + time - begin) for time in times.tolist()]
    else:
        nodes = fly_chains(layout.flow, COAST_ACCURACY, first[None], idle[:, None], times[:, None])[:, 0]
    return Segments(layout.flow, COAST_ACCURACY, Split(count, count), nodes[:-1], nodes[1:], idle, times)


def _first_state(flight: Flight, number: int) -> Array:
    """The state on arriving, with the excess velocity taken out and the drop made."""
    mission, nodes = flight.layout.mission, flight.nodes()
    model, state = mission.dynamics.model, nodes[number - 1][-1].copy()
    if mission.stops[number].excess_speed is not None:
        cartesian = np.array(model.to_cartesian(np, state.tolist()))
        cartesian[3:] -= excess_velocity(flight, number, leaving=False)
        near = 0.0 if model.longitude is None else state[model.longitude]
        state[:6] = model.from_cartesian(np, cartesian.tolist(), near)
    if (mass := mission.dynamics.mass_index) is not None:
        state[mass] = nodes[number][0, mass]
    return state
