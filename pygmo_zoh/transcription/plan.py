"""Where one leg stands in the decision vector, and which variables its flight depends on."""

import numpy as np

from ..arrays import Array, Indices, Mask
from ..propagation.split import Split
from .grids import Grid
from .mission import Mission


class LegPlan:
    """A leg flies its ``nseg`` controlled segments, and one more for each forced coast.

    Its *ends* are a slice of the boundary's outputs: first state, last state, departure time, flight time.
    """

    def __init__(self, mission: Mission, index: int, grid: Grid, cut: float, first_column: int) -> None:
        dynamics, stops = mission.dynamics, mission.stops[index : index + 2]
        self.propulsion, self.grid, self.nseg = dynamics.propulsion, grid, grid.nseg
        self.n_states, self.n_controls = len(dynamics.states), len(self.propulsion.names)
        self.coasts = mission.transfers[index].coasts
        before, after = (int(coast > 0) for coast in self.coasts)
        self.split = Split(before + self.nseg + after, before + int(self.nseg * cut))
        self.controlled = slice(before, before + self.nseg)
        self.grid_nodes = slice(before, before + self.nseg + 1)
        self._padded = bool(before or after)

        # Unless both ends count revolutions, longitudes need only match up to whole turns.
        counted = all(stop.place.counts_revolutions for stop in stops)
        self.wrapped = None if counted else dynamics.model.longitude

        width = 2 * self.n_states + 2
        self.ends = slice(1 + index * width, 1 + (index + 1) * width)

        self.mass_column = first_column if self.propulsion.has_mass else None
        first_control = first_column + self.propulsion.has_mass
        self.tof_column = first_control + self.nseg * self.n_controls
        self.control_columns = slice(first_control, self.tof_column)
        self.grid_columns = slice(self.tof_column + 1, self.tof_column + 1 + grid.size)

    def controls(self, x: Array) -> Array:
        """A view with a row for each controlled segment."""
        return x[..., self.control_columns].reshape(*x.shape[:-1], self.nseg, self.n_controls)

    def span(self, tof: Array) -> Array:
        """The time that the grid shares out."""
        return tof - sum(self.coasts) if self._padded else tof

    def flown_inputs(self, inputs: Array) -> Array:
        """The inputs of all flown segments, from those of the controlled ones."""
        if not self._padded:
            return inputs
        flown = np.zeros((*inputs.shape[:-2], self.split.nseg, inputs.shape[-1]))
        flown[..., self.controlled, :] = inputs
        return flown

    def flown_times(self, ends: Array, grid_times: Array) -> Array:
        """The times of all flown nodes, from the grid's."""
        departure = ends[..., -2:-1]
        if not self._padded:
            return departure + grid_times
        times = np.empty((*ends.shape[:-1], self.split.nseg + 1))
        times[..., 0], times[..., -1] = 0.0, ends[..., -1]
        times[..., self.grid_nodes] = self.coasts[0] + grid_times
        return departure + times

    def unwrap(self, differences: Array) -> Array:
        """Take whole turns out of state differences (last axis), in place, if the count is open."""
        if self.wrapped is not None:
            differences[..., self.wrapped] -= 2 * np.pi * np.rint(differences[..., self.wrapped] / (2 * np.pi))
        return differences

    def columns(self, boundary_columns: Indices) -> Indices:
        """The variables that its flight can depend on."""
        return np.r_[self.control_columns, self.grid_columns, boundary_columns]

    def reach(self, first: Mask, last: Mask, inputs: Mask, ends_depend: Mask) -> Mask:
        """Which :meth:`columns` can move some rows, given which of the termini and inputs can: (columns, rows)."""
        controls = (inputs[self.controlled] @ self.propulsion.feeds).transpose(0, 2, 1).reshape(-1, len(first))
        ends = np.concatenate([first.T, last.T, np.ones((2, len(first)), dtype=bool)])
        return np.concatenate([controls, np.ones((self.grid.size, len(first)), dtype=bool), ends_depend.T @ ends])
