"""Several guesses that descend in turns, until one is left to finish.

How a guess looks, even once it is feasible, says little of the optimum that it leads to. A few steps say much more.
"""

from collections.abc import Callable

from ..parallel.stopping import expired
from ..solvers.cone.run import Guess, Run
from ..solvers.cone.state import RUNNING
from ..solvers.outcome import Outcome
from .prospects import HURRIED_HORIZON, Basin, cannot_catch_up

GUESSES = 6
_MOST_ROUNDS = 20


def race(runs: list[Run], draw: Callable[[], Guess], tol: float, max_iterations: int, deadline: float) -> Outcome:
    field: list[Run] = []
    failures: list[Run] = []
    for run in runs:
        run.start(draw())
        (field if run.prepare(tol, max_iterations) else failures).append(run)
        if expired(deadline) or (field and run.program.layout.has_fixed_objective):
            break
    if not field:
        return min(failures, key=lambda run: run.solver.point.norm).finish()
    # Each follows its run, whose nodes change in place.
    basins = {run: Basin(run.solver.point.nodes) for run in field}
    for _ in range(_MOST_ROUNDS):
        if len(field) == 1:
            break
        for run in field:
            run.step()
        field = _contenders(field, basins)
    return field[0].finish()


def _contenders(field: list[Run], basins: dict[Run, Basin]) -> list[Run]:
    """The leader, then those that may yet pass it by another way."""
    leader, *others = sorted(field, key=lambda run: run.objective)
    kept = [leader]
    for run in others:
        is_alive = run.status == RUNNING and not cannot_catch_up(run, leader.objective, HURRIED_HORIZON)
        if is_alive and not any(basins[ahead].holds(run) for ahead in kept):
            kept.append(run)
    return kept
