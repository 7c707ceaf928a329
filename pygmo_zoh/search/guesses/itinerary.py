"""A guess at a mission's dates and excess velocities, from Lambert arcs or at random."""

import itertools
import math

import numpy as np

from ...arrays import Array
from ...pykep_bridge import import_pykep
from ...sky.equator import equator_in
from ...transcription.ends import INITIAL_MASS, age_name, excess_names, stay_name, tof_name
from ...transcription.layout import Layout
from ...transcription.mission import Mission, Stop
from ..resampling import outputs_at

_LAMBERT_SHARE = 0.6
_MOST_REVOLUTIONS = 12
# A small excess velocity rather than none, where a fly-by's rows have no slope.
_NUDGE = 0.01


def plan_itinerary(layout: Layout, x: Array, rng: np.random.Generator, index: int) -> None:
    """Set the boundary's variables in ``x``, which come drawn uniformly from their bounds."""
    x[layout.boundary_columns[layout.is_mass]] = layout.boundary.upper[layout.is_mass]
    _fit_total_time(layout, x)
    _plan_excess_velocities(layout, x, rng, index)
    _carry(layout, x, index)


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


def _plan_excess_velocities(layout: Layout, x: Array, rng: np.random.Generator, index: int) -> None:
    mission = layout.mission
    sides = [(stop, leaving) for stop in range(len(mission.stops)) for leaving in (False, True)]
    excess = {
        side: [layout.columns[name] for name in excess_names(*side)]
        for side in sides
        if excess_names(*side)[0] in layout.columns
    }
    if not excess:
        return
    velocities = {(stop, leaving): _NUDGE * rng.normal(size=3) for stop, leaving in excess}
    if mission.dynamics.model.keplerian and (not index or rng.random() < _LAMBERT_SHARE):
        varied = layout.boundary_columns[~layout.is_mass]
        dates = np.setdiff1d(varied, list(itertools.chain(*excess.values())))
        count = int(rng.choice([1, 6, 24])) if index else 24
        candidates = np.tile(x, (count if np.ptp(layout.start_range[:, dates], axis=0).any() else 1, 1))
        for candidate in candidates[1:]:
            candidate[varied] = rng.uniform(*layout.start_range[:, varied])
            _fit_total_time(layout, candidate)
        candidates[:, list(itertools.chain(*excess.values()))] = 0.0
        scored = [_lambert_chain(layout, outputs_at(layout, candidate)) for candidate in candidates]
        best = int(np.argmin([cost for cost, _ in scored]))
        x[:] = candidates[best]
        # Low thrust does part of what the impulses would.
        share = rng.uniform(0.3, 1.0) if index else 0.7
        velocities |= {side: share * velocity for side, velocity in scored[best][1].items()}
    for (stop, leaving), columns in excess.items():
        velocity = velocities[stop, leaving]
        if mission.stops[stop].flyby is not None:
            velocity = 0.5 * (velocities[stop, False] + velocities[stop, True])
        velocity = velocity if stop else _within_declinations(mission, velocity)
        speed = float(np.linalg.norm(velocity)) + 1e-300
        x[columns] = velocity * np.clip(speed, *(mission.stops[stop].excess_speed or (0.0, 0.0))) / speed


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
    names = [tof_name(leg) for leg in range(len(layout.legs))] + [stay_name(stop) for stop in range(len(mission.stops))]
    columns = [layout.columns[name] for name in names if name in layout.columns]
    total = x[columns].sum() + sum(stop.stay[0] for stop in mission.stops if stop.stay and stop.stay[0] == stop.stay[1])
    needed = float(np.clip(total, *mission.total_time)) - total
    if needed:
        room = (layout.upper if needed > 0 else layout.lower)[columns] - x[columns]
        x[columns] += room * min(needed / (room.sum() or needed), 1.0)


def _lambert_chain(layout: Layout, outputs: Array) -> tuple[float, dict[tuple[int, bool], Array]]:
    """The speed change that an impulsive flight between these ends would need, and its excess velocities."""
    stops, model, solve = layout.mission.stops, layout.mission.dynamics.model, import_pykep().lambert_problem
    cost = 0.0
    velocities: dict[tuple[int, bool], Array] = {}
    for number, leg in enumerate(layout.legs):
        ends, n = outputs[leg.ends], leg.n_states
        first, last = np.transpose(model.to_cartesian(np, list(ends[: 2 * n].reshape(2, n).T)))
        try:
            retrograde = bool(first[0] * first[4] < first[1] * first[3])
            arcs = solve(first[:3].tolist(), last[:3].tolist(), float(ends[-1]), 1.0, retrograde, _MOST_REVOLUTIONS)
        except (ValueError, RuntimeError):
            return math.inf, {}
        leaving, arriving = np.array(arcs.v0) - first[3:], np.array(arcs.v1) - last[3:]
        # A fly-by is judged with the leg that leaves it; meanwhile, slower is better.
        ahead = (
            np.linalg.norm(arriving, axis=1) * 0.5 if stops[number + 1].flyby else _beyond(stops[number + 1], arriving)
        )
        behind = (
            _turn_cost(stops[number], velocities[number, False], leaving)
            if stops[number].flyby
            else _beyond(stops[number], leaving)
        )
        if not np.isfinite(ahead + behind).any():
            return math.inf, {}
        arc = int(np.nanargmin(ahead + behind))
        cost += behind[arc] + (0.0 if stops[number + 1].flyby else ahead[arc])
        velocities[number, True], velocities[number + 1, False] = leaving[arc], arriving[arc]
    return cost, velocities


def _beyond(stop: Stop, velocities: Array) -> Array:
    return np.maximum(np.linalg.norm(velocities, axis=1) - (stop.excess_speed or (0.0, 0.0))[1], 0.0)


def _turn_cost(stop: Stop, arriving: Array, leaving: Array) -> Array:
    """What the fly-by cannot do by itself."""
    assert stop.flyby is not None
    before, after = np.linalg.norm(arriving), np.linalg.norm(leaving, axis=1)
    turn = np.arccos(np.clip(leaving @ arriving / (before * after), -1, 1))
    left = np.maximum(turn - 2 * np.arcsin(1 / (1 + before**2 * stop.flyby.least_radius / stop.flyby.mu)), 0.0)
    return np.sqrt(np.abs(before**2 + after**2 - 2 * before * after * np.cos(left)))
