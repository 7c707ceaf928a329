"""How a leg is divided into its forward and its backward half."""

import numpy as np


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
