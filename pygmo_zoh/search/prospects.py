"""Signs that a descent is not worth finishing, given a better trajectory."""

import numpy as np

from ..arrays import Array
from ..solvers.cone.run import Run

# How many more steps a descent is given to catch up.
HORIZON, HURRIED_HORIZON = 20, 12
_TRIAL_STEPS = 4
# Nodes this close to another trajectory's, relative to their spread, are in its basin.
_SAME_BASIN = 0.03
# A longitude's spread counts revolutions, and says nothing of the size of the orbit.
_WIDEST_VARIANCE = 0.1


def cannot_catch_up(run: Run, objective: float, horizon: int) -> bool:
    """In so many steps at its best recent pace."""
    descent = run.solver.descent
    return descent.steps >= _TRIAL_STEPS and run.objective - objective > horizon * max(descent.gains.tolist())


class Basin:
    """The trajectories that are near one, which is given by the nodes of all its legs."""

    def __init__(self, nodes: Array) -> None:
        self._nodes = nodes
        self._reach = _SAME_BASIN**2 * np.minimum(nodes.var(axis=0), _WIDEST_VARIANCE).sum() * len(nodes)

    def holds(self, run: Run) -> bool:
        return self.contains(run.solver.point.nodes)

    def contains(self, nodes: Array) -> bool:
        apart = (nodes - self._nodes).ravel()
        return bool(apart.dot(apart) < self._reach)
