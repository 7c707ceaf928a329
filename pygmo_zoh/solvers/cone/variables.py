"""The unknowns ``z`` of cone descent, and the way between them and a decision vector."""

import numpy as np

from ...arrays import Array, Indices
from ...dynamics.propulsion import Engine, Sail
from ...propagation.stepping import NONE
from ...transcription.blueprint import StagedBlueprint
from ...transcription.ends import boundary_of, mass_name, tof_name
from ...transcription.layout import Layout

# A throttle below this has no direction of its own.
_COASTING = 1e-14
_WIDEST_CONTROL = 1e3


class Variables:
    """``z`` runs in the order of flight: a stop's variables, then each segment's of the leg that leaves it.

    A segment has its controls, and its share of time if the grid is free. An engine's controls are a point
    (throttle, throttle * direction) of a second-order cone. Every other unknown lies in a box.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, legs = layout, layout.legs
        self.propulsion = propulsion = layout.mission.dynamics.propulsion
        self.has_cones, self.free_grid = isinstance(propulsion, Engine), any(leg.grid.size for leg in legs)
        self.boundary, self.n_equalities, self.dates = layout.boundary, layout.n_equalities, np.empty((0, 2), np.intp)
        if len(legs) > 1:
            blueprint = StagedBlueprint()
            self.boundary = boundary_of(layout.mission, blueprint)
            self.n_equalities, self.dates = len(blueprint.equalities), np.array(blueprint.dates)

        names = self.boundary.names
        numbers = {name: number for number, name in enumerate(names)}
        arrivals = [numbers.get(mass_name(leg), numbers[tof_name(leg)]) for leg in range(len(legs))]
        # The stop that each of the boundary's variables belongs to.
        self.stops = np.searchsorted(arrivals, np.arange(len(names)), side="right")
        # For each flown segment: its leg, and whether it has controls.
        self.legs = np.arange(len(legs)).repeat([leg.split.nseg for leg in legs])
        self.controlled = np.concatenate([np.isin(np.arange(leg.split.nseg), np.r_[leg.controlled]) for leg in legs])

        n_controls = len(propulsion.names)
        self.variable_columns, starts, self.size = self.interleaved((n_controls + self.free_grid) * self.controlled)
        self.segment_columns = np.where(self.controlled, starts, NONE)
        # With a row for each controlled segment: where its controls are in z, and in a decision vector.
        self.controls = starts[self.controlled, None] + np.arange(n_controls)
        self._controls_in_x = np.concatenate([np.r_[leg.control_columns] for leg in legs]).reshape(-1, n_controls)
        shares = self.controls[:, -1] + 1
        self._shares = np.split(shares, np.cumsum(layout.settings.nseg)[:-1])
        self._ends = self.variable_columns[[numbers[name] for name in layout.boundary.names]]

        control_bounds = np.transpose(propulsion.bounds)
        self.control_sizes = np.minimum(np.diff(control_bounds, axis=0)[0] / 2, _WIDEST_CONTROL)
        if self.has_cones:
            self.control_sizes = np.ones(n_controls)
        elif isinstance(propulsion, Sail):
            self.control_sizes = np.array([0.5, 1.0])
            control_bounds[:, 1] = -np.inf, np.inf  # The clock angle goes round.
        self.bounds = np.empty((2, self.size))
        self.bounds[:, self.controls] = control_bounds[:, None]
        self.bounds[:, self.variable_columns] = self.boundary.lower, self.boundary.upper
        if self.free_grid:
            self.bounds[:, shares] = np.array(legs[0].grid.share_bounds)[:, None]

    def interleaved(self, widths: Indices) -> tuple[Indices, Indices, int]:
        """The columns of the boundary's variables, the first of each flown segment's ``widths``, and their number."""
        order = np.argsort(np.r_[2 * self.stops, 2 * self.legs + 1], kind="stable")
        widths, starts = np.r_[np.ones_like(self.stops), widths], np.empty_like(order)
        starts[order] = np.cumsum(widths[order]) - widths[order]
        return starts[: len(self.stops)], starts[len(self.stops) :], int(widths.sum())

    def columns_of(self, columns: list[int]) -> Indices:
        """Where some of the boundary's variables are in z, given where they are in a decision vector."""
        return self._ends[[self.layout.boundary_columns.tolist().index(column) for column in columns]]

    def from_vector(self, x: Array) -> Array:
        """The admissible ``z`` nearest to a decision vector, but for its dates."""
        layout, z = self.layout, self.bounds[0].copy()
        x = x.clip(layout.lower, layout.upper)
        controls = x[self._controls_in_x]
        if self.has_cones:
            aim = controls[:, 1:]
            aim *= (controls[:, 0] / np.sqrt(np.maximum(np.vecdot(aim, aim), 1.0)))[:, None]
        z[self._ends], z[self.controls] = x[layout.boundary_columns], controls
        for leg, shares in zip(layout.legs, self._shares if self.free_grid else (), strict=False):
            z[shares] = leg.grid.shares(float(leg.span(x[leg.tof_column])), x[leg.grid_columns])
        return z

    def to_vector(self, z: Array, slope: Array | None = None) -> Array:
        """Coasts point down the Lagrangian's ``slope``, so that a solver that comes after sees where thrust pays."""
        layout, controls = self.layout, z[self.controls]
        if self.has_cones:
            coasting = controls[:, 0] < _COASTING
            primer = 1.0 if slope is None else 1e-100 - slope[self.controls[:, 1:]]
            aim = np.where(coasting[:, None], primer, controls[:, 1:])
            length = np.sqrt(np.vecdot(aim, aim))
            controls[:, 1:] = aim / np.where(coasting, length, np.maximum(length, controls[:, 0]))[:, None]
            controls[coasting, 0] = 0.0
        elif isinstance(self.propulsion, Sail):
            # A negative cone angle is the positive one half a turn away, which reads better beside its neighbours.
            controls[:, 1] = (controls[:, 1] + np.pi * (controls[:, 0] < 0)) % (2 * np.pi)
            controls[:, 0] = np.abs(controls[:, 0])
        x = np.empty(layout.size)
        x[layout.boundary_columns], x[self._controls_in_x] = z[self._ends], controls
        for leg, shares in zip(layout.legs, self._shares if self.free_grid else (), strict=False):
            x[leg.grid_columns] = leg.grid.encode(float(leg.span(x[leg.tof_column])), z[shares])
        return x.clip(layout.lower, layout.upper)
