"""Propagation of many segments in the lanes of a batch integrator.

Nothing here raises on a trajectory that cannot be flown: its states come back as NaN, and the other
lanes get what they would have got without it.
"""

import functools

import numpy as np

from ..arrays import Array, Indices, Mask
from ..dynamics.equations import Equations
from ..dynamics.system import Flow
from .compiled import LANES, Accuracy, Integrator, integrator, rate_function, register_lanes, variational_integrator

# Of the integrator that searches and that checks a flight: less than a UDP's own accuracy, and ample for both.
WORKING_TOL = 1e-12
# heyoka raises on times whose difference overflows.
_LATEST = 1e100


def fly_chains(flow: Flow, accuracy: Accuracy, first: Array, inputs: Array, times: Array) -> Array:
    """Fly each chain's segments one after another.

    ``first`` is (states, chains), ``inputs`` (segments, inputs, chains) and ``times``
    (segments + 1, chains). Returns the node states, (segments + 1, states, chains).
    """
    count = first.shape[1]
    lanes = 2 if count <= 2 else register_lanes()
    if count <= lanes:
        return _fly_in_order(flow, accuracy, lanes, first, inputs, times)
    # A group is as slow as its slowest lane, so chains of like length go together.
    with np.errstate(all="ignore"):
        order = (times[-1] - times[0]).argsort(kind="stable")
    nodes = _fly_in_order(flow, accuracy, lanes, *(array.take(order, axis=-1) for array in (first, inputs, times)))
    return nodes.take(order.argsort(), axis=-1)


def _fly_in_order(flow: Flow, accuracy: Accuracy, lanes: int, first: Array, inputs: Array, times: Array) -> Array:
    stepper = integrator(flow.equations, accuracy.tol, lanes)
    pars = _parameters(flow, inputs, len(stepper.pars))
    nodes = np.empty((len(times), *first.shape))
    nodes[0] = first
    for start in range(0, first.shape[1], lanes):
        group = slice(start, start + lanes)
        _fly_group(stepper, nodes[:, :, group], pars[:, :, group], times[:, group], accuracy.max_steps)
    if flow.positive is not None and not nodes[:, flow.positive].min() > 0:
        spent = np.logical_or.accumulate(~(nodes[:, flow.positive] > 0))
        nodes.transpose(0, 2, 1)[spent] = np.nan
    return nodes


def fly_segments(
    flow: Flow, accuracy: Accuracy, starts: Array, inputs: Array, spans: Array, expected: Array | None = None
) -> Array:
    """The end states of independent segments. All arrays have a row for each segment; a span is (from, to).

    ``expected`` is roughly where they will end. It changes only how soon the answer comes.
    """
    stepper = integrator(flow.equations, accuracy.tol, LANES)
    ends = _fly_side_by_side(stepper, flow, starts, inputs, spans, expected, accuracy.max_steps)
    if flow.positive is not None and not ends[:, flow.positive].min() > 0:
        ends[~(ends[:, flow.positive] > 0)] = np.nan
    return ends


def vary_segments(
    flow: Flow, accuracy: Accuracy, starts: Array, inputs: Array, spans: Array, expected: Array | None = None
) -> Array:
    """d(end state)/d(start state, inputs) of independent segments: (segments, states, states + inputs)."""
    stepper = variational_integrator(flow.equations, accuracy.tol_var)
    # Low orders take more steps, and a segment that could be flown must not lose its derivatives.
    ends = _fly_side_by_side(stepper, flow, starts, inputs, spans, expected, 5 * accuracy.max_steps)
    fixed, columns = _variation_layout(flow.equations)
    variations = fixed.repeat(len(starts), axis=0)
    variations.reshape(len(starts), -1).T[columns] = ends.T[starts.shape[1] :]
    return variations


@functools.cache
def _variation_layout(equations: Equations) -> tuple[Array, Indices]:
    """One segment's variations before it is flown, and which of them, flattened, the integrator holds."""
    entries = equations.variational[1]
    return np.eye(*entries.shape)[None], np.flatnonzero(entries)


def rates_at(flow: Flow, states: Array, inputs: Array, times: Array | None = None) -> Array:
    """The right-hand side at each row of the arguments. Autonomous equations need no times."""
    rates = rate_function(flow.equations)
    pars = _parameters(flow, inputs.T, rates.nparams)
    return rates(np.array(states.T, order="C"), pars=pars, time=None if times is None else np.array(times)).T


