"""The best of several guesses, found by successive halving: a step towards feasibility, then a cut of the field."""

from collections.abc import Callable

import numpy as np

from ...dynamics.propulsion import Engine
from ..cone.approach import approach
from ..cone.lifted import Lifted, Point
from .patch import BURN_COST

_GUESSES = 12


def most_promising(lifted: Lifted, draw: Callable[[], Point]) -> Point:
    field = [draw()]
    while len(field) < _GUESSES and not lifted.out_of_time:
        field.append(draw())
    while len(field) > 1:
        stepped = [approach(lifted, point, iterations=1)[0] for point in field]
        field = sorted(stepped, key=lambda point: _burden(lifted, point))[: len(field) // 2]
    return field[0]


def _burden(lifted: Lifted, point: Point) -> float:
    """The defects that are left, and the changes of speed that an engine already makes."""
    engine = lifted.variables.propulsion
    if not isinstance(engine, Engine):
        return point.norm
    burns = engine.thrust * lifted.variables.controls_of(point.z)[:, 0] * lifted.durations(point.setting)
    return float(np.hypot(point.norm, BURN_COST * np.linalg.norm(burns)))
