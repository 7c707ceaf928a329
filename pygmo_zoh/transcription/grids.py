"""Kinds of time grid: how a leg's span is shared among its segments."""

import numpy as np

from ..arrays import Array, Bounds
from .grid_kernels import NODES, SOFTMAX, UNIFORM, place_nodes

TIME_ENCODINGS = ("uniform", "softmax", "nodes")


class Grid:
    """Equal segments, and the base of the other kinds.

    Every kind also speaks in *shares*: positive numbers to which the durations are proportional.
    """

    kind = UNIFORM
    size = 0
    ordered_by_rows = False
    share_bounds: Bounds = (1.0, 1.0)

    def __init__(self, nseg: int) -> None:
        self.nseg = nseg
        self.even = np.linspace(0.0, 1.0, nseg + 1)

    def bounds(self, longest: float) -> Bounds:
        """Of each of the grid's own variables."""
        return (0.0, longest)

    def times(self, span: Array, variables: Array) -> Array:
        """The node times from 0 to ``span``, for each case on the first axis."""
        times, fractions = np.empty((len(span), self.nseg + 1)), np.empty(self.nseg + 1)
        for case, own in enumerate(np.array(variables, dtype=float, order="C")):
            place_nodes(self.kind, self.nseg, float(span[case]), own, fractions, times[case])
        return times

    def encode(self, span: float, shares: Array) -> Array:
        """The variables that give these shares."""
        return shares[:0]

    def shares(self, span: float, variables: Array) -> Array:
        return np.ones(self.nseg)

    def evenly(self, span: float) -> Array:
        """The variables that give equal segments."""
        return self.encode(span, np.clip(np.ones(self.nseg), *self.share_bounds))

    def sample(self, rng: np.random.Generator, span: float) -> Array:
        return rng.uniform(*self.bounds(span), self.size)


class Softmax(Grid):
    kind = SOFTMAX

    def __init__(self, nseg: int, weight_bounds: Bounds) -> None:
        super().__init__(nseg)
        self.size = nseg
        self._weight_bounds = weight_bounds
        self.share_bounds = (float(np.exp(weight_bounds[0])), float(np.exp(weight_bounds[1])))

    def bounds(self, longest: float) -> Bounds:
        return self._weight_bounds

    def encode(self, span: float, shares: Array) -> Array:
        return np.log(shares)

    def shares(self, span: float, variables: Array) -> Array:
        return np.exp(variables)


class Nodes(Grid):
    """The inner node times, counted from the start of the span, are the variables."""

    kind = NODES
    ordered_by_rows = True
    share_bounds = (0.0, np.inf)

    def __init__(self, nseg: int) -> None:
        super().__init__(nseg)
        self.size = nseg - 1

    def encode(self, span: float, shares: Array) -> Array:
        return span * fractions_of(shares)[1:-1]

    def shares(self, span: float, variables: Array) -> Array:
        ordered = np.minimum(np.maximum.accumulate(variables), span)
        return np.diff(ordered, prepend=0.0, append=span) * (self.nseg / span) if span > 0 else np.ones(self.nseg)

    def sample(self, rng: np.random.Generator, span: float) -> Array:
        return np.sort(super().sample(rng, span))


def fractions_of(shares: Array) -> Array:
    """The nodes, from 0 to exactly 1, of segments with these shares (last axis)."""
    fractions = np.zeros((*shares.shape[:-1], shares.shape[-1] + 1))
    np.cumsum(shares, axis=-1, out=fractions[..., 1:])
    return fractions / fractions[..., -1:]


def build_grid(time_encoding: str, nseg: int, weight_bounds: Bounds) -> Grid:
    if time_encoding == "softmax":
        return Softmax(nseg, weight_bounds)
    return Nodes(nseg) if time_encoding == "nodes" else Grid(nseg)
