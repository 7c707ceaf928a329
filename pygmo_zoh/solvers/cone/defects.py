"""The linear model of a lifted mission with the node states kept, and the projection that goes with it.

The dual has a variable for each defect, and its Hessian is block tridiagonal.
"""

import functools

import numpy as np

from ...arrays import Array, Indices
from ...propagation.chain import lapack
from .lifted import Lifted, Point
from .projection import Projection

# The step of a node state that costs as much as the full range of a control.
NODE_SCALE = 0.5
# The same for the effect of a variable that reaches many defects, such as the flight time.
_SHARED_SCALE = 0.2


@functools.lru_cache(maxsize=4)
def _band_entries(count: int, n: int, n_rows: int) -> Indices:
    """Where LAPACK's lower band finds its entries, given each segment's diagonal block, the one below it and zeros."""
    segment, column = np.divmod(np.arange(n_rows)[:, None], n)
    zero = 2 * n * n
    within = np.minimum((column + np.arange(2 * n)) * n + column, zero)
    return np.where(segment < count, segment * (zero + n) + within, zero)


class Defects:
    """The residual to first order, in scaled steps. The segments keep their shares of time.

    Its arrays run over the flown segments of all legs.
    """

    def __init__(self, lifted: Lifted, point: Point) -> None:
        lifted.linearisations += 1
        self.lifted, layout, variables = lifted, lifted.layout, lifted.variables
        self.n = n = lifted.n_states
        self.count = lifted.rows.start // n
        boundary = layout.boundary.jacobian(point.setting.arguments)
        n_boundary = boundary.shape[1]
        # Each segment's defect against the node on its left and the node on its right.
        self._left, self._right = sides = np.empty((2, self.count, n, n))
        sides[:] = -np.eye(n)
        self.shared_columns = variables.shared_columns
        self.shared = np.zeros((lifted.rows.stop, len(self.shared_columns)))
        self.shared[lifted.rows, :n_boundary] = boundary[layout.first_row :]
        np.fill_diagonal(self.shared[lifted.rows.start + layout.n_equalities :, n_boundary:], 1.0)
        controls = [self._add_leg(point, index, boundary) for index in range(len(layout.legs))]

        self.scale = np.full(variables.size, 1e-30)
        variables.controls_of(self.scale)[:] = variables.control_sizes
        self.controls = np.concatenate(controls) * variables.control_sizes
        lower, upper = variables.bounds[:, self.shared_columns]
        lengths = np.sqrt(np.vecdot(self.shared.T, self.shared.T) + 1e-60)
        self.scale[self.shared_columns] = np.minimum(_SHARED_SCALE / lengths, upper - lower + 1e-30)
        self.shared *= self.scale[self.shared_columns]

        sides *= NODE_SCALE
        left, right = sides.transpose(0, 1, 3, 2).copy()
        self.node_blocks = np.zeros((self.count, 2 * n + 1, n))
        self.node_blocks[:, :n] = self._left @ left + self._right @ right
        self.node_blocks[:-1, n:-1] = self._left[1:] @ right[:-1]
        self.node_band = self.band(self.node_blocks)

    @property
    def authority(self) -> float:
        """The defect that a typical segment's control can close; NaN if a segment could not be flown."""
        squares = np.sort(np.einsum("sij,sij->s", self.controls, self.controls))
        return float(squares[len(squares) // 2] / 3 + 0.0 * squares[-1] + 1e-20) ** 0.5

    def _add_leg(self, point: Point, index: int, boundary: Array) -> Array:
        """Fill in a leg's derivatives to its nodes and to the boundary. Returns those to its controls."""
        lifted, n = self.lifted, self.n
        leg, segments, defects = lifted.layout.legs[index], point.segments[index], lifted.defects[index]
        variations, ends, cut = segments.variations(), boundary[leg.ends], leg.split.n_forward
        left, right = (side[defects.start // n : defects.stop // n] for side in (self._left, self._right))
        left[:cut], right[cut:] = variations[:cut, :, :n], variations[cut:, :, :n]
        block = np.zeros((leg.split.nseg, n, boundary.shape[1]))
        if lifted.times_move:
            shifts = ends[-2] + np.outer(leg.stretch(segments.times), ends[-1])
            block = segments.time_rates(variations) @ shifts[leg.split.span]
        block[0] += left[0] @ ends[:n]
        block[-1] += right[-1] @ ends[n : 2 * n]
        left[0] = right[-1] = 0.0
        self.shared[defects, : boundary.shape[1]] = block.reshape(-1, boundary.shape[1])
        return lifted.variables.pull_back(point.z, variations[leg.controlled, :, n:], index)

    def band(self, blocks: Array) -> Array:
        return blocks.take(_band_entries(self.count, self.n, len(self.shared)))

    def moved_nodes(self, point: Point, multipliers: Array) -> list[Array]:
        n, nodes = self.n, point.copy_nodes()
        costates = multipliers[: self.count * n].reshape(-1, 1, n)
        steps = -NODE_SCALE * (costates[:-1] @ self._right[:-1] + costates[1:] @ self._left[1:])[:, 0]
        for states, defects in zip(nodes, self.lifted.defects, strict=True):
            states[1:-1] += steps[defects.start // n : defects.stop // n - 1]
        return nodes


class BandedProjection(Projection):
    """The nodes are unbounded, so their steps fold into the softness, along with the ``damping`` of each row."""

    def __init__(self, model: Defects) -> None:
        from scipy.linalg.blas import dsbmv

        self._model, self._variables, self._controlled = model, model.lifted.variables, model.lifted.controlled
        super().__init__(self._variables, model.scale)
        self._transposed = np.ascontiguousarray(model.controls.transpose(0, 2, 1))
        self._through_nodes = functools.partial(dsbmv, 2 * model.n - 1, 1.0, model.node_band.T, lower=1)
        self.damping = np.zeros(len(model.shared))
        # Work arrays, with views that have a row for each segment.
        self._pull, self._step = np.zeros((2, self._variables.size))
        self._pull_by_segment, self._step_by_segment = map(self._variables.controls_of, (self._pull, self._step))
        self._shared_boxes = model.shared_columns - self.first_box

    def _by_segment(self, rows: Array) -> Array:
        return rows[: self._model.count * self._model.n].reshape(-1, self._model.n)

    def pull(self, multipliers: Array) -> Array:
        np.vecdot(self._transposed, self._by_segment(multipliers)[self._controlled, None], out=self._pull_by_segment)
        self._pull[self._model.shared_columns] = multipliers.dot(self._model.shared)
        return self._pull

    def push(self, step: Array) -> Array:
        rows = self._model.shared.dot(step[self._model.shared_columns])
        self._step[:] = step
        self._by_segment(rows)[self._controlled] += np.vecdot(self._model.controls, self._step_by_segment[:, None])
        return rows

    def soften(self, multipliers: Array) -> Array:
        return self._through_nodes(multipliers) + self.damping * multipliers

    def newton(self, cones: Array, boxes: Array, slope: Array) -> Array:
        model, blocks = self._model, self._model.node_blocks.copy()
        if self.n_cones:
            weighted = cones @ self._transposed
        else:
            weighted = self._variables.controls_of(boxes)[:, :, None] * self._transposed
        blocks[self._controlled, : model.n] += model.controls @ weighted
        band = model.band(blocks)
        band[:, 0] += self.damping
        # The few variables that reach many defects join by the Woodbury identity.
        shared = model.shared.T * np.sqrt(boxes[self._shared_boxes, None])
        _, solved, singular = lapack().dpbsv(band.T, np.concatenate([slope[None], shared]).T, lower=1, overwrite_ab=1)
        if singular:
            return 0.0 * slope
        small = shared.dot(solved)
        small.ravel()[1 :: len(small) + 2] += 1.0
        return solved[:, 0] - solved[:, 1:].dot(lapack().dposv(small[:, 1:], small[:, 0])[1])
