"""From any guess to the feasible set: Levenberg-Marquardt on all the defects.

Far from feasibility it is the steps of the node states that must be kept short, so they are damped too.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .defects import BandedProjection, Defects
from .lifted import Lifted, Point, Ties

# Of the defect that one segment's control can close.
NEAR_ENOUGH = 1e-3

_MAX_ITERATIONS = 50
_FIRST_DAMPING = 1e-3
_CORRECTIONS = 2


class Patience(NamedTuple):
    # A guess is hopeless if this many iterations leave more than this share of its residual.
    window: int
    stall: float
    # Tying nodes may raise the residual by this factor. That gets past close passes, but can go round in circles.
    tear: float


HURRIED, STEADY, DOGGED = Patience(5, 0.4, 10.0), Patience(8, 0.7, 10.0), Patience(10, 0.9, 1.0)


def approach(
    lifted: Lifted,
    point: Point,
    goal: float = NEAR_ENOUGH,
    patience: Patience = STEADY,
    iterations: int = _MAX_ITERATIONS,
) -> tuple[Point, bool]:
    """The point reached, and whether its residual met the goal."""
    damping, norms = _FIRST_DAMPING * point.norm, [point.norm]
    window, stall, tear = patience
    for _ in range(iterations):
        if not np.isfinite(point.norm) or lifted.out_of_time:
            break
        point, ties, give = _tie(lifted, point, tear)
        model = Defects(lifted, point)
        enough = goal * model.authority
        if not point.norm > enough:
            return point, point.norm <= enough
        projection = BandedProjection(model)
        for attempt in range(1, 9):
            projection.damping = damping * give
            trial, quality, corrections = _try_step(model, projection, point, ties)
            if quality > 0.02:
                break
            damping *= 4.0 * attempt
        else:
            break
        damping *= 1.5 if quality < 0.4 else 0.2 if quality > 0.7 and corrections < _CORRECTIONS else 0.5
        point = trial
        if point.norm <= enough:
            return point, True
        norms.append(point.norm)
        if len(norms) > window and point.norm > stall * norms[-window]:
            break
    return point, False


def _tie(lifted: Lifted, point: Point, tear: float) -> tuple[Point, Ties | None, Array]:
    """Tie the fast nodes, unless that tears the trajectory apart. Also returns how far each row may give."""
    ties, give = lifted.ties(point), np.ones(len(point.residual))
    for waves, defects in zip(ties, lifted.defects, strict=True):
        for _, before in waves:
            give[defects].reshape(-1, lifted.n_states)[before] = 1e-4
    if np.abs(point.residual[give < 1]).max(initial=0.0) <= 1e-3 * point.norm:
        return point, ties, give
    tied = lifted.fly(point.setting, point.copy_nodes(), ties)
    return (tied, ties, give) if tied.norm < tear * point.norm else (point, None, np.ones_like(give))


def _try_step(
    model: Defects, projection: BandedProjection, point: Point, ties: Ties | None
) -> tuple[Point, float, int]:
    """A step with second-order corrections, the share of its promise that it keeps, and the corrections made."""
    lifted, rows = model.lifted, point.residual
    multipliers, no_wish, best, promise = np.zeros(len(rows)), np.zeros(len(point.z)), point, 1.0
    for corrections in range(_CORRECTIONS + 1):
        caution = 1e-3 if corrections else 0.3
        z, multipliers = projection.solve(point.z, no_wish, rows, multipliers, 3e-3 * point.norm, caution)
        trial = lifted.fly(lifted.setting(z), model.moved_nodes(point, multipliers), ties)
        expected = projection.damping * multipliers
        if not corrections:
            promise = max(point.norm - float(np.linalg.norm(expected)), 1e-3 * point.norm)
        elif not trial.norm < best.norm:
            break
        best = trial
        if not 0 < trial.norm < np.inf or point.norm - trial.norm > 0.7 * promise:
            break
        rows = rows + trial.residual - expected
    return best, (point.norm - best.norm) / promise, corrections
