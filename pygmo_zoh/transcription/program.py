"""The nonlinear program: all rows of a layout, stacked."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .layout import Flight, Layout, Slopes
from .rows import rows_of

# The paper's test of success, on the largest violation of a row.
FEASIBILITY_TOLERANCE = 1e-7

# Every row of a point that cannot be flown. pygmo ranks by satisfied rows first, so none may be
# satisfied, and NaN would end Ipopt or reach SNOPT unchecked.
FAILED = 1e10


@dataclass
class _Point:
    key: bytes
    flight: Flight
    fitness: Array
    gradient: Array | None = None


class Program:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        objective, equalities, inequalities = rows_of(layout)
        self._blocks = [objective, *equalities, *inequalities]
        self.labels = [label for block in self._blocks for label in block.labels]
        self.n_equalities = sum(len(block.labels) for block in equalities)
        self.n_inequalities = len(self.labels) - 1 - self.n_equalities

        offsets = np.cumsum([0] + [len(block.labels) for block in self._blocks])
        rows = np.concatenate([block.pattern[0] + offset for block, offset in zip(self._blocks, offsets, strict=False)])
        columns = np.concatenate([block.pattern[1] for block in self._blocks])
        # Each block with its rows in the fitness vector.
        self.blocks = [(block, slice(*offsets[i : i + 2])) for i, block in enumerate(self._blocks)]
        self._sorted = np.lexsort((columns, rows))
        self.sparsity = np.column_stack([rows, columns])[self._sorted]

        # Solvers ask about one point several times. It is replaced whole, so threads need no lock.
        self._last: _Point | None = None

    def fitness(self, x: Array) -> Array:
        return self._point(x).fitness.copy()

    def flight(self, x: Array) -> Flight:
        return self._point(x).flight

    def batch_fitness(self, x: Array) -> Array:
        # In pieces, so that the node states of a large batch are never all in memory.
        step = 8 * max(1, 2000 // sum(self.layout.settings.nseg))
        pieces = [self._fly(x[start : start + step])[1] for start in range(0, len(x), step)]
        return np.concatenate(pieces) if pieces else np.empty((0, len(self.labels)))

    def gradient(self, x: Array) -> Array:
        """The entries of the sparsity pattern; zero at a point that cannot be flown."""
        point = self._point(x)
        if point.gradient is None:
            gradient = np.zeros(len(self.sparsity))
            if point.fitness[0] != FAILED:
                with np.errstate(all="ignore"):
                    slopes = Slopes(point.flight)
                    entries = np.concatenate([block.gradient(point.flight, slopes) for block in self._blocks])
                if np.isfinite(entries).all():
                    gradient = entries[self._sorted]
            point.gradient = gradient
        return point.gradient.copy()

    def violations(self, x: Array) -> Array:
        """By how much each constraint row is broken."""
        rows = self._point(x).fitness[1:]
        return np.concatenate([np.abs(rows[: self.n_equalities]), np.maximum(rows[self.n_equalities :], 0.0)])

    def violation(self, x: Array) -> float:
        """The most by which a row or a bound is broken."""
        outside = np.nanmax(np.maximum(self.layout.lower - x, x - self.layout.upper), initial=0.0)
        return float(max(self.violations(x).max(), outside))

    def _point(self, x: Array) -> _Point:
        key, point = x.tobytes(), self._last
        if point is None or point.key != key:
            flight, fitness = self._fly(np.array(x, ndmin=2))
            point = self._last = _Point(key, flight, fitness[0])
        return point

    def _fly(self, x: Array) -> tuple[Flight, Array]:
        with np.errstate(all="ignore"):
            flight = Flight(self.layout, x)
            fitness = np.concatenate([block.values(flight) for block in self._blocks], axis=1)
        sound = (np.abs(fitness).max(axis=1) < FAILED) & np.isfinite(x).all(axis=1)
        fitness[~sound] = FAILED
        return flight, fitness
