"""A mission with its node states as unknowns of their own.

Each segment then starts from a known state, so all are flown side by side, and an error stays in its
segment instead of growing along the leg. The *residual* is every segment's miss of the node it aims at,
followed by the boundary's rows.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...parallel.stopping import expired
from ...propagation.shooting import Segments
from ...propagation.sweeps import WORKING_TOL, fly_segments, rates_at
from ...transcription.grids import fractions_of
from ...transcription.layout import Flight, Layout
from .variables import Variables

# Derivatives only steer the search.
_TOL_VAR = 1e-4
# A node is tied if the state changes this much faster there than at the leg's median node.
_FAST = 2.0
_LONGEST_TIE = 3


# For each leg, waves of (segments, the segments whose ends they start from).
Ties = list[list[tuple[Indices, Indices]]]


@dataclass
class Setting:
    """All that ``z`` decides: the boundary's outputs, and each leg's inputs and node times."""

    z: Array
    outputs: Array
    arguments: Array
    inputs: list[Array]
    times: list[Array]


@dataclass
class Point:
    setting: Setting
    nodes: list[Array]
    segments: list[Segments]
    residual: Array
    # Of the residual; infinite if a segment could not be flown.
    norm: float

    @property
    def z(self) -> Array:
        return self.setting.z

    @property
    def objective(self) -> float:
        return float(self.setting.outputs[0])

    def copy_nodes(self) -> list[Array]:
        return [states.copy() for states in self.nodes]


class Lifted:
    def __init__(self, layout: Layout, deadline: float = math.inf) -> None:
        self.layout, self.variables = layout, Variables(layout)
        self.accuracy = dataclasses.replace(layout.accuracy, tol=WORKING_TOL, tol_var=_TOL_VAR)
        self.n_states = layout.legs[0].n_states
        edges = np.cumsum([0] + [leg.split.nseg * self.n_states for leg in layout.legs]).tolist()
        self.defects = [slice(*edges[index : index + 2]) for index in range(len(layout.legs))]
        self.rows = slice(edges[-1], edges[-1] + len(layout.row_labels))
        # The controlled segments among the flown ones of all legs.
        flown = [np.arange(defects.start, defects.stop, self.n_states) // self.n_states for defects in self.defects]
        controlled = np.concatenate([own[leg.controlled] for own, leg in zip(flown, layout.legs, strict=True)])
        self.controlled = controlled if len(controlled) < sum(map(len, flown)) else slice(None)
        carried = np.arange(self.rows.stop) % self.n_states >= len(layout.mission.dynamics.model.states)
        carried[self.rows] = False
        self._groups = 2 * (np.minimum(np.arange(self.rows.stop), edges[-1]) // self.n_states) + carried
        movable = layout.boundary.depends & (layout.boundary.lower < layout.boundary.upper)
        self.times_move = self.variables.free_grid or any(movable[leg.ends][-2:].any() for leg in layout.legs)
        self._longitude = layout.mission.dynamics.model.longitude
        self.flights = self.linearisations = 0
        # Work stops at the first iteration after it; with None, not even on Ctrl-C.
        self.deadline: float | None = deadline

    @property
    def out_of_time(self) -> bool:
        return self.deadline is not None and expired(self.deadline)

    def setting(self, z: Array) -> Setting:
        layout, variables = self.layout, self.variables
        outputs, arguments = layout.boundary.evaluate(z[None, variables.boundary])
        held, inputs, times = variables.inputs(z), [], []
        for leg, segments in zip(layout.legs, variables.segments, strict=True):
            ends = outputs[0, leg.ends]
            fractions = fractions_of(z[variables.shares][segments]) if variables.free_grid else leg.grid.even
            inputs.append(leg.flown_inputs(held[segments]))
            times.append(leg.flown_times(ends, leg.span(ends[-1]) * fractions))
        return Setting(z, outputs[0], arguments[0], inputs, times)

    def fly(self, setting: Setting, nodes: list[Array], ties: Ties | None = None) -> Point:
        """``nodes`` are taken over, and their first and last rows set to the leg's ends."""
        self.flights += 1
        layout, n = self.layout, self.n_states
        residual, flown = np.empty(self.rows.stop), []
        for index, leg in enumerate(layout.legs):
            states, inputs, times, split = nodes[index], setting.inputs[index], setting.times[index], leg.split
            states[:: split.nseg] = setting.outputs[leg.ends][: 2 * n].reshape(2, n)
            starts, targets = states.take(split.origin, axis=0), states.take(split.target, axis=0)
            if self._longitude is not None:
                # heyoka's tolerance is relative to the largest state, which a count of turns would be.
                turns = 2 * np.pi * np.rint(starts[:, self._longitude] / (2 * np.pi))
                starts[:, self._longitude] -= turns
                targets[:, self._longitude] -= turns
            ends = fly_segments(layout.flow, self.accuracy, starts, inputs, times[split.span])
            for tied, before in ties[index] if ties else ():
                shift = leg.unwrap(ends[before] - targets[before])
                targets[before] += shift
                starts[tied] += shift
                states[split.origin[tied]] += shift
                ends[tied] = fly_segments(
                    layout.flow, self.accuracy, starts[tied], inputs[tied], times[split.span[tied]]
                )
            residual[self.defects[index]] = leg.unwrap(ends - targets).ravel()
            flown.append(Segments(layout.flow, self.accuracy, split, starts, ends, inputs, times))
        if layout.row_labels:
            residual[self.rows] = self.boundary_rows(setting.outputs, setting.z)
        norm = float(residual.dot(residual)) ** 0.5
        return Point(setting, nodes, flown, residual, norm if norm < 1e10 else np.inf)

    def ties(self, point: Point) -> Ties:
        """The nodes that are better not lifted, because the state changes fast there.

        Near a close approach a small shift in time bends a node's path too much for a linear guess. Such a
        node is tied to the end of the segment before it, so the passage is flown in one piece.
        """
        every = []
        for segments in point.segments:
            split = segments.split
            rates = rates_at(segments.flow, segments.starts, segments.inputs, segments.times[split.origin])
            pace = np.vecdot(rates, rates)
            waiting = pace > _FAST**2 * np.sort(pace)[len(pace) // 2]
            waiting[0] = waiting[-1] = False
            waves: list[tuple[Indices, Indices]] = []
            while len(waves) < _LONGEST_TIE and len(tied := waiting.nonzero()[0]):
                before = tied - split.sign[tied].astype(int)
                ready = ~waiting[before]
                waves.append((tied[ready], before[ready]))
                waiting[tied[ready]] = False
            every.append(waves)
        return every

    def boundary_rows(self, outputs: Array, z: Array) -> Array:
        rows = outputs[self.layout.first_row :].copy()
        rows[self.layout.n_equalities :] += z[self.variables.slacks]
        return rows

    def group_norms(self, values: Array) -> Array:
        """Of a residual or its costates: over each segment's model states, over its carried states, and over the rows.

        Costates differ by decades between these: they peak at a close pass, and a mass or a cost has one of one.
        """
        return np.sqrt(np.bincount(self._groups, values * values))

    def durations(self, setting: Setting) -> Array:
        """Of the controlled segments, over all legs."""
        timed = zip(setting.times, self.layout.legs, strict=True)
        return np.concatenate([np.diff(times[leg.grid_nodes]) for times, leg in timed])

    def start(self, z: Array, nodes: list[Array]) -> Point:
        """The point with these nodes, each slack taking up what it can."""
        setting = self.setting(z.copy())
        inequalities = setting.outputs[self.layout.first_row + self.layout.n_equalities :]
        setting.z[self.variables.slacks] = np.maximum(-inequalities, 0.0)
        return self.fly(setting, [states.copy() for states in nodes])

    def start_at(self, x: Array) -> Point:
        """The point of a decision vector, whose only defects are at the cuts."""
        z = self.variables.from_vector(x)
        return self.start(z, Flight(self.layout, self.variables.to_vector(z)[None]).nodes())

    def start_near(self, x: Array) -> Point:
        """The same, with an engine throttled back until the vector can be flown."""
        x = np.where(np.isfinite(x), x, 0.5 * (self.layout.lower + self.layout.upper))
        for leg in self.layout.legs:
            span = float(leg.span(np.clip(x, self.layout.lower, self.layout.upper)[leg.tof_column]))
            # Segments of no length have no say, and nothing would give them one.
            if np.median(leg.grid.shares(span, np.clip(x[leg.grid_columns], *leg.grid.bounds(span)))) == 0:
                x[leg.grid_columns] = leg.grid.evenly(span)
        for share in (1.0, 0.3, 0.0) if self.variables.n_cones else (1.0,):
            for leg in self.layout.legs:
                leg.controls(x)[:, 0] *= share
            if np.isfinite((point := self.start_at(x)).norm):
                break
        return point
