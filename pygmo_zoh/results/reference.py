"""The equations of motion once more, for SciPy, so that verification shares no code with the solver.

The built-in models are all flown in Cartesian coordinates. Any other dynamics, subclasses included, are flown
in their own coordinates on their compiled rates.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..dynamics.models import Equinoctial, OrbitFrameTwoBody, RestrictedThreeBody, TwoBody, Zonals
from ..dynamics.propulsion import Engine, Sail
from ..dynamics.shadow import Shadow
from ..dynamics.system import Dynamics
from ..propagation.sweeps import rates_at

Rates = Callable[[float, Array], Array | list[float]]

_MODELS = (TwoBody, Equinoctial, OrbitFrameTwoBody, RestrictedThreeBody)
_NUDGE = 1e-7


class Reference:
    def __init__(self, dynamics: Dynamics) -> None:
        self.shadow, self._model, self._propulsion = dynamics.shadow, dynamics.model, dynamics.propulsion
        self._dynamics = dataclasses.replace(dynamics, shadow=None)
        self._built_in = (
            type(self._model) in _MODELS
            and type(self._propulsion) in (Engine, Sail)
            and len(dynamics.states) == 6 + self._propulsion.has_mass
        )

    def coordinates(self, state: Array) -> Array:
        """A model's state, or a column for each of several, in the coordinates that :meth:`rates` works in."""
        return self._to_cartesian(state) if self._built_in else state

    def comparable(self, coordinates: Array) -> Array:
        """Those coordinates with the position and velocity first, if the model is in space."""
        return self._to_cartesian(coordinates) if self._model.spatial and not self._built_in else coordinates

    def clearance(self, time: float, coordinates: Array) -> tuple[float, float]:
        """The distance from the shadow, which is negative inside it, and that distance's rate."""
        assert self.shadow is not None
        x, y, z, vx, vy, vz = self.comparable(coordinates)[:6].tolist()
        here = _clearance(self.shadow, time, x, y, z)
        ahead = _clearance(self.shadow, time + _NUDGE, x + _NUDGE * vx, y + _NUDGE * vy, z + _NUDGE * vz)
        return here, (ahead - here) / _NUDGE

    def rates(self, control: Array | None) -> Rates:
        """For a segment in sunlight, or with None for a coast. An engine spends only what its thrust needs."""
        propulsion = self._propulsion
        if control is not None and isinstance(propulsion, Engine):
            length = float(np.linalg.norm(control[1:]))
            control = np.append(control[0] * length, control[1:] / (length or 1.0))
        if not self._built_in:
            flow = self._dynamics.flow
            inputs = np.zeros((1, flow.equations.n_inputs)) if control is None else propulsion.inputs(control[None])
            return lambda time, state: rates_at(flow, state[None], inputs, np.array([time]))[0]
        if control is None:
            return self._cartesian([0.0] * 3, lambda r2, carried: (0.0, [0.0] * len(carried)))
        if isinstance(propulsion, Engine):
            force = float(control[0]) * propulsion.thrust
            spending = [-force / propulsion.exhaust_velocity]
            return self._cartesian(control[1:].tolist(), lambda r2, carried: (force / carried[0], spending))
        assert isinstance(propulsion, Sail)
        cone, clock = control.tolist()
        normal = [math.cos(cone), math.sin(cone) * math.sin(clock), math.sin(cone) * math.cos(clock)]
        strength = propulsion.lightness * math.cos(cone) ** 2
        return self._cartesian(normal, lambda r2, carried: (strength / r2, []))

    def _to_cartesian(self, state: Array) -> Array:
        return np.array([*self._model.to_cartesian(np, list(state)), *state[len(self._model.states) :]])

    def _cartesian(self, held: list[float], drive: Callable[[float, list[float]], tuple[float, list[float]]]) -> Rates:
        in_orbit_frame = isinstance(self._model, Equinoctial | OrbitFrameTwoBody)
        mu = self._model.mass_ratio if isinstance(self._model, RestrictedThreeBody) else None
        zonals = self._model.zonals

        def rates(time: float, state: Array) -> list[float]:
            x, y, z, vx, vy, vz, *carried = state.tolist()
            r = math.hypot(x, y, z)
            size, carried_rates = drive(r * r, carried)
            a, b, c = held
            if in_orbit_frame:
                nx, ny, nz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
                n = math.hypot(nx, ny, nz)
                radial, transverse, normal = a / r, b / (n * r), c / n
                a = radial * x + transverse * (ny * z - nz * y) + normal * nx
                b = radial * y + transverse * (nz * x - nx * z) + normal * ny
                c = radial * z + transverse * (nx * y - ny * x) + normal * nz
            if mu is None:
                gx, gy, gz = -x / r**3, -y / r**3, -z / r**3
                if zonals is not None:
                    inward, to_z = _zonal_slopes(zonals, r, z / r)
                    gx, gy, gz = gx - inward * x, gy - inward * y, gz - inward * z + to_z
            else:
                first, second = (1 - mu) / math.hypot(x + mu, y, z) ** 3, mu / math.hypot(x - 1 + mu, y, z) ** 3
                gx = x + 2 * vy - first * (x + mu) - second * (x - 1 + mu)
                gy, gz = y - 2 * vx - (first + second) * y, -(first + second) * z
            return [vx, vy, vz, gx + size * a, gy + size * b, gz + size * c, *carried_rates]

        return rates


def _zonal_slopes(zonals: Zonals, r: float, sine: float) -> tuple[float, float]:
    """The gradient of ``U = -sum(Jn (R / r)^n Pn(sine)) / r`` is ``-inward * position + to_z * (0, 0, 1)``."""
    to_r = to_sine = 0.0
    older, old, slope = 1.0, sine, 1.0
    for n, coefficient in enumerate(zonals.coefficients, start=2):
        older, old, slope = old, ((2 * n - 1) * sine * old - (n - 1) * older) / n, n * old + sine * slope
        size = coefficient * (zonals.radius / r) ** n / r
        to_r, to_sine = to_r + (n + 1) * size * old / r, to_sine - size * slope
    return (to_sine * sine / r - to_r) / r, to_sine / r


def _clearance(shadow: Shadow, time: float, x: float, y: float, z: float) -> float:
    """From the cylinder's wall on the night side, and from the surface on the day side."""
    sun, e = shadow.sun, shadow.sun.eccentricity
    anomaly = mean = sun.mean_anomaly + sun.mean_motion * time
    for _ in range(4):
        anomaly -= (anomaly - e * math.sin(anomaly) - mean) / (1 - e * math.cos(anomaly))
    along, across = math.cos(anomaly) - e, math.sin(anomaly)
    sx, sy, sz = (a * along + b * across for a, b in zip(sun.major, sun.minor, strict=True))
    if x * sx + y * sy + z * sz >= 0:
        # Below the surface too, the day side is lit.
        return abs(math.hypot(x, y, z) - shadow.radius)
    return math.hypot(y * sz - z * sy, z * sx - x * sz, x * sy - y * sx) / math.hypot(sx, sy, sz) - shadow.radius
