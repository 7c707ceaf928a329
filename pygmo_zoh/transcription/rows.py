"""Kinds of row of the fitness vector. Each knows its labels and its sparsity; kernels compute them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Indices, Mask
from ..dynamics.propulsion import Engine
from ..errors import InputError
from .path import Path

if TYPE_CHECKING:
    from .layout import Layout

# A gradient takes some tens of bytes for each.
MAX_DERIVATIVES = 50_000_000


class Rows:
    labels: list[str]
    # The rows, counted within this block, and the columns of the derivatives that can be nonzero.
    pattern: tuple[Indices, Indices]


class BoundaryRows(Rows):
    """Outputs of the boundary function: the objective, or conditions at the ends."""

    def __init__(self, layout: "Layout", first: int, labels: list[str]) -> None:
        self.labels, self.outputs = labels, slice(first, first + len(labels))
        rows, variables = np.nonzero(layout.boundary.depends[self.outputs])
        self.pattern = rows, layout.boundary_columns[variables]


class LegRows(Rows):
    def __init__(self, layout: "Layout", index: int) -> None:
        self.index, self.leg = index, layout.legs[index]
        self.prefix = f"leg {index + 1} " if len(layout.legs) > 1 else ""

    def set_pattern(self, layout: "Layout", first: Mask, last: Mask, inputs: Mask) -> None:
        """For rows that depend on the flight, from which termini and inputs can move them."""
        nonzero = self.leg.reach(first, last, inputs, layout.boundary.depends[self.leg.ends])
        variables, rows = np.nonzero(nonzero)
        self.pattern = rows, self.leg.columns(layout.boundary_columns)[variables]


class MismatchRows(LegRows):
    def __init__(self, layout: "Layout", index: int) -> None:
        super().__init__(layout, index)
        self.labels = [f"{self.prefix}mismatch in {name}" for name in layout.mission.dynamics.states]
        split, n = self.leg.split, self.leg.n_states
        influence, unmoved = layout.flow.equations.influence, np.eye(n, dtype=bool)
        first, last = (influence[:, :n] if count else unmoved for count in (split.n_forward, split.n_backward))
        self.set_pattern(layout, first, last, np.tile(influence[:, n:], (split.nseg, 1, 1)))


class DirectionRows(LegRows):
    """The throttle constraint: a direction's squared norm, less one."""

    def __init__(self, layout: "Layout", index: int) -> None:
        super().__init__(layout, index)
        self.labels = [f"{self.prefix}length of a thrust direction"] * self.leg.nseg
        columns = np.r_[self.leg.control_columns].reshape(-1, 4)[:, 1:]
        self.pattern = np.arange(self.leg.nseg).repeat(3), columns.ravel()


class OrderingRows(LegRows):
    """Each node's time less the next one's."""

    def __init__(self, layout: "Layout", index: int) -> None:
        super().__init__(layout, index)
        nseg, inner = self.leg.nseg, np.r_[self.leg.grid_columns]
        self.labels = [f"{self.prefix}order of the nodes"] * nseg
        self.pattern = np.r_[1:nseg, :nseg], np.r_[inner, inner, self.leg.tof_column]


class PathRows(LegRows):
    """The path constraints at a leg's inner nodes. Each depends on all segments before it, so the pattern waits."""

    def __init__(self, layout: "Layout", index: int, path: Path) -> None:
        super().__init__(layout, index)
        keys = [f"{self.prefix}{condition.formula.key}" for condition in path.conditions]
        self.labels = keys * (self.leg.split.nseg - 1)

    def find_pattern(self, layout: "Layout", path: Path) -> None:
        split, n = self.leg.split, self.leg.n_states
        # For each row, the segment that ends at its node.
        reaching = split.reaching.repeat(len(path.conditions))
        forward, segments = reaching < split.n_forward, np.arange(split.nseg)[:, None]
        upstream = np.where(forward, segments <= reaching, segments >= reaching)
        inputs = upstream[:, :, None].repeat(layout.flow.equations.n_inputs, axis=2)
        self.set_pattern(layout, np.tile(forward[:, None], n), np.tile(~forward[:, None], n), inputs)


class RowTable:
    """All rows of a layout, stacked."""

    def __init__(self, layout: "Layout") -> None:
        self.path = Path(layout.mission) if layout.mission.has_path_constraints else None
        objective, equalities, inequalities = _rows_of(layout, self.path)
        blocks = [objective, *equalities, *inequalities]
        self.labels = [label for block in blocks for label in block.labels]
        self.n_equalities = sum(len(block.labels) for block in equalities)

        offsets = np.cumsum([0] + [len(block.labels) for block in blocks])
        # Each block with its rows in the fitness vector.
        self.blocks = [(block, slice(*offsets[i : i + 2])) for i, block in enumerate(blocks)]

    def sparsity(self, layout: "Layout | None") -> Indices:
        """The path rows' entries are worked out from the layout, and left out without one."""
        patterns = [(block.pattern, own) for block, own in self.blocks if not isinstance(block, PathRows)]
        if self.path is not None and layout is not None:
            _check_size(layout, len(self.path.conditions))
            for block, own in self.blocks:
                if isinstance(block, PathRows):
                    block.find_pattern(layout, self.path)
                    patterns.append((block.pattern, own))
        rows = np.concatenate([pattern[0] + own.start for pattern, own in patterns])
        columns = np.concatenate([pattern[1] for pattern, _ in patterns])
        return np.column_stack([rows, columns])[np.lexsort((columns, rows))]


def _check_size(layout: "Layout", n_rows: int) -> None:
    dynamics, nseg = layout.mission.dynamics, layout.settings.nseg
    each = n_rows * (len(dynamics.states) + len(dynamics.propulsion.names))
    if each * sum(count**2 for count in nseg) > MAX_DERIVATIVES:
        raise InputError(
            f"nseg: the gradient of the path constraints on {sum(nseg)} segments needs more than {MAX_DERIVATIVES:,} "
            f"derivatives, which is the limit. Use at most {math.isqrt(MAX_DERIVATIVES // (each * len(nseg)))} "
            "segments in each leg, or pygmo_zoh.solve with its default solver, which needs no such gradient."
        )


def _rows_of(layout: "Layout", path: Path | None) -> tuple[Rows, list[Rows], list[Rows]]:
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
    if path is not None:
        inequalities += [PathRows(layout, index, path) for index in legs if layout.legs[index].split.nseg > 1]
    return BoundaryRows(layout, 0, ["objective"]), equalities, inequalities
