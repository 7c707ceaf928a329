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
        first, idle = self._unpowered(np.array(state))
        span = np.array([[begin, begin + duration]])
        last = fly_segments(flow, COAST_ACCURACY, first, idle, span)[0, :width]
        transition = vary_segments(flow, COAST_ACCURACY, first, idle, span)[0, :width, :width]
        to_duration = self.rates(begin + duration, last)
        to_begin = to_duration - transition @ self.rates(begin, np.array(state))
        return last, np.vstack([to_begin, to_duration, transition.T])

    def rates(self, time: float, state: Array) -> Array:
        """Of the model's states, with no thrust."""
        return rates_at(self.dynamics.flow, *self._unpowered(state), np.array([time]))[0, : len(state)]

    def _unpowered(self, state: Array) -> tuple[Array, Array]:
        """One row of all the states, and one of inputs. With no thrust, the mass does not act on the motion."""
        equations = self.dynamics.flow.equations
        whole = np.ones((1, equations.n_states))
        whole[0, : len(state)] = state
        return whole, np.zeros((1, equations.n_inputs))
