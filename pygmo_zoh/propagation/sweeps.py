"""Propagation of many segments, for callers that hold plain arrays.

Nothing here raises on a trajectory that cannot be flown: its states come back as NaN.
"""

import functools
import threading
from typing import Any

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.system import Flow
from .compiled import Accuracy, function, rate_function
from .stepping import NONE, Jobs, Stepper, fly, new_stepper, unflown_variations


def fly_chains(flow: Flow, accuracy: Accuracy, first: Array, inputs: Array, times: Array) -> Array:
    """Fly each chain's segments one after another.

    ``first`` is (chains, states), ``inputs`` (segments, chains, inputs) and ``times`` (segments + 1, chains).
    Returns the node states, (segments + 1, chains, states).
    """
    chains, n = first.shape
    nodes, count = np.empty((len(times), chains, n)), len(inputs) * chains
    nodes[0] = first
    following = np.arange(chains, count + chains)
    following[-chains:] = NONE
    spans = np.stack([times[:-1].ravel(), times[1:].ravel()], axis=1)
    jobs = _jobs(flow, chains, following, nodes.reshape(-1, n), inputs.reshape(count, -1), spans)
    fly(own_stepper(flow, accuracy, False), jobs, nodes[1:].reshape(-1, n))
    return nodes


def fly_segments(flow: Flow, accuracy: Accuracy, starts: Array, inputs: Array, spans: Array) -> Array:
    """The end states of independent segments. All arrays have a row for each segment; a span is (from, to)."""
    ends = np.empty(starts.shape)
    fly(own_stepper(flow, accuracy, False), separate_jobs(flow, starts, inputs, spans), ends)
    return ends


def vary_segments(flow: Flow, accuracy: Accuracy, starts: Array, inputs: Array, spans: Array) -> Array:
    """The derivatives of those end states to the starts and the inputs: (segments, states, states + inputs)."""
    results, n = unflown_variations(flow.equations)[None].repeat(len(starts), axis=0), starts.shape[1]
    fly(own_stepper(flow, accuracy, True), separate_jobs(flow, starts, inputs, spans), results.reshape(len(starts), -1))
    return results[:, :n, : n + inputs.shape[1]]


def rates_at(flow: Flow, states: Array, inputs: Array, times: Array | None = None) -> Array:
    """The right-hand side at each row of the arguments. Autonomous equations need no times."""
    return _at_rows(rate_function(flow.equations), flow, states, inputs, times)


def switch_at(flow: Flow, states: Array, times: Array) -> Array:
    """At each row, a switch that does not depend on the inputs."""
    equations, idle = flow.equations, np.zeros((len(states), flow.equations.n_inputs))
    return _at_rows(function(equations.switch, equations.states), flow, states, idle, times)[:, 0]


def _at_rows(compiled: Any, flow: Flow, states: Array, inputs: Array, times: Array | None) -> Array:
    pars = np.array(parameters(flow, inputs).T[: compiled.nparams], order="C")
    return compiled(np.array(states.T, order="C"), pars=pars, time=None if times is None else np.array(times)).T


def parameters(flow: Flow, inputs: Array) -> Array:
    """Each row of inputs, followed by the constants."""
    count, n_inputs = inputs.shape
    pars = np.empty((count, n_inputs + len(flow.constants)))
    pars[:, :n_inputs], pars[:, n_inputs:] = inputs, flow.constants
    return pars


def separate_jobs(flow: Flow, starts: Array, inputs: Array, spans: Array) -> Jobs:
    return _jobs(flow, len(starts), np.full(len(starts), NONE), starts, inputs, spans)


def _jobs(flow: Flow, n_heads: int, following: Indices, starts: Array, inputs: Array, spans: Array) -> Jobs:
    starts, spans = np.ascontiguousarray(starts, dtype=float), np.ascontiguousarray(spans, dtype=float)
    heads, pars = np.arange(n_heads), parameters(flow, inputs)
    return Jobs(n_heads=n_heads, heads=heads, following=following, starts=starts, pars=pars, spans=spans)


def own_stepper(flow: Flow, accuracy: Accuracy, variational: bool) -> Stepper:
    """This thread's."""
    return _stepper_of(threading.get_ident(), flow, accuracy, variational)


@functools.lru_cache(maxsize=64)
def _stepper_of(thread: int, flow: Flow, accuracy: Accuracy, variational: bool) -> Stepper:
    return new_stepper(flow, accuracy, variational)
