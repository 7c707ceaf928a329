"""Forward-backward shooting on plain arrays: the mismatch and its derivatives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.system import Flow
from .chain import Chain, Split
from .compiled import Accuracy
from .sweeps import fly_chains, fly_segments, rates_at, vary_segments


class Shots(NamedTuple):
    """Several flights of one leg (first axis), with a row for each segment. NaN where one failed."""

    starts: Array
    ends: Array
    mismatch: Array


class Derivatives(NamedTuple):
    """Of some rows, to a leg's first state, last state, inputs (segments, rows, inputs) and times (nodes, rows)."""

    first: Array
    last: Array
    inputs: Array
    times: Array


def shoot(
    flow: Flow, accuracy: Accuracy, split: Split, first: Array, last: Array, inputs: Array, times: Array
) -> Shots:
    """Fly a leg from both ends, for each of the cases on the first axis of the arrays."""
    cases, cut, back = len(first), split.n_forward, split.n_backward
    longest = max(cut, back)
    # The shorter half idles on segments of no length. A half with no segments takes no lane.
    forward, backward = slice(0, cases if cut else 0), slice(cases if cut else 0, None)
    chains = cases * (bool(cut) + bool(back))
    origins, held = np.empty((first.shape[1], chains)), np.zeros((longest, inputs.shape[2], chains))
    clock = np.empty((longest + 1, chains))
    for lanes, count, origin, step in (forward, cut, first, 1), (backward, back, last, -1):
        if count:
            origins[:, lanes] = origin.T
            held[:count, :, lanes] = inputs[:, ::step][:, :count].transpose(1, 2, 0)
            clock[:count, lanes], clock[count:, lanes] = times[:, ::step][:, :count].T, times[:, cut]
    nodes = fly_chains(flow, accuracy, origins.T, held.transpose(0, 2, 1), clock).transpose(1, 0, 2)
    ahead = nodes[forward, : cut + 1] if cut else first[:, None]
    behind = nodes[backward, back::-1] if back else last[:, None]
    starts = np.concatenate([ahead[:, :-1], behind[:, 1:]], axis=1)
    ends = np.concatenate([ahead[:, 1:], behind[:, :-1]], axis=1)
    return Shots(starts, ends, ahead[:, -1] - behind[:, 0])


@dataclass(frozen=True, eq=False)
class Segments:
    """A leg's segments, each known by its start and end state, and so independent of the others."""

    flow: Flow
    accuracy: Accuracy
    split: Split
    starts: Array
    ends: Array
    inputs: Array
    times: Array

    def variations(self) -> Array:
        spans = self.times[self.split.span]
        return vary_segments(self.flow, self.accuracy, self.starts, self.inputs, spans)

    def time_rates(self, variations: Array) -> Array:
        """d(end state)/d(time flown from, time flown to): (segments, states, 2)."""
        rates = np.empty((*self.ends.shape, 2))
        if self.flow.equations.autonomous:
            rates[:, :, 1] = rates_at(self.flow, self.ends, self.inputs)
            rates[:, :, 0] = -rates[:, :, 1]
            return rates
        rates[:, :, 1] = rates_at(self.flow, self.ends, self.inputs, self.times[self.split.target])
        at_start = rates_at(self.flow, self.starts, self.inputs, self.times[self.split.origin])
        rates[:, :, :1] = -variations[:, :, : at_start.shape[1]] @ at_start[:, :, None]
        return rates

    def containing(self, times: Array) -> Indices:
        """The segment that each time lies in; at a node, the later one."""
        return np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.starts) - 1)

    def sample(self, segments: Indices, times: Array) -> Array:
        """The states at the given times, each within the segment of the same row."""
        spans = np.column_stack([self.times[self.split.origin[segments]], times])
        return fly_segments(self.flow, self.accuracy, self.starts[segments], self.inputs[segments], spans)


class Linearisation:
    """The first-order behaviour of a flown leg."""

    def __init__(self, segments: Segments) -> None:
        self._split, self._n = segments.split, segments.starts.shape[1]
        self.variations = segments.variations()
        self.time_rates = segments.time_rates(self.variations)
        self.chain = Chain(self._split, self.variations[:, :, : self._n])

    def of_mismatch(self) -> Derivatives:
        first, last, inputs, times = self.through(self.chain.pull_mismatch())
        if not self._split.n_forward:
            first = np.eye(self._n)
        if not self._split.n_backward:
            last = -np.eye(self._n)
        return Derivatives(first, last, inputs, times)

    def through(self, weights: Array) -> Derivatives:
        """The derivatives of rows whose total derivatives to the segments' end states are ``weights``."""
        split, n = self._split, self._n
        pulled = weights @ self.variations
        unreached = np.zeros((weights.shape[1], n))
        return Derivatives(
            first=pulled[0, :, :n] if split.n_forward else unreached,
            last=pulled[-1, :, :n] if split.n_backward else unreached,
            inputs=pulled[:, :, n:],
            times=split.to_nodes(weights @ self.time_rates),
        )
