"""The Earth's equator of J2000, from which declinations count."""

import math

import numpy as np

from ..arrays import Array
from .ephemerides import tilt_between


def equator_in(frame: str | None) -> Array | None:
    """Its axes as rows, the pole last, in a frame's coordinates. None if the frame is not known."""
    if frame not in ("ECLIPJ2000", "J2000"):
        return None
    tilt = tilt_between(frame, "J2000")
    return np.array([[1.0, 0.0, 0.0], [0.0, math.cos(tilt), -math.sin(tilt)], [0.0, math.sin(tilt), math.cos(tilt)]])
