"""The four dynamical models, in scaled units (mu = 1).

Conversions take the namespace ``xp`` to compute with, heyoka or numpy, so one formula serves both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import heyoka as hy

from ..arrays import Term
from .scales import Units

# Turns a number into a heyoka parameter, so that its value is not compiled in.
Constant = Callable[[float], Term]

CARTESIAN_NAMES = ("x", "y", "z", "vx", "vy", "vz")


def dot(a: Sequence[Term], b: Sequence[Term]) -> Term:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Sequence[Term], b: Sequence[Term]) -> list[Term]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _squared_norm(vector: Sequence[Term]) -> Term:
    # heyoka has a cheaper recurrence for a sum of squares written this way.
    return hy.sum([component**2 for component in vector])


@dataclass(frozen=True)
class Zonals:
    """The centre's zonal harmonics J2, J3, ... about the z axis, and the radius that they are relative to."""

    radius: float
    coefficients: tuple[float, ...]

    def pull(self, per_r: Term, sine: Term, constant: Constant) -> tuple[Term, Term]:
        """What they add at a distance ``1 / per_r`` and a latitude's ``sine``: along the radius, and along z.

        Degree n adds ``Jn R^n / r^(n + 2) * (P'[n + 1] radial - P'[n] z)``, where P' are Legendre's slopes.
        """
        before, slope, falloff = 1.0, 3.0 * sine, (per_r**2) ** 2
        outward, southward = [], []
        for n, coefficient in enumerate(self.coefficients, start=2):
            after = (2 * n + 1) / n * (sine * slope) - (n + 1) / n * before
            size = constant(coefficient * self.radius**n) * falloff
            outward.append(size * after)
            southward.append(size * slope)
            before, slope, falloff = slope, after, falloff * per_r
        return hy.sum(outward), -hy.sum(southward)


@dataclass(frozen=True)
class Model:
    """Motion under gravity and an acceleration ``gain * push``, where ``push`` is held over a segment."""

    name: ClassVar[str]
    # The state that counts revolutions, if one does.
    longitude: ClassVar[int | None] = None

    # Only the built-in models about one body have any.
    zonals: Zonals | None = field(default=None, kw_only=True)

    @property
    def states(self) -> tuple[str, ...]:
        return CARTESIAN_NAMES

    @property
    def keplerian(self) -> bool:
        """Whether unpowered motion is a conic about the origin, or near one."""
        return True

    @property
    def spatial(self) -> bool:
        """Whether the state stands for a position and a velocity in space."""
        return True

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        raise NotImplementedError

    def state_sizes(self, units: Units) -> list[float]:
        """What a scaled state is multiplied by to be in ``units``."""
        return [units.length] * 3 + [units.speed] * 3

    def squared_distance(self, x: Sequence[Term]) -> Term:
        return _squared_norm(x[:3])

    def to_cartesian(self, xp: Any, x: Sequence[Term]) -> list[Term]:
        return list(x[:6])

    def from_cartesian(self, xp: Any, cartesian: Sequence[Term], near: Term = 0.0) -> list[Term]:
        """The model's state; a longitude comes out within half a turn of ``near``."""
        return list(cartesian)

    def _with_zonals(self, x: Sequence[Term], acceleration: list[Term], constant: Constant) -> list[Term]:
        """For a Cartesian state."""
        if self.zonals is None:
            return acceleration
        per_r = _squared_norm(x[:3]) ** -0.5
        outward, northward = self.zonals.pull(per_r, x[2] * per_r, constant)
        ax, ay, az = (acceleration[i] + (outward * per_r) * x[i] for i in range(3))
        return [ax, ay, az + northward]


@dataclass(frozen=True)
class TwoBody(Model):
    name = "twobody"

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        pull = _squared_norm(x[:3]) ** -1.5
        return [*x[3:], *self._with_zonals(x, [gain * push[i] - pull * x[i] for i in range(3)], constant)]


@dataclass(frozen=True)
class OrbitFrameTwoBody(Model):
    """Cartesian two-body motion with the push held in the radial, transverse and normal directions."""

    name = "ss"

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        r, v = x[:3], x[3:]
        r2 = _squared_norm(r)
        momentum = cross(r, v)
        per_r, per_momentum = r2**-0.5, gain * _squared_norm(momentum) ** -0.5
        # The transverse direction is (r2 v - (r.v) r) / (|r| |momentum|).
        transverse = push[1] * (per_momentum * per_r)
        along_r = push[0] * (gain * per_r) - transverse * dot(r, v) - r2**-1.5
        along_v = transverse * r2
        along_momentum = push[2] * per_momentum
        acceleration = [hy.sum([along_r * r[i], along_v * v[i], along_momentum * momentum[i]]) for i in range(3)]
        return [*v, *self._with_zonals(x, acceleration, constant)]


