"""The equations of motion once more, for SciPy, so that verification shares no code with the solver.

The built-in models are all flown in Cartesian coordinates. Others use their compiled rates.
"""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..dynamics.models import Equinoctial, OrbitFrameTwoBody, RestrictedThreeBody, TwoBody
from ..dynamics.propulsion import Engine, Sail
from ..dynamics.system import Dynamics
from ..propagation.sweeps import rates_at

Rates = Callable[[float, Array], Array | list[float]]


class Reference:
    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics, self._model = dynamics, dynamics.model
        self._built_in = isinstance(self._model, TwoBody | Equinoctial | OrbitFrameTwoBody | RestrictedThreeBody)

    def coordinates(self, state: Array) -> Array:
        """A model's state in the coordinates that :meth:`rates` works in."""
        if not self._built_in:
            return state.copy()
        return np.array(
            [*self._model.to_cartesian(np, state.tolist()), *state[6:7][: self._dynamics.propulsion.has_mass]]
        )

    def rates(self, control: Array | None) -> Rates:
        """For a segment, or with None for a forced coast. The engine spends only what its thrust needs."""
        propulsion = self._dynamics.propulsion
        control = propulsion.idle if control is None else control
        if isinstance(propulsion, Engine):
            length = float(np.linalg.norm(control[1:]))
            control = np.append(control[0] * length, control[1:] / (length or 1.0))
        if not self._built_in:
            flow, inputs = self._dynamics.flow, propulsion.inputs(control[None])
            return lambda time, state: rates_at(flow, state[None], inputs, np.array([time]))[0]
        if isinstance(propulsion, Engine):
            return self._cartesian(control[1:].tolist(), _engine(propulsion, float(control[0])))
        cone, clock = control.tolist()
        normal = [math.cos(cone), math.sin(cone) * math.sin(clock), math.sin(cone) * math.cos(clock)]
        assert isinstance(propulsion, Sail)
        strength = propulsion.lightness * math.cos(cone) ** 2
        return self._cartesian(normal, lambda r2, carried: (strength / r2, []))

    def _cartesian(self, held: list[float], drive: Callable[[float, list[float]], tuple[float, list[float]]]) -> Rates:
        in_orbit_frame = isinstance(self._model, Equinoctial | OrbitFrameTwoBody)
        mu = self._model.mass_ratio if isinstance(self._model, RestrictedThreeBody) else None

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
            else:
                first, second = (1 - mu) / math.hypot(x + mu, y, z) ** 3, mu / math.hypot(x - 1 + mu, y, z) ** 3
                gx = x + 2 * vy - first * (x + mu) - second * (x - 1 + mu)
                gy, gz = y - 2 * vx - (first + second) * y, -(first + second) * z
            return [vx, vy, vz, gx + size * a, gy + size * b, gz + size * c, *carried_rates]

        return rates


def _engine(engine: Engine, throttle: float) -> Callable[[float, list[float]], tuple[float, list[float]]]:
    def drive(squared_distance: float, carried: list[float]) -> tuple[float, list[float]]:
        thrust, flow = engine.available(np, squared_distance)
        return throttle * engine.thrust * thrust / carried[0], [
            -throttle * engine.thrust / engine.exhaust_velocity * flow
        ]

    return drive
