"""Several guesses that descend in turns, until one is left to finish.

How a guess looks, even once it is feasible, says little of the optimum that it leads to. A few steps say much more.
"""

from collections.abc import Callable

from ...transcription.program import Program
from ..outcome import Outcome
from .approach import approach
from .lifted import Lifted, Point
from .local import LocalSolve, unreached
from .prospects import HURRIED_HORIZON, cannot_catch_up, same_basin

_GUESSES = 6
_MOST_ROUNDS = 20


def race(program: Program, lifted: Lifted, draw: Callable[[], Point], tol: float, max_iterations: int) -> Outcome:
    field, failures = [], []
    for _ in range(_GUESSES):
        point, reached = approach(lifted, draw())
        if reached:
            field.append(LocalSolve(program, lifted, point, tol, max_iterations))
        else:
            failures.append(point)
        if lifted.out_of_time or (field and program.layout.has_fixed_objective):
            break
    if not field:
        return unreached(program, lifted, min(failures, key=lambda point: point.norm))
    for _ in range(_MOST_ROUNDS):
        if len(field) == 1:
            break
        for solve in field:
            solve.step()
        field = _contenders(field)
    return field[0].finish()


def _contenders(field: list[LocalSolve]) -> list[LocalSolve]:
    """The leader, then those that may yet pass it by another way."""
    leader, *others = sorted(field, key=lambda solve: solve.descent.point.objective)
    kept, best = [leader], leader.descent.point.objective
    for solve in others:
        if solve.status is None and not cannot_catch_up(solve.descent, best, HURRIED_HORIZON):
            nodes = solve.descent.point.nodes
            if not any(same_basin(nodes, ahead.descent.point.nodes) for ahead in kept):
                kept.append(solve)
    return kept
