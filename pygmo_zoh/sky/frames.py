"""The frames J2000 and ECLIPJ2000, which differ by a turn about the x axis."""

import math

import numpy as np

from ..arrays import Array

_OBLIQUITY = math.radians(84381.448 / 3600)


def tilted(vectors: Array, tilt: float) -> Array:
    """Positions or states, turned about the x axis."""
    sin, cos = math.sin(tilt), math.cos(tilt)
    return (vectors.reshape(-1, 3) @ [[1.0, 0.0, 0.0], [0.0, cos, sin], [0.0, -sin, cos]]).reshape(vectors.shape)


def tilt_between(source: str, target: str) -> float:
    """From one of the frames J2000 and ECLIPJ2000 to the other."""
    return _OBLIQUITY * ((source == "ECLIPJ2000") - (target == "ECLIPJ2000"))


def equator_in(frame: str | None) -> Array | None:
    """The Earth's equator of J2000 in a frame: its axes as rows, the pole last. None if the frame is not known."""
    return tilted(np.eye(3), tilt_between("J2000", frame)) if frame in ("ECLIPJ2000", "J2000") else None
