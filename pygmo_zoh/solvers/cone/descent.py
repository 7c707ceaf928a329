"""Descent along the feasible set: projected quasi-Newton steps, corrected with the frozen Jacobian."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .approach import approach
from .condensed import Condensed
from .lifted import Lifted, Point
from .memory import Memory
from .projection import DenseProjection

# The first step changes no variable by more than this many of its units.
_FIRST_STEP = 0.3
_LONGEST_STRIDE = 2e3
_MOTION_WEIGHT = 1.0
# The merit is the Lagrangian plus this share of each segment's |costates| |residual|, which makes it an exact penalty.
# A high one finds better optima, but on a free grid it holds back the long steps that move the nodes.
_PENALTY, _FREE_GRID_PENALTY = 0.25, 0.07
_CORRECTIONS = 5
_GROWTH = 4.0
# Of each step's dual, relative to the last step's length; the constraints' rows get a share of that.
_ACCURACY, _ROW_ACCURACY = 1e-2, 0.04
_ATTEMPTS = 8


@dataclass
class _Trial:
    point: Point
    multipliers: Array
    promised: float
    # The share of the promised gain that was made.
    quality: float
    corrections: int
    length: float


class Descent:
    """Call :meth:`advance` until it returns False. ``point`` is always close to feasible.

    ``smoothing`` has a weight for each cone. The objective gains that much of ``throttle * (throttle - 1)``.
    ``stride`` is one that has served near the point, which saves the steps that would grow to it.
    """

    def __init__(self, lifted: Lifted, point: Point, smoothing: Array | None = None, stride: float = 0.0) -> None:
        self.lifted, self.point, self._smoothing = lifted, point, smoothing
        self.model: Condensed | None = None
        self.costates: Array | None = None
        # What each step taken was expected to gain.
        self.gains: list[float] = []
        self.converged = False
        self._memory = Memory(point)
        self.stride, self._first_stride = stride, 0.0
        self._last_length = 1.0

    def advance(self, tolerance: float) -> bool:
        """Take a step. It has converged when three steps together gain less than the tolerance."""
        point = self.point
        model = Condensed(self.lifted, point, self._memory.patterns())
        if not np.isfinite(model.authority):
            return False
        if self._smoothing is not None:
            model.gradient[: len(self._smoothing)] += self._smoothing * (2 * point.z[: len(self._smoothing)] - 1)
        self.model, jacobian = model, model.jacobian * model.scale
        if self.costates is None:
            gradient = model.gradient * model.scale
            multipliers = -np.linalg.lstsq(jacobian.T, gradient, rcond=None)[0]
            steepest = float(np.abs(gradient + multipliers @ jacobian).max())
            if steepest < 1e-20:
                self.converged = True
                return False
            self._first_stride = _FIRST_STEP / steepest
            self.stride = min(max(self.stride, self._first_stride), _LONGEST_STRIDE * self._first_stride)
            self.costates = model.spread(multipliers)
        multipliers = model.rows(self.costates)
        self._memory.learn(model, jacobian, model.gradient + multipliers @ model.jacobian)

        for attempt in range(_ATTEMPTS):
            trial = self._try_step(model, jacobian, multipliers)
            if trial.quality > 0.02:
                self._accept(model, trial, may_grow=not attempt)
                self.converged = len(self.gains) >= 3 and sum(self.gains[-3:]) < tolerance
                return not self.converged
            if trial.length < 0.1 * self._last_length:
                # The dual was solved too roughly for so short a step, which says nothing about the stride.
                self._last_length = trial.length
                continue
            if abs(trial.promised) < 0.1 * tolerance:
                self.converged = self.stride >= self._first_stride or sum(self.gains[-2:]) < tolerance
                return False
            self.stride *= 0.3
            closing = float(
                self.lifted.group_norms(model.spread(trial.multipliers)) @ self.lifted.group_norms(point.residual)
            )
            if attempt and closing > 0.5 * abs(trial.promised) and point.norm > 1e-8 * model.authority:
                # The step fails on closing the old defects, which a shorter stride will not help.
                restored, reached = approach(self.lifted, point, 1e-2 * point.norm / model.authority)
                self.point = restored if restored.norm < point.norm else point
                return reached and restored.norm < point.norm
        return False

    def _objective(self, point: Point) -> float:
        if self._smoothing is None:
            return point.objective
        throttles = point.z[: len(self._smoothing)]
        return point.objective + float(self._smoothing @ (throttles * (throttles - 1)))

    def _try_step(self, model: Condensed, jacobian: Array, multipliers: Array) -> _Trial:
        point, stride, count = self.point, self.stride, len(jacobian)
        bends = np.concatenate([self._memory.curvature(stride), _MOTION_WEIGHT * model.motion * model.scale])
        softness, tolerance = (
            np.ones(count + len(bends)),
            np.full(count + len(bends), _ACCURACY * self._last_length + 1e-12),
        )
        # The constraints are hard, but for a pull towards the last multipliers that keeps the dual bounded.
        softness[:count] = 1e-9 * model.authority**2
        tolerance[:count] *= _ROW_ACCURACY * model.authority
        projection = DenseProjection(self.lifted.variables, model.scale, np.concatenate([jacobian, bends]), softness)
        wish, duals = (
            -stride * model.gradient * model.scale,
            np.concatenate([stride * multipliers, np.zeros(len(bends))]),
        )

        def step_from(base: Point, duals: Array) -> tuple[Point, Array]:
            moved = (base.z - point.z) / model.scale
            rows = np.concatenate([model.rows(base.residual) + softness[:count] * duals[:count], bends.dot(moved)])
            z, duals = projection.solve(base.z, wish - moved, rows, duals, tolerance)
            return model.step(base, z), duals

        trial, duals = step_from(point, duals)
        step, multipliers = (trial.z - point.z) / model.scale, duals[:count] / stride
        costates, bent = model.spread(multipliers), bends.dot(step)
        share = _FREE_GRID_PENALTY if self.lifted.variables.free_grid else _PENALTY
        weights = share * self.lifted.group_norms(costates)

        def judge(at: Point) -> tuple[float, float]:
            """The penalty, and the merit that includes it."""
            if not at.norm < np.inf:
                return np.inf, np.inf
            penalty = float(weights.dot(self.lifted.group_norms(at.residual)))
            return penalty, self._objective(at) + float(costates.dot(at.residual)) + penalty

        gain = (wish.dot(step) - 0.5 * bent.dot(bent)) / stride - multipliers.dot(jacobian.dot(step))
        (old_penalty, start), (penalty, merit) = judge(point), judge(trial)
        promised, corrections = float(gain) + old_penalty, 0
        # The costates misprice a defect beyond what one segment's control can close, and the merit would run away.
        limit = max(model.authority, point.norm)
        while corrections < _CORRECTIONS and 0 < 0.1 * promised < penalty < np.inf:
            if start - merit > 0.4 * promised and trial.norm < limit:
                break
            corrected, corrected_duals = step_from(trial, duals)
            if not (verdict := judge(corrected))[0] < 0.8 * penalty:
                break
            trial, duals, (penalty, merit) = corrected, corrected_duals, verdict
            corrections += 1
        quality = (start - merit) / promised if promised > 0 and trial.norm < limit else -1.0
        return _Trial(trial, duals[:count] / stride, promised, quality, corrections, float(np.abs(step).max()))

    def _accept(self, model: Condensed, trial: _Trial, may_grow: bool) -> None:
        self._memory.record(self.point, trial.point, model.gradient + trial.multipliers @ model.jacobian)
        self.point, self.costates = trial.point, model.spread(trial.multipliers)
        self.gains.append(trial.promised)
        self._last_length = min(trial.length, 1.0)
        if trial.quality < 0.25:
            self.stride *= 0.6
        elif trial.quality > 0.6 and may_grow:
            growth = _GROWTH if trial.corrections < 2 else _GROWTH / 2
            self.stride = min(self.stride * growth, _LONGEST_STRIDE * self._first_stride)
