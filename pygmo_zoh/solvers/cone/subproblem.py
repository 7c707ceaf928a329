"""The convex subproblem of an iteration, a second-order cone program:

    minimise  |d - wish|^2 / 2  +  sum (s - s0)^2 / (2 give)  +  centre' m  +  sum m^2 / (2 softness)
    where     m = constants + A d + (s - s0),   origin + d in the cones,   lower <= d <= upper,   s >= 0.

For given multipliers, d and the slacks s are projections onto each cone and box, in closed form. The dual, with one
variable for each row, is concave with a semismooth slope, and Newton's method maximises it (Qi and Sun, 1993).
"""

import math

import numpy as np

from ...arrays import Indices
from ...native.algebra import add, copy, dot, fill
from ...native.library import kernel
from ...native.records import Record, Vector
from .skyline import Skyline, add_transposed, factorise, multiply, new_skyline, substitute

_MOST_NEWTON_STEPS, _MOST_BACKTRACKS = 30, 11
# Armijo's share of the rise that the slope promises; and how far past the top a step may end, as a share of the slope.
_SUFFICIENT_RISE, _OVERSHOOT = 0.2, 1e-2
_SHORTEST_BACKTRACK = 0.1
# A factor is kept if a step with it leaves less than this share of the rise.
_CHORD = 0.1
# After a full step, caution falls by this factor into this range.
_BOLDER, _LEAST_CAUTION, _USUAL_CAUTION = 0.1, 1e-12, 1e-3
# The share of its give that a held row keeps, since such rows may depend on each other.
_HELD = 1e-6


class Subproblem(Record):
    matrix: Skyline
    n_rows: int
    n_cones: int
    # For each column. A cone's height is capped at the ``upper`` of its first.
    wish: Vector
    origin: Vector
    lower: Vector
    upper: Vector
    # For each row. An equality has no give.
    constants: Vector
    softness: Vector
    centre: Vector
    first_slack: Vector
    give: Vector
    tolerance: Vector
    # Nonzero for an inequality that :func:`factorise_rows` is to take as active.
    held: Vector

    # A guess on entry; and with the three after it, the solution: d, s and ``A d + s - s0``.
    multipliers: Vector
    step: Vector
    slack: Vector
    moved: Vector

    slope: Vector
    direction: Vector
    pulled: Vector
    # The rise up to which the last factor is used again. Zero when the rows change.
    factor_serves_below: float


def new_subproblem(first: Indices, last: Indices, cones: Indices, n_columns: int) -> Subproblem:
    by_column = ("wish", "origin", "lower", "upper", "step", "pulled")
    by_row = ("constants", "softness", "centre", "first_slack", "give", "tolerance", "multipliers", "slack", "moved")
    return Subproblem(
        matrix=new_skyline(first, last, cones, n_columns),
        n_cones=len(cones),
        **{name: np.zeros(n_columns) for name in by_column},
        **{name: np.zeros(len(first)) for name in (*by_row, "held", "slope", "direction")},
    )


@kernel
def solve(problem: Subproblem, caution: float) -> None:
    """``caution`` is how much of the identity is at first added to the projection's derivative.

    All of it bounds the curvature from above, so a little tames the directions in which the dual is flat.
    """
    n_rows, direction = problem.n_rows, problem.direction
    value = _probe(problem)
    for _ in range(_MOST_NEWTON_STEPS):
        if _is_solved(problem):
            return
        # Factorising is the dear part, so the last factor serves while it makes good progress.
        rise, length, start = _find_direction(problem) if problem.factor_serves_below > 0 else math.inf, 1.0, value
        if not rise < problem.factor_serves_below:
            _differentiate(problem, caution)
            factorise(problem.matrix, n_rows)
            rise = _find_direction(problem)
        if not 0 < rise < math.inf:
            return
        add(problem.multipliers, 1.0, direction, n_rows)
        value = _probe(problem)
        for _ in range(_MOST_BACKTRACKS):
            gain = value - start
            if dot(problem.slope, direction, n_rows) >= -_OVERSHOOT * rise:
                break
            if gain >= _SUFFICIENT_RISE * length * rise - 1e-14 * abs(start):
                break
            shorter = length * max(_SHORTEST_BACKTRACK, 0.5 * length * rise / (length * rise - gain))
            add(problem.multipliers, shorter - length, direction, n_rows)
            length, value = shorter, _probe(problem)
        problem.factor_serves_below = _CHORD * rise if length == 1.0 else 0.0
        if length == 1.0:
            caution = max(min(caution * _BOLDER, _USUAL_CAUTION), _LEAST_CAUTION)
        else:
            caution = min(caution / length, 1.0)


@kernel
def _find_direction(problem: Subproblem) -> float:
    """Returns the dual's slope along it."""
    copy(problem.direction, problem.slope, problem.n_rows)
    substitute(problem.matrix, problem.n_rows, problem.direction)
    return dot(problem.slope, problem.direction, problem.n_rows)


