"""A guess for any dynamics: of a fan of arcs from each end, the two that pass closest, joined there."""

import math
from typing import Any

import numpy as np

from ...arrays import Array, Bounds, Indices
from ...dynamics.propulsion import Engine
from ...native.library import SOLVER
from ...native.records import Integers, Matrix, Stack
from ...propagation.sweeps import fly_chains, fly_segments
from ...solvers.cone.workspace import rough_accuracy
from ...transcription.layout import Layout
from ...transcription.plan import LegPlan

_ARCS = 24
_STEPS = 32
_FLIGHT_TIMES = 6
# An engine's arc is a burn and a coast. The burn changes the speed by at most this, and by some decades less.
_LARGEST_BURN, _DECADES = 0.6, 1.8
# What a unit of speed spent costs, against a unit of gap left.
_BURN_COST = 0.3
_FADED_SHARE = 0.25
# The cost of a join where no arc can be flown.
_FARTHEST = 1e6


def free_flight_times(layout: Layout, leg: LegPlan, tof: float) -> Bounds:
    """The leg's bounds if its flight time can change without moving any end; otherwise the given time alone."""
    moved = layout.boundary.depends[leg.ends, layout.boundary_columns == leg.tof_column]
    if len(layout.legs) > 1 or not layout.flow.equations.autonomous or moved[:-2].any():
        return tof, tof
    return float(layout.lower[leg.tof_column]), float(layout.upper[leg.tof_column])


class _Fan:
    """Arcs from one state, each of which holds one random control and then another. An engine's first coasts."""

    def __init__(
        self, layout: Layout, origin: Array, start: float, duration: float, burn: float, rng: np.random.Generator
    ) -> None:
        self._flow, self._accuracy = layout.flow, rough_accuracy(layout)
        self._propulsion = layout.mission.dynamics.propulsion
        propulsion = self._propulsion
        self._times, self._step = start + np.linspace(0.0, duration, _STEPS + 1), duration / _STEPS
        early = np.arange(_STEPS)[:, None] < _STEPS * rng.random(_ARCS) ** 2
        controls = np.where(early[:, :, None], propulsion.sample(rng, _ARCS), propulsion.sample(rng, _ARCS))
        self.spent = np.zeros((_STEPS + 1, _ARCS))
        if isinstance(propulsion, Engine):
            per_step = propulsion.thrust * abs(self._step)
            most = np.minimum(1.0, burn / (per_step * early.sum(axis=0)))
            controls[:, :, 0] = early * most * np.append(0.0, 10 ** rng.uniform(-_DECADES, 0, _ARCS - 1))
            controls[:, :, 1:] /= np.linalg.norm(controls[:, :, 1:], axis=2, keepdims=True)
            self.spent[1:] = per_step * controls[:, :, 0].cumsum(axis=0)
        self._controls = controls
        first, times = np.tile(origin, (_ARCS, 1)), np.tile(self._times[:, None], _ARCS)
        # (steps + 1, arcs, states)
        self.nodes = fly_chains(self._flow, self._accuracy, first, propulsion.inputs(controls), times)

    def sample(self, arc: int, away: Array) -> tuple[Array, Array]:
        """An arc's states and controls at these lengths of time from its origin."""
        index = np.clip(away // abs(self._step), 0, _STEPS - 1).astype(int)
        starts, controls = self.nodes[index, arc], self._controls[index, arc]
        spans = np.column_stack([self._times[index], self._times[0] + np.sign(self._step) * away])
        return fly_segments(self._flow, self._accuracy, starts, self._propulsion.inputs(controls), spans), controls


class Patch:
    """A path from one state to another, in a time within ``tof``.

    A ``varied`` one is less choosy: it draws how hard its arcs burn, and may fade one coast into the other.
    """

    def __init__(
        self,
        layout: Layout,
        leg: LegPlan,
        ends: Array,
        start: float,
        tof: Bounds,
        rng: np.random.Generator,
        varied: bool,
    ) -> None:
        burn = _LARGEST_BURN * (10 ** rng.uniform(-0.8, 0.5) if varied else 1.0)
        self._out = _Fan(layout, ends[0], start, tof[1], burn, rng)
        self._back = _Fan(layout, ends[1], start + tof[1], -tof[1], burn, rng)
        times = np.linspace(0.0, tof[1], _STEPS + 1)
        totals = np.flatnonzero(times >= tof[0])
        # Only a few flight times compete, or the longest would always win by having the most pairs.
        totals = rng.choice(
            totals, min(len(totals), int(rng.integers(1, 4)) if varied else _FLIGHT_TIMES), replace=False
        )
        self._faded = varied and rng.random() < _FADED_SHARE
        if self._faded:
            total, step, self._arcs = int(totals.max()), 0, [0, 0]
        else:
            width = len(layout.mission.dynamics.model.states)
            joins = self._closest(totals, width, leg.wrapped, _BURN_COST * _LARGEST_BURN / burn)
            # The plain guess takes the least to do for each unit of time, which is the likeliest to be in reach.
            _, total, step, *self._arcs = min(joins, key=lambda join: join[0] if varied else join[0] / join[1])
        self.tof, self._join = float(times[total]), times[step]

    def _closest(self, totals: Indices, width: int, angle: int | None, burn_cost: float) -> list[tuple[Any, ...]]:
        """For each total of steps: the least that is left to do, the total, the join's step and the two arcs."""
        out, back = (_comparable(fan.nodes[:, :, :width], angle) for fan in (self._out, self._back))
        spent, join, options = (burn_cost * self._out.spent, burn_cost * self._back.spent), np.zeros(3, np.intp), []
        for total in totals.tolist():
            cost = _best_join(out, back, *spent, out.shape[2], total, join)
            options.append((cost, total, *join.tolist()))
        return options

    def sample(self, elapsed: Array) -> tuple[Array, Array]:
        """The states and controls at these times since its start."""
        late = (elapsed / self.tof if self._faded else elapsed > self._join)[:, None]
        out, back = self._out.sample(self._arcs[0], elapsed), self._back.sample(self._arcs[1], self.tof - elapsed)
        states = out[0] + late * (back[0] - out[0]) if self._faded else np.where(late, back[0], out[0])
        return states, np.where(late > 0.5, back[1], out[1])


def _comparable(states: Array, angle: int | None) -> Array:
    if angle is None:
        return states
    parts = [np.delete(states, angle, axis=2), np.cos(states[:, :, angle]), np.sin(states[:, :, angle])]
    return np.ascontiguousarray(np.dstack(parts))


@SOLVER.entry
def _best_join(
    out: Stack, back: Stack, out_costs: Matrix, back_costs: Matrix, width: int, total: int, join: Integers
) -> float:
    """The least sum of the gap and the two arcs' costs. Sets ``join`` to its step and its arcs."""
    least = _FARTHEST
    for step in range(total + 1):
        for a in range(_ARCS):
            for b in range(_ARCS):
                room, squares = least - out_costs[step, a] - back_costs[total - step, b], 0.0
                for i in range(width if room > 0 else 0):
                    squares += (out[step, a, i] - back[total - step, b, i]) ** 2
                if room > 0 and squares < room * room:
                    least, join[0], join[1], join[2] = least - room + math.sqrt(squares), step, a, b
    return least
