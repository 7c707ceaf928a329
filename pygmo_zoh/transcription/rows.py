"""Kinds of row of the fitness vector. Each knows its values, its sparsity and its derivatives."""

import numpy as np

from ..arrays import Array, Indices, Mask
from ..dynamics.propulsion import Engine
from .layout import Flight, Layout, Slopes
from .path import Path


class Rows:
    labels: list[str]
    # The rows, counted within this block, and the columns of the entries that ``gradient`` returns.
    pattern: tuple[Indices, Indices]

    def values(self, flight: Flight) -> Array:
        """(cases, rows)"""
        raise NotImplementedError

    def gradient(self, flight: Flight, slopes: Slopes) -> Array:
        raise NotImplementedError


class BoundaryRows(Rows):
    """Outputs of the boundary function: the objective, or conditions at the ends."""

    def __init__(self, layout: Layout, first: int, labels: list[str]) -> None:
        self.labels, self._outputs = labels, slice(first, first + len(labels))
        self._nonzero = layout.boundary.depends[self._outputs]
        rows, variables = np.nonzero(self._nonzero)
        self.pattern = rows, layout.boundary_columns[variables]

    def values(self, flight: Flight) -> Array:
        return flight.outputs[:, self._outputs]

    def gradient(self, flight: Flight, slopes: Slopes) -> Array:
        return slopes.boundary[self._outputs][self._nonzero]


class LegRows(Rows):
    def __init__(self, layout: Layout, index: int) -> None:
        self.index, self.leg = index, layout.legs[index]
        self.prefix = f"leg {index + 1} " if len(layout.legs) > 1 else ""

    def set_pattern(self, layout: Layout, first: Mask, last: Mask, inputs: Mask) -> None:
        """For rows that depend on the flight, from where their ``Derivatives`` can be nonzero."""
        self.nonzero = self.leg.reach(first, last, inputs, layout.boundary.depends[self.leg.ends])
        variables, rows = np.nonzero(self.nonzero)
        self.pattern = rows, self.leg.columns(layout.boundary_columns)[variables]


class MismatchRows(LegRows):
    def __init__(self, layout: Layout, index: int) -> None:
        super().__init__(layout, index)
        self.labels = [f"{self.prefix}mismatch in {name}" for name in layout.mission.dynamics.states]
        split, n = self.leg.split, self.leg.n_states
        influence, unmoved = layout.flow.equations.influence, np.eye(n, dtype=bool)
        first, last = (influence[:, :n] if count else unmoved for count in (split.n_forward, split.n_backward))
        self.set_pattern(layout, first, last, np.tile(influence[:, n:], (split.nseg, 1, 1)))

    def values(self, flight: Flight) -> Array:
        return flight.shots[self.index].mismatch

    def gradient(self, flight: Flight, slopes: Slopes) -> Array:
        derivatives = slopes.legs[self.index].of_mismatch()
        return self.leg.to_variables(derivatives, slopes.x, slopes.boundary[self.leg.ends])[self.nonzero]


class DirectionRows(LegRows):
    """The throttle constraint: a direction's squared norm, less one."""

    def __init__(self, layout: Layout, index: int) -> None:
        super().__init__(layout, index)
        self.labels = [f"{self.prefix}length of a thrust direction"] * self.leg.nseg
        columns = np.r_[self.leg.control_columns].reshape(-1, 4)[:, 1:]
        self.pattern = np.arange(self.leg.nseg).repeat(3), columns.ravel()

    def values(self, flight: Flight) -> Array:
        squares = self.leg.controls(flight.x) ** 2
        return squares[:, :, 1] + squares[:, :, 2] + squares[:, :, 3] - 1.0

    def gradient(self, flight: Flight, slopes: Slopes) -> Array:
        return (2.0 * self.leg.controls(slopes.x)[:, 1:]).ravel()


