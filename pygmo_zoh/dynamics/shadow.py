"""The central body's shadow: a cylinder of its radius, behind it from the Sun."""

from collections.abc import Sequence
from dataclasses import dataclass

import heyoka as hy

from ..arrays import Term
from .models import Constant, dot

# Rounds the horizon's corner at the surface, so that a trial point below it can still be flown.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Sun:
    """Its apparent ellipse about the centre. Its semi-axes are vectors, with the major one of length 1."""

    major: tuple[float, ...]
    minor: tuple[float, ...]
    eccentricity: float
    # At time zero, and its rate in scaled time.
    mean_anomaly: float
    mean_motion: float

    def direction(self, time: Term, constant: Constant) -> list[Term]:
        e = constant(self.eccentricity)
        anomaly = hy.kepE(e, constant(self.mean_anomaly) + constant(self.mean_motion) * time)
        distance = 1.0 - e * hy.cos(anomaly)
        along, across = (hy.cos(anomaly) - e) / distance, hy.sin(anomaly) / distance
        return [constant(a) * along + constant(b) * across for a, b in zip(self.major, self.minor, strict=True)]


@dataclass(frozen=True)
class Shadow:
    radius: float
    sun: Sun

    def light(self, position: Sequence[Term], time: Term, constant: Constant) -> Term:
        """Below zero in the shadow: the sine of the Sun's elevation, plus that of the horizon's dip."""
        square = dot(position, position)
        dip = 1.0 - constant(self.radius**2) / square
        elevation = dot(position, self.sun.direction(time, constant)) * square**-0.5
        return elevation + hy.sqrt(0.5 * (dip + hy.sqrt(dip**2 + _ROUNDING**2)))