@kernel
def _is_solved(problem: Subproblem) -> bool:
    unmet = 0
    for i in range(problem.n_rows):
        unmet += int(abs(problem.slope[i]) > problem.tolerance[i])
    return unmet == 0


@kernel
def _probe(problem: Subproblem) -> float:
    """The dual's value at the multipliers. Also finds its slope, and the step and slacks that they give."""
    matrix, step, pulled, lower, upper = problem.matrix, problem.step, problem.pulled, problem.lower, problem.upper
    count = matrix.n_columns
    copy(pulled, problem.wish, count)
    add_transposed(matrix, problem.n_rows, pulled, -1.0, problem.multipliers)
    for column in range(count):
        step[column] = min(max(pulled[column], lower[column]), upper[column])
    for cone in range(problem.n_cones):
        at = matrix.cones[cone]
        project(step[at:], matrix.diagonal[at:], matrix.cone_slopes[cone], problem.origin[at:], pulled[at:], upper[at])
    multiply(matrix, problem.n_rows, problem.moved, step)
    value = 0.5 * dot(step, step, count) - dot(step, problem.wish, count)
    for i in range(problem.n_rows):
        multiplier = problem.multipliers[i]
        if problem.give[i] > 0:
            problem.slack[i] = max(problem.first_slack[i] - problem.give[i] * multiplier, 0.0)
            change = problem.slack[i] - problem.first_slack[i]
            problem.moved[i] += change
            value += 0.5 * change * change / problem.give[i]
        miss, away = problem.constants[i] + problem.moved[i], multiplier - problem.centre[i]
        problem.slope[i] = miss - problem.softness[i] * away
        value += multiplier * miss - 0.5 * problem.softness[i] * away * away
    return value


@kernel
def project(step: Vector, diagonal: Vector, slopes: Vector, origin: Vector, pulled: Vector, headroom: float) -> None:
    """The step from ``origin`` to the projection of ``origin + pulled`` onto ``|v| <= a <= cap``, and its derivative.

    The derivative is in the form of a :class:`Skyline`'s D.
    """
    a, x, y, z = origin[0] + pulled[0], origin[1] + pulled[1], origin[2] + pulled[2], origin[3] + pulled[3]
    length, cap = math.sqrt(x * x + y * y + z * z + 1e-300), origin[0] + headroom
    uncapped, inverse = a if length <= a else max(0.5 * (a + length), 0.0), 1 / length
    height = min(uncapped, cap)
    inside = length <= height
    shrink = 1.0 if inside else height * inverse
    step[0], step[1], step[2], step[3] = (
        height - origin[0],
        shrink * x - origin[1],
        shrink * y - origin[2],
        shrink * z - origin[3],
    )
    diagonal[0] = 1.0 if inside and uncapped < cap else 0.0
    diagonal[1] = diagonal[2] = diagonal[3] = shrink
    slopes[0], slopes[1], slopes[2] = x * inverse, y * inverse, z * inverse
    slopes[3] = 0.0 if inside else -shrink
    slopes[4] = 0.5 if not inside and 0 < uncapped < cap else 0.0


@kernel
def _differentiate(problem: Subproblem, caution: float) -> None:
    """Complete D and the ridge, so that the skyline's product is the dual's curvature."""
    matrix, diagonal, before = problem.matrix, problem.matrix.diagonal, problem.matrix.cones_before
    for column in range(matrix.n_columns):
        if before[column + 1] > before[max(column - 3, 0)]:
            diagonal[column] += caution
        elif problem.lower[column] == -math.inf:
            diagonal[column] = 1.0
        else:
            diagonal[column] = caution + (1.0 if problem.step[column] == problem.pulled[column] else 0.0)
    for i in range(problem.n_rows):
        matrix.ridge[i] = problem.softness[i] + problem.give[i] * (caution + (1.0 if problem.slack[i] > 0 else 0.0))


@kernel
def factorise_rows(problem: Subproblem, n_rows: int) -> None:
    """Prepare :func:`remove_normal_part` for the first rows."""
    matrix = problem.matrix
    fill(matrix.diagonal, 1.0, matrix.n_columns)
    for cone in range(problem.n_cones):
        fill(matrix.cone_slopes[cone], 0.0, 5)
    for i in range(n_rows):
        matrix.ridge[i] = problem.give[i] * (_HELD if problem.held[i] else 1.0)
    factorise(matrix, n_rows)


@kernel
def remove_normal_part(problem: Subproblem, n_rows: int, vector: Vector) -> None:
    """``vector -= A' w`` for the least-squares w, which is left in ``direction``."""
    multiply(problem.matrix, n_rows, problem.direction, vector)
    substitute(problem.matrix, n_rows, problem.direction)
    add_transposed(problem.matrix, n_rows, vector, -1.0, problem.direction)
