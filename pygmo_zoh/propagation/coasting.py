"""Unpowered motion from any state, for any time, with its derivatives."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..dynamics.system import Dynamics
from .compiled import Accuracy
from .sweeps import fly_segments, rates_at, vary_segments

# A coast is propagated in one piece, which may be thousands of revolutions long.
COAST_ACCURACY = Accuracy(tol_var=1e-10, max_steps=1_000_000)


@dataclass(frozen=True)
class Coast:
    """The model's state at the end of a coast, as a function of ``(begin, duration, *state)`` in scaled units."""

    dynamics: Dynamics

    def __call__(self, begin: float, duration: float, *state: float) -> tuple[Array, Array]:
        """The end state, and its derivatives with a row for each argument. All are NaN if it cannot be propagated."""
        flow, width = self.dynamics.flow, len(state)
        # With no thrust, the mass and the other carried states do not act on the motion.
        first = np.ones((1, flow.equations.n_states))
        first[0, :width] = state
        idle = np.zeros((1, flow.equations.n_inputs))
        span = np.array([[begin, begin + duration]])

        last = fly_segments(flow, COAST_ACCURACY, first, idle, span)
        transition = vary_segments(flow, COAST_ACCURACY, first, idle, span)[0, :width, :width]
        first_rate = rates_at(flow, first, idle, span[:, 0])[0, :width]
        last_rate = rates_at(flow, last, idle, span[:, 1])[0, :width]
        to_begin = last_rate - transition @ first_rate
        return last[0, :width], np.vstack([to_begin, last_rate, transition.T])
