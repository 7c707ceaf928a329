"""An engine that runs on solar panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import heyoka as hy

from ..arrays import Term
from .models import Constant, Model
from .propulsion import Engine


@dataclass(frozen=True)
class SolarElectric(Engine):
    """Powers are shares of the most that the engine takes, at which it has ``thrust`` and ``exhaust_velocity``."""

    # Of the panels, at unit distance from the Sun.
    power: float
    bus_load: float
    least_power: float
    # The width, in power, over which the cap and the cut-off are rounded.
    smoothing: float
    # Polynomials in power, lowest order first, that are 1 at full power.
    thrust_curve: tuple[float, ...]
    flow_curve: tuple[float, ...]

    def _available(self, squared_distance: Term, constant: Constant) -> tuple[Term, Term]:
        """The shares of full thrust and of full flow that can be had."""
        rounding, least = constant(self.smoothing**2), constant(self.least_power)
        spare = constant(self.power) / squared_distance - constant(self.bus_load)
        # Square roots rather than tanh: a Taylor step sees their corners coming from afar.
        margin = 0.5 * (spare + 1.0 - hy.sqrt((spare - 1.0) ** 2 + rounding)) - least
        size = hy.sqrt(margin**2 + rounding)
        power, step = least + 0.5 * (margin + size), 0.5 + 0.5 * margin / size
        running = step**2 * (3.0 - 2.0 * step)
        thrust, flow = (
            _polynomial([constant(c) for c in curve], power) for curve in (self.thrust_curve, self.flow_curve)
        )
        return running * thrust, running * flow

    def rates(self, model: Model, x: Sequence[Term], inputs: Sequence[Term], constant: Constant) -> list[Term]:
        thrust, flow = self._available(model.squared_distance(x), constant)
        return [*model.rates(x[:-1], thrust / x[-1], inputs[1:], constant), inputs[0] * flow]


def _polynomial(coefficients: list[Term], argument: Term) -> Term:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * argument + coefficient
    return value
