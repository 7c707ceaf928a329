"""A mission laid out as a decision vector, and the flight of such a vector."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Bounds, Indices
from ..propagation.compiled import Accuracy
from ..propagation.shooting import Segments, Shots
from .blueprint import Blueprint
from .ends import boundary_of, mass_name, tof_name
from .grids import build_grid
from .mission import Mission
from .plan import LegPlan
from .rows import RowTable
from .workspace import evaluated


@dataclass(frozen=True)
class Settings:
    """How a mission is transcribed."""

    nseg: tuple[int, ...]
    cut: float = 0.5
    time_encoding: str = "uniform"
    inequalities_for_tc: bool = True
    w_bounds_softmax: Bounds = (-1.0, 1.0)
    tol: float = 1e-16
    tol_var: float = 1e-8
    # For each segment; by default enough for about a thousand revolutions in a leg.
    max_steps: int | None = None

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.tol, self.tol_var, self.max_steps or max(1000, 40_000 // min(self.nseg)))


class Layout:
    """Each leg has ``[final mass, controls, flight time, grid variables]``; the ends' variables follow all legs."""

    def __init__(self, mission: Mission, settings: Settings) -> None:
        self.mission, self.settings = mission, settings
        self.flow, self.accuracy = mission.dynamics.flow, settings.accuracy

        blueprint = Blueprint()
        self.boundary = boundary_of(mission, blueprint)
        self.row_labels = [label for label, _ in blueprint.equalities + blueprint.inequalities]
        self.first_row, self.n_equalities = len(self.boundary.depends) - len(self.row_labels), len(blueprint.equalities)

        self.legs: list[LegPlan] = []
        # Of the boundary's variables, by name.
        self.columns: dict[str, int] = {}
        columns = self.columns
        self.size = 0
        for index, nseg in enumerate(settings.nseg):
            grid = build_grid(settings.time_encoding, nseg, settings.w_bounds_softmax)
            leg = LegPlan(mission, index, grid, settings.cut, self.size)
            columns[tof_name(index)] = leg.tof_column
            if leg.mass_column is not None:
                columns[mass_name(index)] = leg.mass_column
            self.legs.append(leg)
            self.size = leg.grid_columns.stop
        for name in self.boundary.names:
            if name not in columns:
                columns[name] = self.size
                self.size += 1
        self.boundary_columns = np.array([columns[name] for name in self.boundary.names], dtype=np.intp)
        # Which of the boundary's variables are masses.
        self.is_mass = np.isin(self.boundary.names, [mass_name(index) for index in range(len(self.legs))])
        self.lower, self.upper = self._bounds()
        # The lower and upper ends of the range that a start is drawn from.
        self.start_range = np.array([self.lower, self.upper])
        for name in blueprint.guesses.keys() & columns.keys():
            self.start_range[:, columns[name]] = blueprint.guesses[name]

    @functools.cached_property
    def rows(self) -> RowTable:
        return RowTable(self)

    @functools.cached_property
    def sparsity(self) -> Indices:
        """Of the gradient. Cone descent never asks for it."""
        return self.rows.sparsity(self)

    @functools.cached_property
    def has_fixed_objective(self) -> bool:
        """Whether every feasible point is as good as any other, as for a sail with a fixed flight time."""
        return not (self.boundary.depends[0] & (self.boundary.lower < self.boundary.upper)).any()

    @functools.cached_property
    def widths(self) -> Array:
        """How far each of the boundary's variables may usefully move; one with a single guess, a scaled unit."""
        least, most = self.start_range[:, self.boundary_columns]
        return np.where(least < most, most - least, np.minimum(self.boundary.upper - self.boundary.lower, 1.0))

    def _bounds(self) -> Array:
        bounds = np.empty((2, self.size))
        bounds[:, self.boundary_columns] = self.boundary.lower, self.boundary.upper
        for leg in self.legs:
            bounds[:, leg.control_columns] = np.tile(np.transpose(leg.propulsion.bounds), leg.nseg)
            longest = float(leg.span(bounds[1, leg.tof_column]))
            bounds[:, leg.grid_columns] = np.array(leg.grid.bounds(longest))[:, None]
        return bounds

    def sample(self, rng: np.random.Generator) -> Array:
        """A vector drawn uniformly from the admissible set, but with any guess that the problem gives."""
        x = rng.uniform(*self.start_range)
        for leg in self.legs:
            leg.controls(x)[:] = leg.propulsion.sample(rng, leg.nseg)
            x[leg.grid_columns] = leg.grid.sample(rng, float(leg.span(x[leg.tof_column])))
        return x


class Flight:
    """A decision vector, the one row of ``x``, flown. Every array keeps that first axis."""

    def __init__(self, layout: Layout, x: Array) -> None:
        self.layout, self.x = layout, x
        evaluation = evaluated(layout, x.reshape(layout.size)).evaluation
        shooting, course = evaluation.shooting, evaluation.shooting.course
        self.outputs, times, mismatch = evaluation.outputs.copy(), shooting.times.copy(), shooting.mismatch.copy()
        starts, ends, pars = (each[None].copy() for each in (shooting.jobs.starts, shooting.ends, shooting.jobs.pars))
        self.inputs: list[Array] = []
        self.times: list[Array] = []
        self.shots: list[Shots] = []
        for leg, (first, last) in enumerate(itertools.pairwise(course.first.tolist())):
            self.inputs.append(pars[:, first:last, : course.n_inputs])
            self.times.append(times[:, first + leg : last + leg + 1])
            self.shots.append(Shots(starts[:, first:last], ends[:, first:last], mismatch[:, leg]))

    def nodes(self) -> list[Array]:
        """Each leg's node states. At a cut, where the halves differ, the forward one."""
        every = []
        for leg, shots in zip(self.layout.legs, self.shots, strict=True):
            nodes = np.empty((leg.split.nseg + 1, leg.n_states))
            nodes[1:-1] = shots.ends[0, leg.split.reaching]
            nodes[:: leg.split.nseg] = self.outputs[0, leg.ends][: 2 * leg.n_states].reshape(2, -1)
            every.append(nodes)
        return every

    @functools.cached_property
    def segments(self) -> list[Segments]:
        layout = self.layout
        return [
            Segments(layout.flow, layout.accuracy, leg.split, shots.starts[0], shots.ends[0], inputs[0], times[0])
            for leg, shots, inputs, times in zip(layout.legs, self.shots, self.inputs, self.times, strict=True)
        ]
