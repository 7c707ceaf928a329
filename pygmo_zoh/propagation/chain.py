"""The chain rule across the segments of a forward-backward leg."""

import functools
from typing import Any

import numpy as np

from ..arrays import Array


class Split:
    """Which way each segment of a leg is flown: the first ``n_forward`` forward, the rest backward."""

    def __init__(self, nseg: int, n_forward: int) -> None:
        self.nseg, self.n_forward, self.n_backward = nseg, n_forward, nseg - n_forward
        segments = np.arange(nseg)
        backward = segments >= n_forward
        self.sign = np.where(backward, -1.0, 1.0)
        # The nodes that each segment is flown from and to.
        self.origin, self.target = segments + backward, segments + ~backward
        self.span = np.column_stack([self.origin, self.target])
        # The segments in the order they are flown, which is its own inverse.
        self.order = np.where(backward, nseg - 1 + n_forward - segments, segments)
        # For each inner node, the segment that ends there; at the cut, the forward one.
        self.reaching = segments[1:] - (segments[1:] <= n_forward)

    def to_nodes(self, at_ends: Array) -> Array:
        """Add up, for each node, what the segments (first axis) hold for their origin and target (last axis)."""
        cut, at_origin, at_target = self.n_forward, at_ends[..., 0], at_ends[..., 1]
        total = np.zeros((self.nseg + 1, *at_origin.shape[1:]))
        total[:cut], total[cut + 1 :] = at_origin[:cut], at_origin[cut:]
        total[1 : cut + 1] += at_target[:cut]
        total[cut:-1] += at_target[cut:]
        return total


@functools.cache
def lapack() -> Any:
    from scipy.linalg import lapack

    return lapack


class Chain:
    """Products of the segments' transition matrices.

    The recursion ``change[next] = transition[next] @ change[this] + kick[next]`` is a banded triangular
    system, so LAPACK runs it, or its adjoint, in one call and in linear time.
    """

    def __init__(self, split: Split, transitions: Array) -> None:
        self._split = split
        nseg, self._n = transitions.shape[:2]
        n = self._n
        band = np.zeros((nseg, 2 * n * n))
        blocks = band[:, n:].reshape(nseg, n, 2 * n - 1)[:, :, :n]
        blocks[:-1] = -transitions.transpose(0, 2, 1).take(split.order[1:], axis=0)
        band[split.n_forward - 1] = 0.0  # The backward half does not continue the forward one.
        self._band = band.reshape(nseg * n, 2 * n).T

    def push(self, kicks: Array) -> Array:
        """The change of every segment's end state, given a direct change to each: (segments, states)."""
        order = self._split.order
        changes, _ = lapack().dtbtrs(self._band, kicks.take(order, axis=0).reshape(-1, 1), "L", "N", "U", True)
        return changes.reshape(-1, self._n).take(order, axis=0)

    def pull(self, seeds: Array) -> Array:
        """Total derivatives to the segments' end states, given direct ones: (segments, rows, states)."""
        return self._pull_flown(seeds.take(self._split.order, axis=0).transpose(1, 0, 2).reshape(seeds.shape[1], -1))

    def pull_mismatch(self) -> Array:
        """d(forward minus backward state at the cut)/d(each segment's end state)."""
        split, n = self._split, self._n
        seeds = np.zeros((n, split.nseg * n))
        for count, last, sign in (split.n_forward, split.n_forward, 1.0), (split.n_backward, split.nseg, -1.0):
            if count:
                seeds.ravel()[(last - 1) * n :: split.nseg * n + 1] = sign
        return self._pull_flown(seeds)

    def _pull_flown(self, seeds: Array) -> Array:
        """The seeds have a row for each derivative, over the segments in the order they are flown."""
        totals, _ = lapack().dtbtrs(self._band, seeds.T, "L", "T", "U", True)
        return totals.T.reshape(len(seeds), -1, self._n).transpose(1, 0, 2).take(self._split.order, axis=0)
