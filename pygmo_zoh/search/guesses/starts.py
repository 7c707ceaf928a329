"""A fresh start: times and ends drawn at random, and for each leg a path between its ends."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...dynamics.propulsion import Engine, Sail
from ...solvers.cone.run import Guess
from ...transcription.layout import Layout
from ...transcription.plan import LegPlan
from ..resampling import outputs_at
from .itinerary import plan_itinerary
from .noise import smooth_noise
from .patch import Patch, free_flight_times
from .spiral import fit_spiral, lay_spiral, spiral_for, sweep_of

# Of the starts between orbits about one body, the share that ignore this and join two arcs.
_PATCH_SHARE = 0.1
# Of the starts on several legs, the share that vary one.
_MISSION_CHANCE = 0.4
# More time saves propellant, until a revolution has fewer segments than this.
_SEGMENTS_PER_TURN = 6


def first_guess(layout: Layout, rng: np.random.Generator, index: int) -> Guess:
    """The first start is the likeliest; later ones vary more, in the number of revolutions too."""
    x = layout.sample(rng)
    plan_itinerary(layout, x, rng, index)
    return Guess(x, draw_paths(layout, x, rng, range(len(layout.legs)), index > 0))


def draw_paths(layout: Layout, x: Array, rng: np.random.Generator, numbers: Sequence[int], varied: bool) -> list[Array]:
    """New nodes for some legs, whose controls in ``x`` are set to suit."""
    for leg in (layout.legs[number] for number in numbers):
        x[leg.grid_columns] = leg.grid.evenly(float(leg.span(x[leg.tof_column])))
        if isinstance(leg.propulsion, Engine):
            leg.controls(x)[:, 0] = 0.0
        elif isinstance(leg.propulsion, Sail):
            leg.controls(x)[:, 0] = rng.uniform(0.3, 1.0)
    draft = _Draft(layout, x, rng)
    # Every leg must be right at once, so a mission of several takes few chances.
    chance = 1.0 if len(layout.legs) == 1 else _MISSION_CHANCE / len(numbers)
    return [draft.path(number, varied and (chance == 1 or rng.random() < chance)) for number in numbers]


class _Draft:
    """A decision vector in the making. A leg's path may change its controls and its flight time."""

    def __init__(self, layout: Layout, x: Array, rng: np.random.Generator) -> None:
        self._layout, self._x, self._rng = layout, x, rng
        self._model, self._outputs = layout.mission.dynamics.model, outputs_at(layout, x)

    def path(self, number: int, varied: bool) -> Array:
        layout, leg = self._layout, self._layout.legs[number]
        n, width, ends = leg.n_states, len(self._model.states), self._outputs[leg.ends]
        nodes = ends[:n] + np.arange(leg.split.nseg + 1)[:, None] * ((ends[n : 2 * n] - ends[:n]) / leg.split.nseg)
        tof = free_flight_times(layout, leg, float(ends[-1]))
        counted = self._model.longitude is not None and leg.wrapped is None
        if self._model.keplerian and (counted or not varied or self._rng.random() > _PATCH_SHARE):
            spiral = spiral_for(self._model.longitude is None)
            spiral.counted = counted
            if fit_spiral(spiral, ends[:n], ends[n : 2 * n], isinstance(leg.propulsion, Engine)):
                period, aim = 2 * np.pi / spiral.mean_motion, ends[-1]
                if not varied and layout.mission.objective == "mass":
                    aim = min(max(period * leg.nseg / _SEGMENTS_PER_TURN, tof[0]), tof[1])
                spread = 0.7 + 0.1 * aim / period if varied else 0.0
                sweep = sweep_of(spiral, aim, round(spread * self._rng.normal()))
                elapsed = self._set_tof(leg, min(max(sweep / spiral.mean_motion, tof[0]), tof[1]))
                fractions = elapsed / elapsed[-1]
                bends = np.zeros((len(nodes), 4))
                if varied:
                    bends = smooth_noise(self._rng, fractions, 4, 3) * 10 ** self._rng.uniform(-1.3, -0.3)
                lay_spiral(spiral, nodes, len(nodes), fractions, elapsed[-1], sweep, bends)
                return nodes
        patch = Patch(layout, leg, ends[: 2 * n].reshape(2, n), float(ends[-2]), tof, self._rng, varied)
        states, controls = patch.sample(self._set_tof(leg, patch.tof))
        nodes[:, :width], leg.controls(self._x)[:] = states[:, :width], controls[leg.controlled]
        return nodes

    def _set_tof(self, leg: LegPlan, tof: float) -> Array:
        """Returns the time elapsed at each flown node."""
        self._x[leg.tof_column] = tof
        span = leg.span(np.array(tof))
        self._x[leg.grid_columns] = leg.grid.evenly(float(span))
        return leg.flown_times(np.array([0.0, tof]), span * leg.grid.even)
