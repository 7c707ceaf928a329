"""Signs that a descent is not worth finishing, given a better trajectory."""

import numpy as np

from ...arrays import Array
from .descent import Descent

# How many more steps a descent is given to catch up.
HORIZON, HURRIED_HORIZON = 20, 12
_TRIAL_STEPS = 4
# Nodes this close to another trajectory's, relative to their spread, are in its basin.
_SAME_BASIN = 0.03


def cannot_catch_up(descent: Descent, objective: float, horizon: int) -> bool:
    """In so many steps at its best recent pace."""
    behind = descent.point.objective - objective
    return len(descent.gains) >= _TRIAL_STEPS and behind > horizon * max(descent.gains[-3:])


def same_basin(nodes: list[Array], others: list[Array]) -> bool:
    ours, theirs = np.concatenate(nodes), np.concatenate(others)
    # A longitude's spread counts revolutions, and says nothing of the size of the orbit.
    spread = np.minimum(theirs.var(axis=0), 0.1).sum()
    return bool(np.mean((ours - theirs) ** 2, axis=0).sum() < _SAME_BASIN**2 * spread)