def _parameters(flow: Flow, inputs: Array, count: int) -> Array:
    """Inputs and constants on the last axis but one, without the trailing ones that the equations never use."""
    n_inputs = inputs.shape[-2]
    pars = np.empty((*inputs.shape[:-2], count, inputs.shape[-1]))
    pars[..., :n_inputs, :] = inputs[..., :count, :]
    if count > n_inputs:
        pars[..., n_inputs:, :] = flow.constants[: count - n_inputs, None]
    return pars


@functools.lru_cache(maxsize=64)
def _groups(count: int, lanes: int) -> Indices:
    """The segments in groups as wide as the lanes, the last one repeated to fill them."""
    return np.minimum(np.arange(-(-count // lanes) * lanes), count - 1).reshape(-1, lanes)


def _fly_side_by_side(
    stepper: Integrator, flow: Flow, starts: Array, inputs: Array, spans: Array, expected: Array | None, max_steps: int
) -> Array:
    count, n = starts.shape
    groups = _groups(count, len(stepper.time))
    if expected is not None and len(groups) > 1:
        # A group is as slow as its slowest lane, and segments that change much take many steps.
        change = expected - starts
        groups = np.vecdot(change, change).argsort().take(groups)
    nodes = np.empty((2, len(groups), *stepper.state.shape))
    nodes[0] = stepper.initial
    nodes[0, :, :n] = starts.take(groups, axis=0).transpose(0, 2, 1)
    pars = _parameters(flow, inputs.take(groups, axis=0).transpose(0, 2, 1), len(stepper.pars))
    times = spans.take(groups, axis=0).transpose(0, 2, 1)
    sound = np.abs(spans).max() < _LATEST
    # The usual case is spelt out because a call to _fly_group costs more than a short segment.
    taylor, state, own_pars, time = stepper.taylor, stepper.state, stepper.pars, stepper.time
    for group, (begin, end) in enumerate(times.tolist()):
        if sound:
            state[...], own_pars[...] = nodes[0, group], pars[group]
            taylor.set_time(begin)
            taylor.propagate_until(end, max_steps)
            if time.tolist() == end:
                nodes[1, group] = state
                continue
        _fly_group(stepper, nodes[:, group], pars[group : group + 1], times[group], max_steps)
    ends = np.empty((count, len(state)))
    ends[groups] = nodes[1].transpose(0, 2, 1)
    return ends


def _fly_group(stepper: Integrator, nodes: Array, pars: Array, times: Array, max_steps: int) -> None:
    """Fill ``nodes[1:]`` for as many chains as there are lanes, or fewer."""
    if nodes.shape[2] < len(stepper.time) or not np.abs(times).max() < _LATEST:
        nodes[1:] = np.nan
        _fly_only(np.abs(times).max(axis=0) < _LATEST, stepper, nodes, pars, times, max_steps)
        return
    taylor, state, own_pars, time = stepper.taylor, stepper.state, stepper.pars, stepper.time
    begin, *targets = times.tolist()
    state[:] = nodes[0]
    taylor.set_time(begin)
    propagate = taylor.propagate_until
    for i, target in enumerate(targets):
        own_pars[...] = pars[i]
        propagate(target, max_steps)
        if time.tolist() != target and (failed := _failed_lanes(stepper, times[i : i + 2])).any():
            nodes[i + 1 :] = np.nan
            # From the start: heyoka's clock carries its rounding error on, which a restart here would drop.
            _fly_only(~failed, stepper, nodes, pars, times, max_steps)
            return
        nodes[i + 1] = state


def _failed_lanes(stepper: Integrator, span: Array) -> Mask:
    broken = ~np.isfinite(stepper.state).all(axis=0) | ~np.isfinite(stepper.time)
    if broken.any():
        # One such lane stops all of them, so the others' times say nothing.
        return broken
    return np.abs(stepper.time - span[1]) > 1e-15 * np.abs(span).max(axis=0)


def _fly_only(chosen: Mask, stepper: Integrator, nodes: Array, pars: Array, times: Array, max_steps: int) -> None:
    """Fly the chosen chains, repeated to fill the lanes, and leave the others' nodes alone."""
    if chosen.any():
        lanes = np.resize(np.flatnonzero(chosen), len(stepper.time))
        flown = nodes[:, :, lanes]
        _fly_group(stepper, flown, pars[:, :, lanes], times[:, lanes], max_steps)
        nodes[:, :, lanes] = flown
