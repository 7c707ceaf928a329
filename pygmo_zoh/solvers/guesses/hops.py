"""A guess near a solved trajectory, for basin hopping.

Noise on the controls alone is undone by the first few steps. It takes moving the nodes to reach another basin.
"""

import numpy as np

from ...arrays import Array
from ..cone.lifted import Lifted, Point
from ..outcome import Outcome
from ..resampling import segment_at, states_at


def smooth_noise(rng: np.random.Generator, fractions: Array, width: int, waves: int) -> Array:
    """Of size about one, and zero at both ends: (fractions, width)."""
    return np.sin(np.pi * np.outer(fractions, np.arange(1, waves + 1))) @ rng.normal(size=(waves, width)) / waves**0.5


def hop(lifted: Lifted, parent: Outcome, rng: np.random.Generator) -> Point:
    variables = lifted.variables
    z = variables.from_vector(parent.x)
    point = lifted.start_at(parent.x) if parent.nodes is None else lifted.start(z, parent.nodes)
    if not np.isfinite(point.norm):
        return point
    nodes, controls = [], variables.controls_of(z)
    for index, (leg, times) in enumerate(zip(lifted.layout.legs, point.setting.times, strict=True)):
        span, waves = times[-1] - times[0], int(rng.integers(1, 7))
        fractions = (times - times[0]) / span
        # The same path, run early or late by up to a few segments.
        lag = 10 ** rng.uniform(-1, 0.5) * span / leg.nseg * smooth_noise(rng, fractions, 1, waves)[:, 0]
        warped = np.clip(times + lag, times[0], times[-1])
        states = states_at(lifted, point, index, warped)
        grid = warped[leg.grid_nodes]
        own = controls[variables.segments[index]]
        own[:] = own[segment_at(times[leg.grid_nodes], 0.5 * (grid[1:] + grid[:-1]))]
        if rng.random() < 0.6:
            width = len(lifted.layout.mission.dynamics.model.states)
            size = 10 ** rng.uniform(-1.5, -0.2) * np.minimum(states[:, :width].std(axis=0) + 0.02, 0.5)
            states[:, :width] += size * smooth_noise(rng, fractions, width, waves)
        if variables.n_cones:
            own *= rng.random()
        nodes.append(states)
    if rng.random() < 0.6:
        lower, upper = variables.bounds[:, variables.boundary]
        shaken = z[variables.boundary] + 10 ** rng.uniform(-2.5, -1) * (upper - lower) * rng.normal(size=len(lower))
        z[variables.boundary] = np.where(lifted.layout.is_mass, z[variables.boundary], np.clip(shaken, lower, upper))
    return lifted.start(z, nodes)
