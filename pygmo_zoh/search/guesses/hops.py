"""A guess near a solved trajectory, for basin hopping.

Noise on the controls alone is undone by the first few steps. It takes moving the nodes to reach another basin.
"""

import numpy as np

from ...arrays import Array
from ...solvers.cone.lifted import Lifted, Point
from ...solvers.outcome import Outcome
from ..resampling import controlled_at, states_at
from .patch import Patch, free_flight_times

_REGROW_SHARE = 0.55


def smooth_noise(rng: np.random.Generator, fractions: Array, width: int, waves: int) -> Array:
    """Of size about one, and zero at both ends: (fractions, width)."""
    return np.sin(np.pi * np.outer(fractions, np.arange(1, waves + 1))) @ rng.normal(size=(waves, width)) / waves**0.5


def hop(lifted: Lifted, parent: Outcome, rng: np.random.Generator) -> Point:
    z = lifted.variables.from_vector(parent.x)
    point = lifted.start_at(parent.x) if parent.nodes is None else lifted.start(z, parent.nodes)
    if not np.isfinite(point.norm) or (parent.status == "iteration limit" and rng.random() < 0.5):
        return point
    if rng.random() < _REGROW_SHARE:
        return _regrow(lifted, point, parent.x.copy(), rng)
    return _shake(lifted, point, z, rng)


def _regrow(lifted: Lifted, point: Point, x: Array, rng: np.random.Generator) -> Point:
    """Cut a stretch out of one leg and put a new one in its place, longer or shorter if the flight time is free."""
    number = int(rng.integers(len(lifted.layout.legs)))
    leg, old = lifted.layout.legs[number], point.setting.times[number]
    count = int(np.ceil(rng.uniform(0.05, 0.7) * leg.split.nseg))
    first = int(np.clip(rng.integers(-count, leg.split.nseg), 0, leg.split.nseg - count))
    begin, end, tof = old[first], old[first + count], old[-1] - old[0]
    least, most = (bound - (tof - (end - begin)) for bound in free_flight_times(lifted.layout, leg, tof))
    ends = point.nodes[number][[first, first + count]]
    patch = Patch(lifted, leg, ends, begin, (max(least, 0.1 * min(end - begin, most)), most), rng, varied=True)

    gained = patch.tof - (end - begin)
    x[leg.tof_column] += gained
    x[leg.grid_columns] = leg.grid.evenly(float(leg.span(x[leg.tof_column])))
    times = lifted.setting(lifted.variables.from_vector(x)).times[number]
    before = np.where(times > begin, np.maximum(times - gained, end), times)
    states = states_at(lifted, point, number, before)
    controls = leg.controls(x)[controlled_at(lifted, point, number, before)]
    inside, width = (times > begin) & (times < begin + patch.tof), len(lifted.layout.mission.dynamics.model.states)
    if inside.any():
        grown, controls[inside] = patch.sample(times[inside] - begin)
        states[inside, :width] = grown[:, :width]
    leg.controls(x)[:] = controls[leg.controlled]
    return lifted.start(lifted.variables.from_vector(x), [*point.nodes[:number], states, *point.nodes[number + 1 :]])


def _shake(lifted: Lifted, point: Point, z: Array, rng: np.random.Generator) -> Point:
    """Run the same path early or late by up to a few segments, bend it, and move its ends."""
    variables = lifted.variables
    nodes, controls = [], variables.controls_of(z)
    for index, (leg, times) in enumerate(zip(lifted.layout.legs, point.setting.times, strict=True)):
        span, waves = times[-1] - times[0], int(rng.integers(1, 7))
        fractions = (times - times[0]) / span
        lag = 10 ** rng.uniform(-1, 0.5) * span / leg.nseg * smooth_noise(rng, fractions, 1, waves)[:, 0]
        warped = np.clip(times + lag, times[0], times[-1])
        states, grid = states_at(lifted, point, index, warped), warped[leg.grid_nodes]
        own = controls[variables.segments[index]]
        own[:] = own[controlled_at(lifted, point, index, 0.5 * (grid[1:] + grid[:-1]))]
        if rng.random() < 0.6:
            width = len(lifted.layout.mission.dynamics.model.states)
            size = 10 ** rng.uniform(-1.5, -0.2) * np.minimum(states[:, :width].std(axis=0) + 0.02, 0.5)
            states[:, :width] += size * smooth_noise(rng, fractions, width, waves)
        if variables.n_cones:
            own *= rng.random()
        nodes.append(states)
    if rng.random() < 0.6:
        (lower, upper), values = variables.bounds[:, variables.boundary], z[variables.boundary]
        shaken = values + 10 ** rng.uniform(-2.5, -1) * lifted.layout.widths * rng.normal(size=len(lower))
        z[variables.boundary] = np.where(lifted.layout.is_mass, values, np.clip(shaken, lower, upper))
    return lifted.start(z, nodes)
