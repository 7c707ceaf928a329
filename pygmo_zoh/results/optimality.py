"""Costates, primer vector and switching function, recovered from a solution whichever solver found it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Mask
from ..dynamics.propulsion import Engine
from ..flight.trajectory import COASTING, Trajectory
from ..transcription.gradient import Slopes, pull_multipliers, pull_segment
from ..transcription.plan import LegPlan
from ..transcription.program import Program
from ..transcription.rows import DirectionRows, OrderingRows, PathRows
from ..transcription.workspace import differentiated_off_path
from .touches import Touch, touches_of

# A variable or a row this close to its bound is on it.
_ACTIVE = 1e-5


@dataclass(frozen=True)
class Optimality:
    """How a solution compares with Pontryagin's conditions. All but ``costates`` are None without an engine.

    The objective J (minus the final mass, the flight time, or the user's cost) is minimised, and so is the Hamiltonian,
    costates · rates. The primer therefore points along *minus* the velocity's costate.

    Attributes:
        costates: at each node, the change of the least J with each state there: the model's, then the
            mass and any age (in s). They are in the user's units. For the most mass, the mass's costate ends at -1.
        primer: from each node to the next, the mean gain in sunlight from full thrust along each axis of the
            controls' frame. For the most mass it is in units of the full propellant flow; otherwise the longest is 1.
        switching: the cost of full flow less the primer's length, in the same units. Thrust pays where it
            is negative.
        misalignment_deg: the mean angle between thrust and primer, weighted by impulse.
        switching_agreement: the share of the controlled time in which the throttle is full where
            ``switching`` is negative and off where it is positive. Within 1% of zero, any throttle agrees.
    """

    costates: Array
    primer: Array | None = None
    switching: Array | None = None
    misalignment_deg: float | None = None
    switching_agreement: float | None = None


def optimality_of(program: Program, trajectory: Trajectory) -> Optimality:
    layout, touches = program.layout, touches_of(trajectory.flight, _ACTIVE)
    costates = np.empty((len(trajectory.times), len(trajectory.state_sizes)))
    to_inputs = np.zeros((len(costates) - 1, layout.flow.equations.n_inputs))
    slopes, n = differentiated_off_path(layout, trajectory.x), costates.shape[1]
    multipliers, course = _multipliers(program, trajectory, slopes, touches), slopes.linear.shooting.course
    jumps = np.zeros((course.count, n + course.n_inputs))
    for touch, multiplier in zip(touches, multipliers[len(program.labels) :], strict=True):
        jumps[course.first[touch.leg] + touch.segment] += multiplier * touch.slopes[:-1]
    pull_multipliers(slopes, multipliers, jumps)
    for leg, first, nodes in zip(layout.legs, course.first, trajectory.leg_nodes, strict=False):
        split, segments = leg.split, slice(first, first + leg.split.nseg)
        at_ends, pulled = slopes.linear.weights.reshape(-1, n)[segments], slopes.linear.pulled[segments]
        own = costates[nodes]
        own[split.target], own[split.origin] = at_ends * split.sign[:, None], pulled[:, :n] * split.sign[:, None]
        to_inputs[nodes.start : nodes.stop - 1] = pulled[:, n : n + course.n_inputs] + jumps[segments, n:]
    costates *= layout.mission.objective_size / trajectory.state_sizes
    engine = trajectory.dynamics.propulsion
    if not isinstance(engine, Engine):
        return Optimality(costates)

    times, rows, lit = trajectory.stretches
    durations = np.bincount(rows, np.diff(times) * lit) / trajectory.scales.duration
    lasting = trajectory.lasting & (durations != 0)
    rates = to_inputs * engine.full_inputs * (lasting / np.where(lasting, durations, 1.0))[:, None]
    lengths = np.linalg.norm(rates[:, 1:], axis=1)
    unit = engine.flow if layout.mission.objective == "mass" else lengths.max() or 1.0
    primer, switching = -rates[:, 1:] / unit, (rates[:, 0] - lengths) / unit

    throttle, direction = trajectory.controls[:, 0], trajectory.controls[:, 1:]
    angles = np.arctan2(np.linalg.norm(np.cross(primer, direction), axis=1), (primer * direction).sum(axis=1))
    impulse = throttle * durations
    free = np.zeros(len(durations))
    for leg, nodes in zip(layout.legs, trajectory.leg_nodes, strict=True):
        free[nodes][leg.controlled] = durations[nodes][leg.controlled]
    # Near its zero the switching function decides nothing.
    wrong = np.abs(throttle - (switching < 0)) * (np.abs(switching) > 1e-2 * np.abs(switching).max())
    misalignment = float(np.degrees(impulse @ angles / max(impulse.sum(), 1e-300)))
    return Optimality(costates, primer, switching, misalignment, float(1 - free @ wrong / (free.sum() or 1.0)))


def _multipliers(program: Program, trajectory: Trajectory, found: Slopes, touches: list[Touch]) -> Array:
    """For each row and then each touch, by least squares on the Lagrangian's slope in every direction left free."""
    layout, x = program.layout, trajectory.x
    unknown = np.append(program.fitness(x) > -_ACTIVE, np.ones(len(touches), dtype=bool))
    unknown[: 1 + program.n_equalities] = True
    for block, rows in program.blocks:
        if isinstance(block, DirectionRows | OrderingRows | PathRows):
            unknown[rows] = False  # The first two only say which directions are free, and touches stand for the last.
    owners = np.arange(len(program.labels)).repeat(np.diff(found.row_start))
    kept, slopes = unknown[owners], np.zeros((layout.size, unknown.sum()))
    slopes[found.column[kept], (unknown.cumsum() - 1)[owners[kept]]] = found.gradient[kept]
    for column, touch in enumerate(touches, -len(touches)):
        found.dense[:] = 0.0
        pull_segment(found, *touch)
        slopes[:, column] = found.dense

    free = np.minimum(x - layout.lower, layout.upper - x) > _ACTIVE * np.minimum(layout.upper - layout.lower, 1.0)
    for leg, times in zip(layout.legs, trajectory.flight.times, strict=True):
        if isinstance(leg.propulsion, Engine):
            _free_turns(leg, leg.controls(x), slopes, free)
        if leg.grid.ordered_by_rows:
            _free_nodes(leg, np.diff(times[0, leg.grid_nodes]), slopes, free)
    multipliers = np.zeros(len(unknown))
    multipliers[unknown] = np.append(1.0, np.linalg.lstsq(slopes[free, 1:], -slopes[free, 0], rcond=None)[0])
    return multipliers


def _free_turns(leg: LegPlan, controls: Array, slopes: Array, free: Mask) -> None:
    """Eliminate the direction rows, in place: a burning segment's direction may turn, and not stretch."""
    to_direction = slopes[leg.control_columns].reshape(leg.nseg, 4, -1)[:, 1:]
    aim = controls[:, 1:, None] / (np.linalg.norm(controls[:, 1:], axis=1)[:, None, None] + 1e-300)
    to_direction -= aim * (aim * to_direction).sum(axis=1, keepdims=True)
    burning = controls[:, 0] > COASTING
    free[leg.control_columns] = np.column_stack([burning & (controls[:, 0] < 1 - COASTING), *[burning] * 3]).ravel()


def _free_nodes(leg: LegPlan, durations: Array, slopes: Array, free: Mask) -> None:
    """Eliminate the ordering rows, in place: nodes that coincide move as one, the last of them standing for all."""
    columns, lasting = np.r_[leg.grid_columns, leg.tof_column], durations > _ACTIVE * durations.max()
    for before in np.flatnonzero(~lasting[1:]):
        slopes[columns[before + 1]] += slopes[columns[before]]
    free[leg.grid_columns] = lasting[1:] & np.logical_or.accumulate(lasting[:-1])
    # A node's time acts like the throttle of a whole unit of time, so put it on a segment's footing.
    slopes[leg.grid_columns] *= durations[lasting].mean()
