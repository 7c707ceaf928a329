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

_MAX_NEWTON_STEPS = 30


@functools.cache
def _cone_kernel() -> Any:
    """The projection of (a, v) onto ``|v| <= a <= cap``, and its 4 x 4 derivative."""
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
    return function(expressions([height, *(shrink * component for component in v), *slopes]), (a, *v, cap))


class Projection:
    """Minimises ``|step - wish|^2 / 2 + miss . inverse(softness) miss / 2``, where ``miss = rows + matrix @ step``.

    Steps are in units of ``scale``, which is the same for a cone's four components. A subclass holds the
    matrix and the softness.
    """

    def __init__(self, variables: Variables, scale: Array) -> None:
        self.n_cones, self.first_box = variables.n_cones, 4 * variables.n_cones
        self._scale = scale
        self._lower, self._upper = (variables.bounds / scale)[:, self.first_box :]
        self._arguments, self._results = np.empty((5, self.n_cones)), np.empty((20, self.n_cones))
        self._arguments[4] = 1.0 / scale[: self.n_cones]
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

        def probe(multipliers: Array) -> tuple[Array, Array, Array, float]:
            pulled = target - self.pull(multipliers)
            point = self._project(pulled)
            step, yielded = point - origin, self.soften(multipliers)
            slope = rows + self.push(step) - yielded
            return pulled, point, slope, float(step @ (0.5 * step - wish) + multipliers @ (slope + 0.5 * yielded))

        pulled, point, slope, value = probe(multipliers)
        for _ in range(_MAX_NEWTON_STEPS):
            if (np.abs(slope) <= tolerance).all():
                break
            self._results[4::5] += caution
            cones = np.ascontiguousarray(self._results[4:].T).reshape(-1, 4, 4)
            direction = self.newton(cones, (pulled[self.first_box :] == point[self.first_box :]) + caution, slope)
            rise, length = float(slope @ direction), 1.0
            if not rise > 0:
                break
            for _ in range(12):
                trial = multipliers + length * direction
                pulled, point, slope, reached = probe(trial)
                gain = reached - value
                if gain >= 1e-2 * length * rise - 1e-14 * abs(value) or slope @ direction >= -1e-2 * rise:
                    break
                length *= max(0.1, 0.5 * length * rise / (length * rise - gain))
            multipliers, value = trial, reached
            caution = max(min(caution * 0.1, 1e-3), 1e-12) if length == 1.0 else min(caution / length, 1.0)
        return point * self._scale, multipliers

    def _project(self, pulled: Array) -> Array:
        boxes = np.minimum(np.maximum(pulled[self.first_box :], self._lower), self._upper)
        if not self.n_cones:
            return boxes
        self._arguments.ravel()[: self.first_box] = pulled[: self.first_box]
        self._kernel(self._arguments, self._results)
        return np.concatenate([self._results.ravel()[: self.first_box], boxes])


class DenseProjection(Projection):
    """For a few rows, each with a softness of its own."""

    def __init__(self, variables: Variables, scale: Array, matrix: Array, softness: Array) -> None:
        super().__init__(variables, scale)
        self._matrix, self._softness = matrix, softness
        self._cone_columns = np.ascontiguousarray(matrix[:, : self.first_box].reshape(len(matrix), 4, -1).T)
        self._box_columns = matrix[:, self.first_box :]

    def pull(self, multipliers: Array) -> Array:
        return multipliers @ self._matrix

    def push(self, step: Array) -> Array:
        return self._matrix @ step

    def soften(self, multipliers: Array) -> Array:
        return self._softness * multipliers

    def newton(self, cones: Array, boxes: Array, slope: Array) -> Array:
        curvature = (self._box_columns * boxes) @ self._box_columns.T
        if self.n_cones:
            flat = (self.first_box, len(slope))
            curvature += self._cone_columns.reshape(flat).T @ (cones @ self._cone_columns).reshape(flat)
        curvature.ravel()[:: len(slope) + 1] += self._softness
        _, direction, singular = lapack().dposv(curvature, slope)
        return 0.0 * slope if singular else direction
