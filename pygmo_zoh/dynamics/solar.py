"""Engines that run on solar panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import heyoka as hy

from ..arrays import Term
from .formula import Formula, Names, Root
from .models import Constant, Model
from .propulsion import Engine


@dataclass(frozen=True)
class PowerCurve:
    """A formula in ``r_au`` and ``years``, and the size in those of a scaled length and a scaled time."""

    formula: Formula
    au: float
    years: float

    def at(self, squared_distance: Term, age: Term, constant: Constant) -> Term:
        def square() -> Term:
            return constant(self.au**2) * squared_distance

        names: Names = {"r_au": Root(lambda: hy.sqrt(square()), square), "years": lambda: constant(self.years) * age}
        return self.formula.expression(names)

    @property
    def ages(self) -> bool:
        return "age" in hy.get_variables(self.at(hy.expression("square"), hy.expression("age"), hy.expression))


@dataclass(frozen=True)
class SolarElectric(Engine):
    """Powers are shares of the most that one engine takes. At that, all together have ``thrust``."""

    # What multiplies each one's curve. Without one, the panels' power is the inverse square, and the bus's is constant.
    power: float
    bus_load: float
    least_power: float
    # The width, in power, over which the cap and the cut-off are rounded.
    smoothing: float
    # Polynomials in power, lowest order first, that are 1 at full power.
    thrust_curve: tuple[float, ...]
    flow_curve: tuple[float, ...]
    # The most that one engine takes.
    kilowatts: float
    engines: int = 1
    power_curve: PowerCurve | None = None
    bus_curve: PowerCurve | None = None
    has_age: bool = False

    @property
    def ages(self) -> bool:
        return self.has_age

    def spare_power(self, model: Model, x: Sequence[Term], constant: Constant) -> Term:
        """What is left for the engines. It is below zero where the panels cannot supply the bus."""
        square, age = model.squared_distance(x), x[len(model.states) + 1] if self.ages else hy.expression(0.0)
        panels, bus = constant(self.power), constant(self.bus_load)
        panels = panels * self.power_curve.at(square, age, constant) if self.power_curve else panels / square
        return panels - (bus * self.bus_curve.at(square, age, constant) if self.bus_curve else bus)

    def _available(self, model: Model, x: Sequence[Term], constant: Constant) -> list[Term]:
        """The shares of full thrust and of full flow that can be had.

        As many engines run as can each have the least power, and they share it equally.
        """
        rounding, least = constant(self.smoothing**2), constant(self.least_power)
        spare = self.spare_power(model, x, constant)
        curves = [[constant(c) for c in curve] for curve in (self.thrust_curve, self.flow_curve)]
        shares, more_running = [hy.expression(0.0)] * 2, hy.expression(0.0)
        for count in range(self.engines, 0, -1) if self.least_power else [self.engines]:
            power, running = _throttled(spare / float(count) if count > 1 else spare, least, rounding)
            weight, more_running = (running - more_running) * (count / self.engines), running
            shares = [share + weight * _polynomial(curve, power) for share, curve in zip(shares, curves, strict=True)]
        return shares

    def rates(self, model: Model, x: Sequence[Term], inputs: Sequence[Term], constant: Constant) -> list[Term]:
        (thrust, flow), mass = self._available(model, x, constant), len(model.states)
        return [*model.rates(x[:mass], thrust / x[mass], inputs[1:], constant), inputs[0] * flow, *[1.0] * self.ages]


def _throttled(offered: Term, least: Term, rounding: Term) -> tuple[Term, Term]:
    """An engine's power, kept from ``least`` to 1, and a step from 0 to 1 where it starts to run."""
    # Square roots rather than tanh: a Taylor step sees their corners coming from afar.
    margin = 0.5 * (offered + 1.0 - hy.sqrt((offered - 1.0) ** 2 + rounding)) - least
    size = hy.sqrt(margin**2 + rounding)
    step = 0.5 + 0.5 * margin / size
    return least + 0.5 * (margin + size), step**2 * (3.0 - 2.0 * step)


def _polynomial(coefficients: list[Term], argument: Term) -> Term:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * argument + coefficient
    return value
