"""The path constraints of a mission, as a compiled function of a state and a time."""

import functools
from typing import Any

import heyoka as hy
import numpy as np

from ..arrays import Array
from ..dynamics.equations import expressions, jacobian
from ..propagation.compiled import function
from .mission import Mission


class Path:
    def __init__(self, mission: Mission) -> None:
        assert mission.goals is not None
        self._arguments = tuple(hy.expression(f"s{i}") for i in range(len(mission.dynamics.states) + 1))
        names = mission.goals.point_names(mission.dynamics, self._arguments[:-1], self._arguments[-1], hy.expression)
        rows = mission.goals.path_rows(names, hy.expression)
        self.conditions = [condition for condition, _ in rows]
        # For each row, -1 if it is a lower bound's and 1 if an upper bound's.
        self.signs = [sign for each in mission.goals.on_path for sign, _ in each.sides]
        self._rows = expressions(row for _, row in rows)

    def values(self, states: Array, times: Array) -> Array:
        """(points, rows)"""
        return self.compiled_values(np.vstack([states.T, times]).copy(order="C")).T

    def slopes(self, states: Array, times: Array) -> Array:
        """(points, rows, states and the time)"""
        flat = self.compiled_slopes(np.vstack([states.T, times]).copy(order="C"))
        return flat.T.reshape(len(times), len(self._rows), -1)

    @functools.cached_property
    def autonomous(self) -> bool:
        return not jacobian(self._rows, self._arguments[-1:])[1].any()

    @functools.cached_property
    def compiled_values(self) -> Any:
        return function(self._rows, self._arguments)

    @functools.cached_property
    def compiled_slopes(self) -> Any:
        """To the states and the time, row by row."""
        return function(tuple(jacobian(self._rows, self._arguments)[0].ravel()), self._arguments)
