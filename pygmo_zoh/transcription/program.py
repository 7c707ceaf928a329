"""The nonlinear program: all rows of a layout, stacked."""

import dataclasses
import functools
from typing import Any

import numpy as np

from ..arrays import Array
from .fitness import FAILED as FAILED
from .layout import Flight, Layout
from .workspace import batch_fitness, differentiated, evaluated

# The paper's test of success, on the largest violation of a row.
FEASIBILITY_TOLERANCE = 1e-7


class Program:
    def __init__(self, layout: Layout) -> None:
        self.layout, rows = layout, layout.rows
        # Work space that a solver has put back for its next solve.
        self.spare_work: list[Any] = []
        self.labels, self.blocks = rows.labels, rows.blocks
        self.n_equalities, self.n_inequalities = rows.n_equalities, len(rows.labels) - 1 - rows.n_equalities

    @functools.cached_property
    def relaxed(self) -> "Program":
        """Without the path constraints, which it must have. The decision vector is the same."""
        mission = self.layout.mission
        assert mission.goals is not None
        goals = dataclasses.replace(mission.goals, on_path=())
        return Program(Layout(dataclasses.replace(mission, goals=goals), self.layout.settings))

    def fitness(self, x: Array) -> Array:
        return evaluated(self.layout, x).fitness.copy()

    def flight(self, x: Array) -> Flight:
        return Flight(self.layout, np.array(x, ndmin=2))

    def batch_fitness(self, x: Array) -> Array:
        return batch_fitness(self.layout, x)

    def gradient(self, x: Array) -> Array:
        """The entries of the sparsity pattern; zero at a point that cannot be flown."""
        return differentiated(self.layout, x).gradient.copy()

    def violations(self, x: Array) -> Array:
        """By how much each constraint row is broken."""
        rows = evaluated(self.layout, x).fitness[1:]
        return np.concatenate([np.abs(rows[: self.n_equalities]), np.maximum(rows[self.n_equalities :], 0.0)])

    def violation(self, x: Array) -> float:
        """The most by which a row or a bound is broken."""
        outside = np.fmax.reduce(np.maximum(self.layout.lower - x, x - self.layout.upper), initial=0.0)
        return float(max(self.violations(x).max(), outside))
