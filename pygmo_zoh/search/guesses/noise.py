"""Random bends for a path."""

import numpy as np

from ...arrays import Array


def smooth_noise(rng: np.random.Generator, fractions: Array, width: int, waves: int) -> Array:
    """Of size about one, and zero at both ends: (fractions, width)."""
    return np.sin(np.pi * np.outer(fractions, np.arange(1, waves + 1))) @ rng.normal(size=(waves, width)) / waves**0.5
