"""The step of cone descent: the nearest admissible point on the linearised constraints.

For given multipliers the answer is a projection onto each cone and box, in closed form. So the dual,
which has one variable for each row, is maximised by a semismooth Newton method.
"""

import functools
from typing import Any

import heyoka as hy
import numpy as np

from ...arrays import Array
from ...dynamics.equations import expressions
from ...propagation.chain import lapack
from ...propagation.compiled import function
from .variables import Variables

_MAX_NEWTON_STEPS, _MAX_BACKTRACKS = 30, 11
_SUFFICIENT_RISE = 0.2

# The multipliers, the step that they give, the softness times them, and the dual's slope.
_Probe = tuple[Array, Array, Array, Array]


@functools.cache
def _cone_kernel() -> Any:
    """For the projection of (a, v) onto ``|v| <= a <= cap``: its 4 x 4 derivative, then itself."""
    a, *v, cap = hy.make_vars("a", "v1", "v2", "v3", "cap")
    length = hy.sqrt(hy.sum([component**2 for component in v]) + 1e-300)
    unit = [component / length for component in v]
    uncapped = hy.select(hy.lte(length, a), a, hy.relu(0.5 * (a + length)))
    below_cap = hy.lt(uncapped, cap)
    height = hy.select(below_cap, uncapped, cap)
    inside = hy.lte(length, height)
    shrink = hy.select(inside, hy.expression(1.0), height / length)
    on_side = 0.5 * (1.0 - inside) * below_cap * hy.gt(height, hy.expression(0.0))
    radial = inside + on_side - shrink
    slopes = [inside * below_cap + on_side, *(on_side * u for u in unit)]
    for i, u in enumerate(unit):
        slopes += [on_side * u, *(radial * (u * w) + (shrink if i == j else 0.0) for j, w in enumerate(unit))]
    return function(expressions([*slopes, height, *(shrink * component for component in v)]), (cap, a, *v))


class Projection:
    """Minimises ``|step - wish|^2 / 2 + miss . inverse(softness) miss / 2``, where ``miss = rows + matrix @ step``.

    Steps are in units of ``scale``, which is the same for a cone's four components. A subclass holds the
    matrix and the softness.
    """

    def __init__(self, variables: Variables, scale: Array) -> None:
        self.n_cones, self.first_box = variables.n_cones, 4 * variables.n_cones
        self._scale = scale
        self._lower, self._upper = (variables.bounds / scale)[:, self.first_box :]
        # The kernel reads and writes the cones in place, with the caps and the derivatives laid before them.
        n = self.n_cones
        before, after = np.empty(n + len(scale)), np.empty(16 * n + len(scale))
        before[:n] = 1.0 / scale[:n]
        self._arguments, self._pulled, self._pulled_boxes = before[: 5 * n].reshape(5, n), before[n:], before[5 * n :]
        self._results, self._point, self._boxes = after[: 20 * n].reshape(20, n), after[16 * n :], after[20 * n :]
        self._cone_slopes, self._diagonals = self._results[:16].T.reshape(n, 4, 4), self._results[:16:5]
        self._kernel = _cone_kernel()

    def pull(self, multipliers: Array) -> Array:
        """``multipliers @ matrix``"""
        raise NotImplementedError

    def push(self, step: Array) -> Array:
        """``matrix @ step``"""
        raise NotImplementedError

    def soften(self, multipliers: Array) -> Array:
        """``softness @ multipliers``"""
        raise NotImplementedError

    def newton(self, cones: Array, boxes: Array, slope: Array) -> Array:
        """Solve ``matrix @ D @ matrix.T + softness`` for the slope. D has a block for each cone, then a diagonal."""
        raise NotImplementedError

    def solve(
        self, z: Array, wish: Array, rows: Array, multipliers: Array, tolerance: Array | float, caution: float = 1e-4
    ) -> tuple[Array, Array]:
        """The point reached from ``z``, and the multipliers.

        ``caution`` is how much of the identity is at first added to the projection's derivative. All of
        it bounds the curvature from above, so a little tames the directions in which the dual is flat.
        """
        origin = z / self._scale
        target = origin + wish

        def probe(multipliers: Array) -> _Probe:
            np.subtract(target, self.pull(multipliers), self._pulled)
            self._project()
            step, yielded = self._point - origin, self.soften(multipliers)
            return multipliers, step, yielded, rows + self.push(step) - yielded

        def value(multipliers: Array, step: Array, yielded: Array, slope: Array) -> float:
            return float(step.dot(0.5 * step - wish) + multipliers.dot(slope + 0.5 * yielded))

        here = probe(multipliers)
        for _ in range(_MAX_NEWTON_STEPS):
            multipliers, slope = here[0], here[3]
            if not np.count_nonzero(np.abs(slope) > tolerance):
                break
            self._diagonals += caution
            direction = self.newton(self._cone_slopes.copy(), (self._pulled_boxes == self._boxes) + caution, slope)
            rise, length, start = float(slope.dot(direction)), 1.0, None
            if not rise > 0:
                break
            trial = probe(multipliers + direction)
            for _ in range(_MAX_BACKTRACKS):
                # The dual is concave, so while it still rises its value need not be found.
                if trial[3].dot(direction) >= -1e-2 * rise:
                    break
                start = value(*here) if start is None else start
                gain = value(*trial) - start
                if gain >= _SUFFICIENT_RISE * length * rise - 1e-14 * abs(start):
                    break
                length *= max(0.1, 0.5 * length * rise / (length * rise - gain))
                trial = probe(multipliers + length * direction)
            here = trial
            caution = max(min(caution * 0.1, 1e-3), 1e-12) if length == 1.0 else min(caution / length, 1.0)
        return self._point * self._scale, here[0]

    def _project(self) -> None:
        np.minimum(np.maximum(self._pulled_boxes, self._lower), self._upper, out=self._boxes)
        if self.n_cones:
            self._kernel(self._arguments, self._results)


class DenseProjection(Projection):
    """For a few rows, each with a softness of its own."""

    def __init__(self, variables: Variables, scale: Array, matrix: Array, softness: Array) -> None:
        super().__init__(variables, scale)
        self._matrix, self._softness = matrix, softness
        self._cone_columns = np.ascontiguousarray(matrix[:, : self.first_box].reshape(len(matrix), 4, -1).T)
        self._cone_rows = self._cone_columns.reshape(self.first_box, len(matrix)).T
        self._box_columns = matrix[:, self.first_box :].copy()

    def pull(self, multipliers: Array) -> Array:
        return multipliers.dot(self._matrix)

    def push(self, step: Array) -> Array:
        return self._matrix.dot(step)

    def soften(self, multipliers: Array) -> Array:
        return self._softness * multipliers

    def newton(self, cones: Array, boxes: Array, slope: Array) -> Array:
        curvature = (self._box_columns * boxes).dot(self._box_columns.T)
        if self.n_cones:
            curvature += self._cone_rows.dot((cones @ self._cone_columns).reshape(self.first_box, -1))
        curvature.ravel()[:: len(slope) + 1] += self._softness
        _, direction, singular = lapack().dposv(curvature, slope)
        return 0.0 * slope if singular else direction
