"""Each thread's records for evaluating a layout, which remember the last vector."""

import threading
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array, Indices
from ..propagation.compiled import for_kernels
from ..propagation.legs import new_linearisation, new_shooting
from ..propagation.stepping import NONE
from .fitness import Evaluation, evaluate_fitness
from .gaps import Gaps, add_up_gaps, new_gaps
from .gradient import Slopes, evaluate_gradient
from .rows import BoundaryRows, DirectionRows, LegRows, MismatchRows, OrderingRows, PathRows
from .steering import new_steering

if TYPE_CHECKING:
    from .layout import Layout

# For each thread. A workspace also goes when its layout or its thread does.
_MOST_WORKSPACES = 32
# A batch flies in pieces of about this many segments, but of enough vectors to fill the lanes.
_PIECE_SEGMENTS, _FEWEST_CASES, _MOST_CASES = 10_000, 4, 256


class Workspace:
    """It must not hold its layout, which would then never be freed."""

    def __init__(self, layout: "Layout") -> None:
        self.evaluation = _new_evaluation(layout, 1)
        self.vector, self.fitness = self.evaluation.x[0], self.evaluation.fitness[0]
        # The bytes of the vector that was evaluated, and of the one that was differentiated.
        self.evaluated = self.differentiated = b""
        self.slopes: Slopes | None = None
        self.gaps: Gaps | None = None
        self.batch: Evaluation | None = None


class _Own(threading.local):
    def __init__(self) -> None:
        self.workspaces: WeakKeyDictionary[Layout, Workspace] = WeakKeyDictionary()


_own = _Own()


def evaluated(layout: "Layout", x: Array) -> Workspace:
    """Solvers ask about one point several times. What this holds lasts until the thread asks about another."""
    work, key = _workspace(layout), x.tobytes()
    if work.evaluated != key:
        work.evaluated, work.vector[:] = b"", x
        evaluate_fitness(work.evaluation, 1)
        work.evaluated = key
    return work


def differentiated(layout: "Layout", x: Array) -> Slopes:
    work = evaluated(layout, x)
    if work.slopes is None:
        work.slopes = _new_slopes(layout, work.evaluation, True)
    if work.differentiated != work.evaluated:
        work.differentiated = b""
        evaluate_gradient(work.slopes)
        work.differentiated = work.evaluated
    return work.slopes


def differentiated_off_path(layout: "Layout", x: Array) -> Slopes:
    """Without the rows of path constraints at inner nodes, and so in linear time."""
    if layout.rows.path is None:
        return differentiated(layout, x)
    slopes = _new_slopes(layout, evaluated(layout, x).evaluation, False)
    evaluate_gradient(slopes)
    return slopes


def gaps_of(layout: "Layout", x: Array) -> float:
    work = evaluated(layout, x)
    if work.gaps is None:
        work.gaps = new_gaps(layout.mission.dynamics, layout.accuracy, work.evaluation)
    return add_up_gaps(work.gaps)


def batch_fitness(layout: "Layout", x: Array) -> Array:
    work, fitness = _workspace(layout), np.empty((len(x), len(layout.rows.labels)))
    step = min(max(_PIECE_SEGMENTS // sum(layout.settings.nseg), _FEWEST_CASES), _MOST_CASES, max(len(x), 1))
    if work.batch is None or len(work.batch.x) < step:
        work.batch = _new_evaluation(layout, step)
    for start in range(0, len(x), step):
        cases = min(step, len(x) - start)
        work.batch.x[:cases] = x[start : start + step]
        evaluate_fitness(work.batch, cases)
        fitness[start : start + step] = work.batch.fitness[:cases]
    return fitness


def _workspace(layout: "Layout") -> Workspace:
    workspaces = _own.workspaces
    if (work := workspaces.get(layout)) is None:
        for oldest in list(workspaces)[: 1 - _MOST_WORKSPACES]:
            del workspaces[oldest]
        work = workspaces[layout] = Workspace(layout)
    return work


def _new_evaluation(layout: "Layout", cases: int) -> Evaluation:
    legs, rows, boundary = layout.legs, layout.rows, layout.boundary.for_kernels()
    shooting = new_shooting(layout.flow, layout.accuracy, [leg.split for leg in legs], cases)
    course, steering = shooting.course, new_steering(layout.mission.dynamics.propulsion)
    direct = [(own, block.outputs) for block, own in rows.blocks if isinstance(block, BoundaryRows)]
    boundary_row, boundary_output = np.array([np.r_[parts] for parts in zip(*direct, strict=True)])

    def first_rows(kind: type[LegRows]) -> Indices:
        first = {block.index: own.start for block, own in rows.blocks if isinstance(block, kind)}
        return np.array([first.get(index, NONE) for index in range(len(legs))])

    evaluation = Evaluation(
        size=layout.size,
        n_rows=len(rows.labels),
        x=np.zeros((cases, layout.size)),
        outputs=np.zeros((cases, boundary.n_outputs)),
        fitness=np.zeros((cases, len(rows.labels))),
        shooting=shooting,
        boundary=boundary,
        boundary_columns=layout.boundary_columns,
        steering=steering,
        grid=legs[0].grid.kind,
        nseg=np.array([leg.nseg for leg in legs]),
        controlled=course.first[:-1] + [leg.controlled.start for leg in legs],
        first_end=np.array([leg.ends.start for leg in legs]),
        control_column=np.array([leg.control_columns.start for leg in legs]),
        grid_column=np.array([leg.grid_columns.start for leg in legs]),
        wrapped=np.array([NONE if leg.wrapped is None else leg.wrapped for leg in legs]),
        coasts=np.array([leg.coasts for leg in legs], dtype=float),
        mismatch_row=first_rows(MismatchRows),
        direction_row=first_rows(DirectionRows),
        ordering_row=first_rows(OrderingRows),
        path_row=first_rows(PathRows),
        n_boundary_rows=len(boundary_row),
        boundary_row=boundary_row,
        boundary_output=boundary_output,
        point=np.zeros(course.n_states + 1),
        steered=np.zeros((course.count, steering.n_inputs * (1 + steering.n_controls))),
        fractions=np.zeros(course.count + len(legs)),
    )
    if rows.path is not None:
        evaluation.n_conditions, evaluation.path = len(rows.path.conditions), for_kernels(rows.path.compiled_values)
    return evaluation


def _new_slopes(layout: "Layout", evaluation: Evaluation, with_path: bool) -> Slopes:
    sparsity, path = (layout.sparsity, layout.rows.path) if with_path else (layout.rows.sparsity(None), None)
    slopes = Slopes(
        evaluation=evaluation,
        linear=new_linearisation(layout.flow, layout.accuracy, evaluation.shooting),
        row_start=np.searchsorted(sparsity[:, 0], np.arange(evaluation.n_rows + 1)),
        column=sparsity[:, 1].copy(),
        gradient=np.zeros(len(sparsity)),
        dense=np.zeros(layout.size),
        of_boundary=np.zeros(evaluation.boundary.slope_start[-1]),
    )
    if path is not None:
        slopes.n_conditions, slopes.path = evaluation.n_conditions, for_kernels(path.compiled_slopes)
        slopes.of_path = np.zeros((evaluation.n_conditions, len(evaluation.point)))
    return slopes