class OrderingRows(LegRows):
    """Each node's time less the next one's."""

    def __init__(self, layout: Layout, index: int) -> None:
        super().__init__(layout, index)
        nseg, inner = self.leg.nseg, np.r_[self.leg.grid_columns]
        self.labels = [f"{self.prefix}order of the nodes"] * nseg
        self.pattern = np.r_[1:nseg, :nseg], np.r_[inner, inner, self.leg.tof_column]
        self._entries = np.r_[np.ones(nseg - 1), -np.ones(nseg)]

    def values(self, flight: Flight) -> Array:
        return -np.diff(flight.times[self.index][:, self.leg.grid_nodes])

    def gradient(self, flight: Flight, slopes: Slopes) -> Array:
        return self._entries


class PathRows(LegRows):
    """The path constraints at a leg's inner nodes."""

    def __init__(self, layout: Layout, index: int) -> None:
        super().__init__(layout, index)
        self._path, split, n = Path(layout.mission), self.leg.split, self.leg.n_states
        self.labels = [f"{self.prefix}{condition.formula.key}" for condition in self._path.conditions] * (
            split.nseg - 1
        )
        # For each row, its node and the segment that ends there.
        self._nodes = np.arange(1, split.nseg).repeat(len(self._path.conditions))
        self._reaching = split.reaching[self._nodes - 1]
        forward, segments = self._reaching < split.n_forward, np.arange(split.nseg)[:, None]
        upstream = np.where(forward, segments <= self._reaching, segments >= self._reaching)
        inputs = upstream[:, :, None].repeat(layout.flow.equations.n_inputs, axis=2)
        self.set_pattern(layout, np.tile(forward[:, None], n), np.tile(~forward[:, None], n), inputs)

    def values(self, flight: Flight) -> Array:
        states, times = flight.shots[self.index].ends[:, self.leg.split.reaching], flight.times[self.index][:, 1:-1]
        return self._path.values(states.reshape(-1, self.leg.n_states), times.ravel()).reshape(len(times), -1)

    def direct_slopes(self, flight: Flight) -> tuple[Array, Array]:
        """Of the rows: to each segment's end state (segments, rows, states), and to each one's own node's time."""
        segments, rows = flight.segments[self.index], np.arange(len(self.labels))
        local = self._path.slopes(segments.ends[self.leg.split.reaching], segments.times[1:-1]).reshape(len(rows), -1)
        seeds = np.zeros((self.leg.split.nseg, len(rows), self.leg.n_states))
        seeds[self._reaching, rows] = local[:, :-1]
        return seeds, local[:, -1]

    def gradient(self, flight: Flight, slopes: Slopes) -> Array:
        linear, (seeds, to_time) = slopes.legs[self.index], self.direct_slopes(flight)
        derivatives = linear.through(linear.chain.pull(seeds))
        derivatives.times[self._nodes, np.arange(len(to_time))] += to_time
        return self.leg.to_variables(derivatives, slopes.x, slopes.boundary[self.leg.ends])[self.nonzero]


def rows_of(layout: Layout) -> tuple[Rows, list[Rows], list[Rows]]:
    """The objective, the equalities and the inequalities, in the order of the fitness vector."""
    legs, labels, split = range(len(layout.legs)), layout.row_labels, layout.n_equalities
    equalities: list[Rows] = [MismatchRows(layout, index) for index in legs]
    inequalities: list[Rows] = []
    if isinstance(layout.mission.dynamics.propulsion, Engine):
        chosen = inequalities if layout.settings.inequalities_for_tc else equalities
        chosen += [DirectionRows(layout, index) for index in legs]
    inequalities += [OrderingRows(layout, index) for index in legs if layout.legs[index].grid.ordered_by_rows]
    if labels[:split]:
        equalities.append(BoundaryRows(layout, layout.first_row, labels[:split]))
    if labels[split:]:
        inequalities.append(BoundaryRows(layout, layout.first_row + split, labels[split:]))
    if layout.mission.has_path_constraints:
        inequalities += [PathRows(layout, index) for index in legs if layout.legs[index].split.nseg > 1]
    return BoundaryRows(layout, 0, ["objective"]), equalities, inequalities
