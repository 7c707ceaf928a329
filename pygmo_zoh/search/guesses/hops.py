"""A guess near a solved trajectory, for basin hopping.

Noise on the controls alone is undone by the first few steps. It takes moving the nodes to reach another basin.
"""

import numpy as np

from ...dynamics.propulsion import Engine
from ...solvers.cone.run import Guess
from ...solvers.outcome import Outcome
from ...transcription.layout import Layout
from ..resampling import Resampler, guess_of, node_times
from .date_hops import move_dates
from .noise import smooth_noise
from .patch import Patch, free_flight_times

_DATE_SHARE, _REGROW_SHARE = 0.8, 0.55


def hop(layout: Layout, parent: Outcome, rng: np.random.Generator) -> Guess:
    guess = guess_of(layout, parent)
    if not np.isfinite(np.concatenate(guess.nodes)).all() or (
        parent.status == "iteration limit" and rng.random() < 0.5
    ):
        return guess
    if layout.mission.has_free_dates and layout.mission.dynamics.model.keplerian and rng.random() < _DATE_SHARE:
        return move_dates(layout, guess, rng)
    return (_regrow if rng.random() < _REGROW_SHARE else _shake)(Resampler(layout, guess), rng)


def _regrow(old: Resampler, rng: np.random.Generator) -> Guess:
    """Cut a stretch out of one leg and put a new one in its place, longer or shorter if the flight time is free."""
    layout, x, nodes = old.layout, old.guess.x.copy(), old.guess.nodes
    number = int(rng.integers(len(layout.legs)))
    leg, times = layout.legs[number], old.times[number]
    count = int(np.ceil(rng.uniform(0.05, 0.7) * leg.split.nseg))
    first = int(np.clip(rng.integers(-count, leg.split.nseg), 0, leg.split.nseg - count))
    begin, end, tof = times[first], times[first + count], times[-1] - times[0]
    least, most = (bound - (tof - (end - begin)) for bound in free_flight_times(layout, leg, tof))
    ends = nodes[number][[first, first + count]]
    patch = Patch(layout, leg, ends, begin, (max(least, 0.1 * min(end - begin, most)), most), rng, varied=True)

    gained = patch.tof - (end - begin)
    x[leg.tof_column] += gained
    x[leg.grid_columns] = leg.grid.evenly(float(leg.span(x[leg.tof_column])))
    times = node_times(layout, x)[number]
    before = np.where(times > begin, np.maximum(times - gained, end), times)
    states, controls = old.states(number, before), old.controls(number, before)
    inside, width = (times > begin) & (times < begin + patch.tof), len(layout.mission.dynamics.model.states)
    if inside.any():
        grown, controls[inside] = patch.sample(times[inside] - begin)
        states[inside, :width] = grown[:, :width]
    leg.controls(x)[:] = controls[leg.controlled]
    return Guess(x, [*nodes[:number], states, *nodes[number + 1 :]])


def _shake(old: Resampler, rng: np.random.Generator) -> Guess:
    """Run the same path early or late by up to a few segments, bend it, and move its ends."""
    layout, x, nodes = old.layout, old.guess.x.copy(), []
    for index, (leg, times) in enumerate(zip(layout.legs, old.times, strict=True)):
        span, waves = times[-1] - times[0], int(rng.integers(1, 7))
        fractions = (times - times[0]) / span
        lag = 10 ** rng.uniform(-1, 0.5) * span / leg.nseg * smooth_noise(rng, fractions, 1, waves)[:, 0]
        warped = np.clip(times + lag, times[0], times[-1])
        states, grid = old.states(index, warped), warped[leg.grid_nodes]
        leg.controls(x)[:] = old.controls(index, 0.5 * (grid[1:] + grid[:-1]))
        if rng.random() < 0.6:
            width = len(layout.mission.dynamics.model.states)
            size = 10 ** rng.uniform(-1.5, -0.2) * np.minimum(states[:, :width].std(axis=0) + 0.02, 0.5)
            states[:, :width] += size * smooth_noise(rng, fractions, width, waves)
        if isinstance(leg.propulsion, Engine):
            leg.controls(x)[:, 0] *= rng.random()
        nodes.append(states)
    if rng.random() < 0.6:
        moved = layout.boundary_columns[~layout.is_mass]
        x[moved] += 10 ** rng.uniform(-2.5, -1) * layout.widths[~layout.is_mass] * rng.normal(size=len(moved))
    return Guess(x, nodes)
