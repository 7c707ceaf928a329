"""What the last few steps have shown: the Lagrangian's curvature, and how the nodes move."""

import numpy as np

from ...arrays import Array
from ...propagation.chain import lapack
from .condensed import Condensed, orthonormal
from .lifted import Point

_PAIRS = 8
_PATTERNS = 6


class Memory:
    def __init__(self, point: Point) -> None:
        self._steps: list[Array] = []
        self._changes: list[Array] = []
        self._moves: list[Array] = []
        self._pending: tuple[Array, Array] | None = None
        self._inner_size = sum(states[1:-1].size for states in point.nodes)
        self._values, self._images = np.empty(0), np.empty((0, len(point.z)))

    def record(self, before: Point, after: Point, slope: Array) -> None:
        """A step was taken from where the Lagrangian's gradient was ``slope``."""
        self._pending = after.z - before.z, slope
        move = np.concatenate([(new - old)[1:-1].ravel() for old, new in zip(before.nodes, after.nodes, strict=True)])
        self._moves = [move, *self._moves][: min(_PATTERNS, self._inner_size)]

    def patterns(self) -> Array:
        """Orthonormal rows that span the nodes' recent moves.

        Steps are limited less by curvature than by how far they move the nodes, and a few sensitive
        directions do most of the moving.
        """
        return orthonormal(np.array(self._moves).T).T if self._moves else np.empty((0, self._inner_size))

    def learn(self, model: Condensed, jacobian: Array, slope: Array) -> None:
        """Take in the Lagrangian's gradient after the last step, and find the curvature in the model's units."""
        if self._pending is not None:
            self._steps = [self._pending[0], *self._steps][:_PAIRS]
            self._changes = [slope - self._pending[1], *self._changes][:_PAIRS]
            self._pending = None
        if not self._steps:
            return
        steps, changes = np.array(self._steps) / model.scale, np.array(self._changes) * model.scale
        # What lies along the constraints' gradients is a change of multipliers, not curvature.
        gram = jacobian.dot(jacobian.T)
        gram.ravel()[:: len(gram) + 1] *= 1 + 1e-10
        changes -= lapack().dposv(gram, jacobian.dot(changes.T))[1].T.dot(jacobian)
        lengths = np.sqrt(np.vecdot(steps, steps) + 1e-300)[:, None]
        steps /= lengths
        changes /= lengths
        products, overlaps = steps.dot(changes.T), steps.dot(steps.T)
        overlaps.ravel()[:: len(overlaps) + 1] += 1e-2
        values, vectors, failed = lapack().dsygv(0.5 * (products + products.T), overlaps)
        convex = (values > 0) & (not failed)
        self._values, self._images = values[convex], vectors.T[convex] @ changes

    def curvature(self, stride: float) -> Array:
        """Rows ``U`` such that ``(I + U.T @ U) / stride`` stands for the Hessian: a Nystrom approximation."""
        return self._images * (stride / np.sqrt(1.0 + stride * self._values))[:, None]
