"""A fresh start: times and ends drawn at random, and for each leg a path between its ends."""

import numpy as np

from ...arrays import Array
from ...dynamics.propulsion import Engine, Sail
from ...solvers.cone.lifted import Lifted, Point
from ...transcription.plan import LegPlan
from .hops import smooth_noise
from .itinerary import plan_itinerary
from .patch import Patch, free_flight_times
from .spiral import Spiral

# Of the starts between orbits about one body, the share that ignore this and join two arcs.
_PATCH_SHARE = 0.1
# More time saves propellant, until a revolution has fewer segments than this.
_SEGMENTS_PER_TURN = 6


def first_guess(lifted: Lifted, rng: np.random.Generator, index: int) -> Point:
    """The first start is the likeliest; later ones vary more, in the number of revolutions too."""
    layout, variables = lifted.layout, lifted.variables
    x = layout.sample(rng)
    plan_itinerary(layout, x, rng, index)
    for leg in layout.legs:
        x[leg.grid_columns] = leg.grid.evenly(float(leg.span(x[leg.tof_column])))
        if variables.n_cones:
            leg.controls(x)[:, 0] = 0.0
        elif isinstance(leg.propulsion, Sail):
            leg.controls(x)[:, 0] = rng.uniform(0.3, 1.0)
    draft = _Draft(lifted, x, rng)
    nodes = [draft.path(leg, index) for leg in range(len(layout.legs))]
    return lifted.start(draft.z(), nodes)


class _Draft:
    """A decision vector in the making. A leg's path may change its controls and its flight time."""

    def __init__(self, lifted: Lifted, x: Array, rng: np.random.Generator) -> None:
        self._lifted, self._x, self._rng = lifted, x, rng
        self._model = lifted.layout.mission.dynamics.model

    def z(self) -> Array:
        return self._lifted.variables.from_vector(self._x)

    def path(self, number: int, index: int) -> Array:
        layout, n, width = self._lifted.layout, self._lifted.n_states, len(self._model.states)
        leg = layout.legs[number]
        ends = self._lifted.setting(self.z()).outputs[leg.ends]
        nodes = np.linspace(ends[:n], ends[n : 2 * n], leg.split.nseg + 1)
        tof = free_flight_times(layout, leg, float(ends[-1]))
        counted = self._model.longitude is not None and leg.wrapped is None
        if self._model.keplerian and (counted or not index or self._rng.random() > _PATCH_SHARE):
            spiral = Spiral(self._model, ends[:n], ends[n : 2 * n], counted, isinstance(leg.propulsion, Engine))
            if spiral.exists:
                period, aim = 2 * np.pi / spiral.mean_motion, ends[-1]
                if not index and layout.mission.objective == "mass":
                    aim = np.clip(period * leg.nseg / _SEGMENTS_PER_TURN, *tof)
                spread = 0.7 + 0.1 * aim / period if index else 0.0
                sweep = spiral.sweep(aim, round(spread * self._rng.normal()))
                elapsed = self._set_tof(leg, float(np.clip(sweep / spiral.mean_motion, *tof)))
                fractions = elapsed / elapsed[-1]
                bend = smooth_noise(self._rng, fractions, 4, 3) * (
                    10 ** self._rng.uniform(-1.3, -0.3) if index else 0.0
                )
                nodes[:, :width] = spiral.states(fractions, elapsed[-1], sweep, bend.T)
                return nodes
        patch = Patch(self._lifted, leg, ends[: 2 * n].reshape(2, n), float(ends[-2]), tof, self._rng, index > 0)
        states, controls = patch.sample(self._set_tof(leg, patch.tof))
        nodes[:, :width], leg.controls(self._x)[:] = states[:, :width], controls[leg.controlled]
        return nodes

    def _set_tof(self, leg: LegPlan, tof: float) -> Array:
        """Returns the time elapsed at each flown node."""
        self._x[leg.tof_column] = tof
        span = leg.span(np.array(tof))
        self._x[leg.grid_columns] = leg.grid.evenly(float(span))
        return leg.flown_times(np.array([0.0, tof]), span * leg.grid.even)
