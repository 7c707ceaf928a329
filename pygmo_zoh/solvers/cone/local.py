"""One whole local solve: approach the feasible set, descend along it, and polish."""

from collections.abc import Callable

import numpy as np

from ...transcription.program import FEASIBILITY_TOLERANCE, Program
from ..outcome import Outcome, outcome_at, stake
from .approach import STEADY, Patience, approach
from .descent import Descent
from .lifted import Lifted, Point
from .polish import polish

# Every so many steps the point is kept, in case the descent ends too close to a singularity to be flown.
_CHECKPOINT_STEPS = 10

BEYOND_CONE_DESCENT = 'Cone descent does not take path constraints. Use solver="auto", which hands them to Ipopt.'


def solve_locally(
    program: Program,
    lifted: Lifted,
    point: Point,
    tol: float,
    max_iterations: int,
    abandon: Callable[[Descent], bool] | None = None,
    patience: Patience = STEADY,
) -> Outcome:
    """``abandon`` sees the descent after every step, and can end it without a polish."""
    point, reached = approach(lifted, point, patience=patience)
    if not reached:
        return outcome_at(program, lifted.variables.to_vector(point.z), "infeasible", point.nodes)
    descent, checkpoints, status = Descent(lifted, point), [point], "iteration limit"
    for iteration in range(1, max_iterations + 1):
        if not descent.advance(tol * stake(program, descent.point.objective)):
            status = "converged" if descent.converged else "stalled"
            break
        if abandon is not None and abandon(descent):
            x = lifted.variables.to_vector(descent.point.z)
            return Outcome(x, descent.point.objective, np.inf, "abandoned", descent.point.nodes)
        if lifted.out_of_time:
            status = "out of time"
            break
        if iteration % _CHECKPOINT_STEPS == 0:
            checkpoints.append(descent.point)

    point = descent.point
    x, violation = polish(program, lifted, point, descent.model, descent.costates)
    while violation > FEASIBILITY_TOLERANCE and checkpoints:
        earlier, status = checkpoints[-1], "stalled"
        del checkpoints[len(checkpoints) // 2 :]
        if (other := polish(program, lifted, earlier, None, None))[1] < violation:
            point, (x, violation) = earlier, other
    return outcome_at(program, x, status, point.nodes)
