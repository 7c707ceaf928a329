"""A guess at a mission's dates and excess velocities, from conic arcs or at random."""

import math

import numpy as np

from ...arrays import Array
from ...native.library import DATES
from ...sky.frames import equator_in
from ...transcription.ends import DEPARTURE_TIME, INITIAL_MASS, age_name, excess_names, stay_name, tof_name
from ...transcription.layout import Layout
from ...transcription.mission import Mission
from ..resampling import outputs_at
from .screen import Itinerary, screen_for

# Of the starts on a single leg.
_SCREENED_SHARE = 0.6
# A screen's trials, for each of the mission's segments: for the first start, and the range of decades for the others.
_FIRST_TRIALS, _TRIAL_DECADES = 5, (-1.5, 1.3)
# A small excess velocity rather than none, where a fly-by's rows have no slope.
_NUDGE = 0.01


def can_screen(mission: Mission) -> bool:
    """Whether conic arcs say anything of it. A lone rendezvous is searched quickly enough without them."""
    return mission.dynamics.model.keplerian and (
        len(mission.transfers) > 1 or any(stop.excess_speed for stop in mission.stops)
    )


def prepare_screen(mission: Mission) -> None:
    """Let a first run compile it beside the solver."""
    if can_screen(mission):
        DATES.prepare()


def plan_itinerary(layout: Layout, x: Array, rng: np.random.Generator, index: int) -> None:
    """Set the boundary's variables in ``x``, which come drawn uniformly from their bounds."""
    mission, segments = layout.mission, sum(layout.settings.nseg)
    x[layout.boundary_columns[layout.is_mass]] = layout.boundary.upper[layout.is_mass]
    _fit_total_time(layout, x)
    if can_screen(mission) and (not index or len(layout.legs) > 1 or rng.random() < _SCREENED_SHARE):
        trials = math.ceil(segments * (10 ** rng.uniform(*_TRIAL_DECADES) if index else _FIRST_TRIALS))
        times, velocities = screen_for(layout).search(places_at(layout, x), rng, trials)
        # Low thrust does part of what the impulses would.
        share = min(rng.uniform(0.3, 1.5), 1.0) if index else 0.7 if len(layout.legs) == 1 else 1.0
        follow(layout, x, Itinerary(times, share * velocities + 0.01 * _NUDGE * rng.normal(size=velocities.shape)))
    elif any(stop.excess_speed for stop in mission.stops):
        _set_excess_velocities(layout, x, _NUDGE * rng.normal(size=(2 * len(layout.legs), 3)))
    _carry(layout, x, index)


def rest_at_ends(layout: Layout, x: Array, rng: np.random.Generator) -> None:
    """Hardly any excess velocity, and no propellant spent."""
    x[layout.boundary_columns[layout.is_mass]] = layout.boundary.upper[layout.is_mass]
    _set_excess_velocities(layout, x, _NUDGE * rng.normal(size=(2 * len(layout.legs), 3)))


def follow(layout: Layout, x: Array, itinerary: Itinerary) -> None:
    """Set the dates and the excess velocities, as far as their bounds allow."""
    for name, gap in zip(_gap_names(layout), np.diff(itinerary.times, prepend=0.0), strict=True):
        if (column := layout.columns.get(name)) is not None:
            x[column] = min(max(gap, layout.lower[column]), layout.upper[column])
    _set_excess_velocities(layout, x, itinerary.velocities)


def itinerary_of(layout: Layout, x: Array) -> Itinerary:
    outputs, velocities = outputs_at(layout, x), np.zeros((2 * len(layout.legs), 3))
    for end, columns in _excess_columns(layout).items():
        velocities[end] = x[columns]
    return Itinerary(np.concatenate([outputs[leg.ends][-2:].cumsum() for leg in layout.legs]), velocities)


def places_at(layout: Layout, x: Array) -> Array:
    """The Cartesian state of each end's place."""
    x = x.copy()
    for columns in _excess_columns(layout).values():
        x[columns] = 0.0
    outputs = outputs_at(layout, x)
    states = np.concatenate([outputs[leg.ends][:-2].reshape(2, -1) for leg in layout.legs])
    return np.column_stack(layout.mission.dynamics.model.to_cartesian(np, list(states.T)))


def _gap_names(layout: Layout) -> list[str]:
    legs = range(len(layout.legs))
    return [DEPARTURE_TIME, *(name for leg in legs for name in (tof_name(leg), stay_name(leg + 1)))][:-1]


def _excess_columns(layout: Layout) -> dict[int, list[int]]:
    """By end."""
    names = {end: excess_names((end + 1) // 2, leaving=end % 2 == 0) for end in range(2 * len(layout.legs))}
    return {end: [layout.columns[name] for name in own] for end, own in names.items() if own[0] in layout.columns}


def _carry(layout: Layout, x: Array, index: int) -> None:
    """Make the masses and ages at the legs' ends those of a coast. A light spacecraft is the likeliest to arrive."""
    mission, columns = layout.mission, layout.columns
    if INITIAL_MASS in columns:
        own, masses = columns[INITIAL_MASS], layout.boundary_columns[layout.is_mass]
        x[own] = x[own] if index else layout.lower[own]
        x[masses] = np.maximum(x[own] - mission.dropped, layout.lower[masses])
    if mission.dynamics.propulsion.ages:
        outputs = outputs_at(layout, x)
        for number, leg in enumerate(layout.legs):
            x[columns[age_name(number)]] = outputs[leg.ends][-2:].sum() - outputs[layout.legs[0].ends][-2]


def _set_excess_velocities(layout: Layout, x: Array, velocities: Array) -> None:
    mission, speeds = layout.mission, np.linalg.norm(velocities, axis=1) + 1e-300
    for end, columns in _excess_columns(layout).items():
        number = (end + 1) // 2
        stop = mission.stops[number]
        speed = speeds[2 * number - 1 : 2 * number + 1].mean() if stop.flyby else speeds[end]
        velocity = velocities[end] if end else _within_declinations(mission, velocities[end])
        x[columns] = velocity * np.clip(speed, *(stop.excess_speed or (0.0, 0.0))) / speeds[end]


def _within_declinations(mission: Mission, velocity: Array) -> Array:
    """An excess velocity at departure, turned north or south as far as it must be."""
    bounds, axes = mission.stops[0].declination, equator_in(mission.frame)
    if bounds is None or axes is None:
        return velocity
    x, y, z = (axes @ velocity).tolist()
    latitude, longitude = np.clip(math.atan2(z, math.hypot(x, y)), *bounds), math.atan2(y, x)
    direction = [math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude), math.sin(latitude)]
    return math.hypot(x, y, z) * (direction @ axes)


def _fit_total_time(layout: Layout, x: Array) -> None:
    """Move the flight times and stays towards their bounds, in proportion, until their sum is allowed."""
    mission = layout.mission
    columns = [layout.columns[name] for name in _gap_names(layout)[1:] if name in layout.columns]
    total = x[columns].sum() + sum(stop.stay[0] for stop in mission.stops if stop.stay and stop.stay[0] == stop.stay[1])
    needed = float(np.clip(total, *mission.total_time)) - total
    if needed:
        room = (layout.upper if needed > 0 else layout.lower)[columns] - x[columns]
        x[columns] += room * min(needed / (room.sum() or needed), 1.0)
