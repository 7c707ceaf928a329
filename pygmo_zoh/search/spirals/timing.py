"""The true spiral as an ordinary vector: the same controls, held between the times of the same nodes."""

import itertools
import math

import numpy as np

from ...arrays import Array
from ...definition.udp import UDP
from ...dynamics.models import Equinoctial
from ...propagation.stepping import TURN
from ...propagation.sweeps import fly_segments
from ...solvers.outcome import Outcome, outcome_at
from ...transcription.interface import program_of
from ...transcription.program import Program
from ..resampling import outputs_at
from .clock import TIME
from .levels import Abridged


def in_time(udp: UDP, spiral: Abridged) -> tuple[UDP, Outcome]:
    old, timed = spiral.program.layout, udp.replace(nseg=spiral.level.nseg, time_encoding="nodes")
    program = program_of(timed)
    leg, x = program.layout.legs[0], np.empty(program.layout.size)
    for name, column in program.layout.columns.items():
        x[column] = spiral.x[old.columns[name]]
    leg.controls(x)[:] = old.legs[0].controls(spiral.x)
    flight = spiral.program.flight(spiral.x)
    nodes = flight.nodes()[0]
    x[leg.grid_columns] = spiral.level.tof * (nodes[1:-1, TIME] - nodes[0, TIME])
    outcome = outcome_at(program, x, "converged")
    if not outcome.feasible:
        outcome = outcome_at(program, _in_step(program, x, nodes, flight.times[0][0]), "converged")
    return timed, outcome


def _in_step(program: Program, x: Array, nodes: Array, longitudes: Array) -> Array:
    """Fly each half as the UDP will, and put off each node by as much as the one before it was reached late.

    On a very eccentric orbit a burn that is a little late makes the next later still, so that over many revolutions
    rounding errors alone would undo the transfer.
    """
    layout, x = program.layout, x.copy()
    leg, flight, model = layout.legs[0], program.flight(x), layout.mission.dynamics.model
    ends, cut, inputs = outputs_at(layout, x)[leg.ends], leg.split.n_forward, flight.inputs[0][0]
    elapsed = np.r_[0.0, x[leg.grid_columns], ends[-1]]
    p, f, g = nodes[:, :3].T
    rates = (1 + f * np.cos(longitudes) + g * np.sin(longitudes)) ** 2 * p**-1.5
    for state, path in zip(ends[:-2].reshape(2, 1, -1), (range(cut), range(leg.nseg, cut, -1)), strict=True):
        delay = 0.0
        for node, following in itertools.pairwise(path):
            elapsed[following] += delay
            span = ends[-2] + elapsed[None, [node, following]]
            state = fly_segments(layout.flow, layout.accuracy, state, inputs[None, min(node, following)], span)
            reached = Equinoctial().from_cartesian(np, state[0])[TIME] if model.longitude is None else state[0, TIME]
            delay += math.remainder(longitudes[following] - reached, TURN) / rates[following]
    x[leg.grid_columns] = elapsed[1:-1]
    return x
