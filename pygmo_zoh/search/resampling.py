"""A guess, read at other times."""

import numpy as np

from ..arrays import Array, Indices
from ..propagation.sweeps import fly_segments
from ..solvers.cone.run import Guess
from ..solvers.cone.workspace import rough_accuracy
from ..solvers.outcome import Outcome
from ..transcription.layout import Flight, Layout


def outputs_at(layout: Layout, x: Array) -> Array:
    """The boundary's."""
    return layout.boundary.evaluate(x[layout.boundary_columns])


def node_times(layout: Layout, x: Array) -> list[Array]:
    """Of each leg's flown nodes."""
    outputs = outputs_at(layout, x)
    return [
        leg.flown_times(
            outputs[leg.ends], leg.grid.times(leg.span(x[None, leg.tof_column]), x[None, leg.grid_columns])[0]
        )
        for leg in layout.legs
    ]


def guess_of(layout: Layout, outcome: Outcome) -> Guess:
    return Guess(outcome.x, outcome.nodes or Flight(layout, outcome.x[None]).nodes())


class Resampler:
    def __init__(self, layout: Layout, guess: Guess) -> None:
        self.layout, self.guess, self.times = layout, guess, node_times(layout, guess.x)

    def states(self, leg: int, when: Array) -> Array:
        plan, within = self.layout.legs[leg], self._containing(leg, when)
        origins, inputs = plan.split.origin[within], plan.propulsion.inputs(plan.controls(self.guess.x))
        starts, spans = self.guess.nodes[leg][origins], np.column_stack([self.times[leg][origins], when])
        # heyoka's tolerance is relative to the largest state, which a count of turns would be.
        turns = np.zeros_like(starts)
        if (longitude := self.layout.mission.dynamics.model.longitude) is not None:
            turns[:, longitude] = 2 * np.pi * np.rint(starts[:, longitude] / (2 * np.pi))
        flow, accuracy = self.layout.flow, rough_accuracy(self.layout)
        return fly_segments(flow, accuracy, starts - turns, plan.flown_inputs(inputs)[within], spans) + turns

    def controls(self, leg: int, when: Array) -> Array:
        """In a forced coast, the nearest segment's."""
        plan = self.layout.legs[leg]
        return plan.controls(self.guess.x)[
            np.clip(self._containing(leg, when) - plan.controlled.start, 0, plan.nseg - 1)
        ]

    def _containing(self, leg: int, when: Array) -> Indices:
        times = self.times[leg]
        return np.clip(np.searchsorted(times, when, side="right") - 1, 0, len(times) - 2)
