"""The variables that cone descent works in, and the way between them and a decision vector."""

import numpy as np

from ...arrays import Array
from ...dynamics.propulsion import Engine, Sail
from ...transcription.layout import Layout


class Variables:
    """``z`` holds the cones and then the boxes.

    A cone is an engine segment's (throttle, throttle * direction); they are stored component by
    component. The boxes are any other controls, the boundary's variables, the segments' shares of
    time if the grid is free, and a slack for each inequality.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.propulsion = propulsion = layout.mission.dynamics.propulsion
        edges = np.cumsum([0, *layout.settings.nseg]).tolist()
        self.nseg = edges[-1]
        self.segments = [slice(*edges[index : index + 2]) for index in range(len(layout.legs))]
        self.n_cones = self.nseg if isinstance(propulsion, Engine) else 0
        self.free_grid = any(leg.grid.size for leg in layout.legs)

        control_bounds = np.transpose(propulsion.bounds)
        self.control_sizes = np.ones(4) if self.n_cones else np.minimum(np.diff(control_bounds, axis=0)[0] / 2, 1e3)
        if isinstance(propulsion, Sail):
            self.control_sizes = np.array([0.5, 1.0])
            control_bounds[:, 1] = -np.inf, np.inf  # The clock angle goes round.
        n_slacks = len(layout.row_labels) - layout.n_equalities
        blocks = [
            control_bounds.repeat(self.nseg, axis=1),
            np.array([layout.boundary.lower, layout.boundary.upper]),
            np.array(layout.legs[0].grid.share_bounds)[:, None].repeat(self.nseg * self.free_grid, axis=1),
            np.array([[0.0], [np.inf]]).repeat(n_slacks, axis=1),
        ]
        stops = np.cumsum([0] + [block.shape[1] for block in blocks]).tolist()
        self.controls, self.boundary, self.shares, self.slacks = (slice(*stops[i : i + 2]) for i in range(4))
        self.bounds = np.concatenate(blocks, axis=1)
        self.size = stops[-1]
        self.shared_columns = np.r_[self.boundary, self.slacks]

    def controls_of(self, z: Array) -> Array:
        """A view with a row for each segment, over all legs."""
        return z[self.controls].reshape(-1, self.nseg).T

    def inputs(self, z: Array) -> Array:
        if isinstance(self.propulsion, Engine):
            return self.controls_of(z) * self.propulsion.full_inputs
        return self.propulsion.inputs(self.controls_of(z))

    def pull_back(self, z: Array, to_inputs: Array, leg: int) -> Array:
        """From derivatives to a leg's inputs (segments, rows, inputs), those to its controls."""
        if isinstance(self.propulsion, Engine):
            return to_inputs * self.propulsion.full_inputs
        return to_inputs @ self.propulsion.input_jacobian(self.controls_of(z)[self.segments[leg]])

    def from_vector(self, x: Array) -> Array:
        """The admissible ``z`` nearest to a decision vector, with no slack."""
        layout, z = self.layout, np.zeros(self.size)
        x = np.clip(x, layout.lower, layout.upper)
        z[self.boundary] = x[layout.boundary_columns]
        controls = self.controls_of(z)
        for leg, segments in zip(layout.legs, self.segments, strict=True):
            controls[segments] = leg.controls(x)
            if self.free_grid:
                z[self.shares][segments] = leg.grid.shares(float(leg.span(x[leg.tof_column])), x[leg.grid_columns])
        if self.n_cones:
            controls[:, 1:] *= controls[:, :1] / np.maximum(np.linalg.norm(controls[:, 1:], axis=1, keepdims=True), 1)
        return z

    def to_vector(self, z: Array, primer: Array | None = None) -> Array:
        """Coasting segments point along ``primer``, so that a solver that comes after sees where thrust would pay."""
        layout, controls = self.layout, self.controls_of(z).copy()
        if self.n_cones:
            coasting = controls[:, 0] < 1e-14
            aim = np.where(coasting[:, None], 1.0 if primer is None else primer + 1e-100, controls[:, 1:])
            length = np.linalg.norm(aim, axis=1)
            controls[:, 1:] = aim / np.where(coasting, length, np.maximum(length, controls[:, 0]))[:, None]
        elif isinstance(self.propulsion, Sail):
            # A negative cone angle is the positive one half a turn away, which reads better beside its neighbours.
            controls[:, 1] = (controls[:, 1] + np.pi * (controls[:, 0] < 0)) % (2 * np.pi)
            controls[:, 0] = np.abs(controls[:, 0])
        x = np.empty(layout.size)
        x[layout.boundary_columns] = z[self.boundary]
        for leg, segments in zip(layout.legs, self.segments, strict=True):
            leg.controls(x)[:] = controls[segments]
            if self.free_grid:
                x[leg.grid_columns] = leg.grid.encode(float(leg.span(x[leg.tof_column])), z[self.shares][segments])
        return np.clip(x, layout.lower, layout.upper)