@dataclass(frozen=True)
class Equinoctial(Model):
    """Gauss's equations in prograde modified equinoctial elements. The push is radial, transverse and normal."""

    name = "mee"
    longitude = 5

    @property
    def states(self) -> tuple[str, ...]:
        return ("p", "f", "g", "h", "k", "L")

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        p, f, g, h, k, longitude = x
        sin, cos = hy.sin(longitude), hy.cos(longitude)
        w = 1.0 + f * cos + g * sin
        reach = hy.sqrt(p) * gain
        radial, transverse, normal = push[0] * reach, push[1] * (reach / w), push[2] * (reach / w)
        if self.zonals is not None:
            # The z axis, in the radial, transverse and normal directions.
            share = 2.0 / (1.0 + _squared_norm([h, k]))
            pole = share * (h * sin - k * cos), share * (h * cos + k * sin), share - 1.0
            outward, northward = self.zonals.pull(w / p, pole[0], constant)
            radial += hy.sqrt(p) * (outward + northward * pole[0])
            aside = hy.sqrt(p) * northward / w
            transverse, normal = transverse + aside * pole[1], normal + aside * pole[2]
        twist = (h * sin - k * cos) * normal
        tilt = 0.5 * (1.0 + _squared_norm([h, k])) * normal
        in_plane = (1.0 + w) * transverse
        return [
            2.0 * p * transverse,
            hy.sum([radial * sin, in_plane * cos, f * transverse]) - g * twist,
            hy.sum([in_plane * sin, g * transverse, f * twist]) - radial * cos,
            tilt * cos,
            tilt * sin,
            twist + w**2 * p**-1.5,
        ]

    def state_sizes(self, units: Units) -> list[float]:
        return [units.length, 1.0, 1.0, 1.0, 1.0, 1.0]

    def squared_distance(self, x: Sequence[Term]) -> Term:
        return (x[0] / (1.0 + x[1] * hy.cos(x[5]) + x[2] * hy.sin(x[5]))) ** 2

    def to_cartesian(self, xp: Any, x: Sequence[Term]) -> list[Term]:
        p, f, g, h, k, longitude = x[:6]
        sin, cos = xp.sin(longitude), xp.cos(longitude)
        radius, speed = p / (1.0 + f * cos + g * sin), 1.0 / xp.sqrt(p)
        axes = list(zip(*_equinoctial_axes(h, k), strict=True))
        position = [radius * (cos * first + sin * second) for first, second in axes]
        return position + [speed * ((cos + f) * second - (sin + g) * first) for first, second in axes]

    def from_cartesian(self, xp: Any, cartesian: Sequence[Term], near: Term = 0.0) -> list[Term]:
        r, v = cartesian[:3], cartesian[3:6]
        momentum = cross(r, v)
        p = dot(momentum, momentum)
        lift = xp.sqrt(p) + momentum[2]
        h, k = -momentum[1] / lift, momentum[0] / lift
        first, second = _equinoctial_axes(h, k)
        radius = xp.sqrt(dot(r, r))
        eccentricity = [swept - along / radius for swept, along in zip(cross(v, momentum), r, strict=True)]
        across, along = dot(r, second), dot(r, first)
        sin, cos = xp.sin(near), xp.cos(near)
        longitude = near + xp.atan2(across * cos - along * sin, along * cos + across * sin)
        return [p, dot(eccentricity, first), dot(eccentricity, second), h, k, longitude]


def orbit_axes(xp: Any, elements: Sequence[Term]) -> list[list[Term]]:
    """Radial, transverse and normal."""
    h, k, sin, cos = elements[3], elements[4], xp.sin(elements[5]), xp.cos(elements[5])
    axes, norm = list(zip(*_equinoctial_axes(h, k), strict=True)), 1.0 + h * h + k * k
    normal = [2.0 * k / norm, -2.0 * h / norm, (1.0 - h * h - k * k) / norm]
    return [[cos * a + sin * b for a, b in axes], [cos * b - sin * a for a, b in axes], normal]


def _equinoctial_axes(h: Term, k: Term) -> tuple[list[Term], list[Term]]:
    norm = 1.0 + h * h + k * k
    first = [(1.0 + h * h - k * k) / norm, 2.0 * h * k / norm, -2.0 * k / norm]
    return first, [2.0 * h * k / norm, (1.0 - h * h + k * k) / norm, 2.0 * h / norm]


@dataclass(frozen=True)
class RestrictedThreeBody(Model):
    """The circular restricted three-body problem in its rotating frame."""

    name = "cr3bp"

    mass_ratio: float

    @property
    def keplerian(self) -> bool:
        return False

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        small, large = constant(self.mass_ratio), constant(1.0 - self.mass_ratio)
        from_large, from_small = x[0] + small, x[0] - large
        off_axis = _squared_norm(x[1:3])
        pull_large = large * (from_large**2 + off_axis) ** -1.5
        pull_small = small * (from_small**2 + off_axis) ** -1.5
        pull = pull_large + pull_small
        return [
            *x[3:],
            hy.sum([2.0 * x[4], x[0], gain * push[0]]) - (pull_large * from_large + pull_small * from_small),
            x[1] + gain * push[1] - (2.0 * x[3] + pull * x[1]),
            gain * push[2] - pull * x[2],
        ]
