"""The ``[spacecraft]`` table, and the propulsion that it stands for."""

import math
from typing import Annotated, Any, Literal, Self

import heyoka as hy
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Bounds
from ..dynamics.formula import Formula, text_of
from ..dynamics.propulsion import Engine, Propulsion, Sail
from ..dynamics.scales import AU_KM, DAY_S, G0_KM_S2, Scales, Units
from ..dynamics.solar import PowerCurve, SolarElectric
from ..errors import InputError
from ..native.quick import quick_function
from ..sky.centres import CENTRES
from .fields import Count, Mass, Masses, NotNegative, Number, Positive, Table, Word, quantity
from .named_launchers import EXTENTS
from .reading.quantities import in_system, split_quantity

MAX_ENGINES = 12
_MOST_ROWS = 10_000
_YEAR_S = 365.25 * DAY_S
# In years. A solver's trial points, and the slope at departure, need a formula on both sides of zero.
_JUST_BEFORE = -1e-3

PowerFormula = Annotated[str, Field(min_length=1, max_length=2000), BeforeValidator(text_of)]
Power = Annotated[float, quantity("power"), NotNegative]
Polynomial = Annotated[list[Number], Field(min_length=1, max_length=10)]
Column = Annotated[list[Annotated[Number, NotNegative]], Field(min_length=2, max_length=_MOST_ROWS)]


def _read_isp(value: Any, info: Any) -> float:
    number, unit = split_quantity(value)
    if not unit:
        raise ValueError(f'needs a unit, as in "{number:g} s". With bare numbers, give exhaust_velocity instead.')
    info.context.met_unit = True
    return in_system(number, unit, "time", Units()) * G0_KM_S2 / info.context.size.speed


class SolarTable(Table):
    """The polynomials are in the engine's power in kW, lowest order first."""

    power_at_1au: Annotated[Power, Positive] | None = None
    power_kW: PowerFormula | None = None
    max_power: Annotated[Power, Positive]
    min_power: Power = 0.0
    bus_power: Power = 0.0
    bus_power_kW: PowerFormula | None = None
    power_margin: Annotated[Number, Field(ge=0, lt=1)] | None = None
    engines: Annotated[Count, Field(le=MAX_ENGINES)] | None = None
    smoothing: Annotated[Number, Field(ge=1e-4, le=0.5)] = 0.02
    thrust_mN: Polynomial | None = None
    flow_mg_s: Polynomial | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_one("power_at_1au", "power_kW")
        if self.bus_power:
            self.forbid("bus_power already gives what the bus takes", "bus_power_kW")
        if self.min_power >= self.max_power:
            raise ValueError("min_power must be below max_power. Swap them.")
        if self.given("thrust_mN", "flow_mg_s"):
            self.require("the two polynomials go together", "thrust_mN", "flow_mg_s")
        return self


class LauncherTable(Table):
    """A table, a polynomial in C3 in km^2/s^2 (lowest order first), or one of pykep's launchers."""

    c3_km2_s2: Annotated[list[Number], Field(min_length=2, max_length=_MOST_ROWS)] | None = None
    mass_kg: Column | None = None
    polynomial_kg: Polynomial | None = None
    name: Annotated[Literal["atlas501", "atlas551", "soyuzf", "ariane5", "ariane64", "falcon9"], Word] | None = None
    declination: Annotated[float, quantity("angle")] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.require_one("mass_kg", "polynomial_kg", "name")
        if self.name is None or EXTENTS[self.name].declinations is None:
            self.forbid("this launcher does not depend on the declination", "declination")
        if self.mass_kg is None:
            self.forbid("only a table has this column", "c3_km2_s2")
        elif len(self.c3_km2_s2 or []) != len(self.mass_kg) or (np.diff(self.c3_km2_s2 or []) <= 0).any():
            raise ValueError("c3_km2_s2 must rise, and be as long as mass_kg. Give one mass for each C3.")
        return self


class SpacecraftTable(Table):
    mass: Masses | None = None
    least_mass: Mass | None = None
    thrust: Annotated[float, quantity("force"), Positive] | None = None
    exhaust_velocity: Annotated[float, quantity("speed"), Positive] | None = None
    isp: Annotated[float, BeforeValidator(_read_isp), Positive] | None = None
    duty_cycle: Annotated[Number, Field(gt=0, le=1)] | None = None
    solar: SolarTable | None = None
    launcher: LauncherTable | None = None
    lightness: Annotated[Number, Positive] | None = None
    characteristic_acceleration: Annotated[float, quantity("acceleration"), Positive] | None = None

    @property
    def is_sail(self) -> bool:
        return bool(self.given("lightness", "characteristic_acceleration"))

    @property
    def masses(self) -> Bounds | None:
        """The least and the most."""
        return self.mass if isinstance(self.mass, tuple | None) else (self.mass, self.mass)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        engine = ("thrust", "exhaust_velocity", "isp")
        if self.is_sail:
            self.require_one("lightness", "characteristic_acceleration")
            if isinstance(self.mass, tuple):
                self.forbid("a sail's acceleration already allows for its mass, which cannot be free", "mass")
            self.forbid("a sail has no engine", *engine, "least_mass", "duty_cycle", "solar", "launcher")
            return self
        if self.solar is not None and self.solar.thrust_mN is not None:
            self.forbid("the polynomials in solar give the thrust and the flow", *engine)
        else:
            self.require("an engine needs its thrust (a sail, its lightness)", "thrust")
            self.require_one("isp", "exhaust_velocity")
            self.exhaust_velocity, self.isp = self.exhaust_velocity or self.isp, None
        if self.launcher is not None and isinstance(self.mass, float):
            raise ValueError(
                "give exactly one of mass, launcher; got mass and launcher. "
                "For a mass that the launcher only limits, write mass = [least, most]."
            )
        if self.launcher is None:
            self.require_one("mass", "launcher")
        return self


def build_propulsion(spacecraft: SpacecraftTable, scales: Scales) -> Propulsion:
    if spacecraft.lightness is not None:
        return Sail(spacecraft.lightness)
    if spacecraft.characteristic_acceleration is not None:
        if scales.size is None or not CENTRES["sun"].has(scales.shown.mu):
            raise InputError(
                "spacecraft.characteristic_acceleration: holds at 1 AU, so it needs a problem with units and the Sun "
                "at the centre. Give lightness instead."
            )
        return Sail(spacecraft.characteristic_acceleration * scales.size.acceleration * AU_KM**2 / scales.shown.mu)
    own, shown, duty, solar = scales.own, scales.shown, spacecraft.duty_cycle or 1.0, spacecraft.solar
    thrust, exhaust_velocity = (spacecraft.thrust or 0.0) / own.force, (spacecraft.exhaust_velocity or 0.0) / own.speed
    if solar is None:
        return Engine(duty * thrust, exhaust_velocity)
    if scales.size is None:
        raise InputError("spacecraft.solar: needs a problem with units, to know the distance from the Sun. Add them.")
    curves: list[tuple[float, ...]] = [(0.0, 1.0)] * 2
    kilowatts, engines = solar.max_power * scales.size.force * scales.size.speed * 1e3, solar.engines or 1
    if solar.thrust_mN is not None and solar.flow_mg_s is not None:
        (millinewtons, curves[0]), (milligrams, curves[1]) = (
            _normalised(key, getattr(solar, key), kilowatts, solar.min_power / solar.max_power)
            for key in ("thrust_mN", "flow_mg_s")
        )
        thrust, exhaust_velocity = millinewtons * 1e-3 / scales.thrust, millinewtons / milligrams / shown.speed
    panels, bus = (_power_curve(key, getattr(solar, key), shown) for key in ("power_kW", "bus_power_kW"))
    usable, at_unit_distance = (
        1 - (solar.power_margin or 0.0),
        (solar.power_at_1au or 0.0) * (AU_KM / shown.length) ** 2,
    )
    return SolarElectric(
        thrust=engines * duty * thrust,
        exhaust_velocity=exhaust_velocity,
        power=usable * (1 / kilowatts if panels else at_unit_distance / solar.max_power),
        bus_load=usable * (1 / kilowatts if bus else solar.bus_power / solar.max_power),
        least_power=solar.min_power / solar.max_power,
        smoothing=solar.smoothing,
        thrust_curve=curves[0],
        flow_curve=curves[1],
        kilowatts=kilowatts,
        engines=engines,
        power_curve=panels,
        bus_curve=bus,
        has_age=any(curve.ages for curve in (panels, bus) if curve),
    )


def _power_curve(key: str, text: str | None, shown: Units) -> PowerCurve | None:
    """Checked where the flight begins, at unit distance."""
    if text is None:
        return None
    curve = PowerCurve(Formula(f"spacecraft.solar.{key}", text), shown.length / AU_KM, shown.time / _YEAR_S)
    arguments = [hy.expression("square"), hy.expression("age")]
    compiled = quick_function([curve.at(arguments[0], arguments[1], hy.expression)], arguments, compact=False)
    first, before = compiled(np.array([[1.0, 1.0], [0.0, _JUST_BEFORE / curve.years]]))[0].tolist()
    if not 0 <= first < math.inf or (first == 0 and key == "power_kW"):
        raise InputError(
            f"{curve.formula.key}: gives {first:.4g} kW at departure, {curve.au:.4g} AU from the Sun. "
            "Check its signs and coefficients."
        )
    if not math.isfinite(before):
        raise InputError(
            f"{curve.formula.key}: has no slope at years = 0. Under a root or a logarithm, write years + 0.01."
        )
    return curve


def _normalised(key: str, coefficients: list[float], kilowatts: float, least: float) -> tuple[float, Any]:
    """The value at full power, and the polynomial in shares of full power and of that value."""
    scaled = np.multiply(coefficients, kilowatts ** np.arange(len(coefficients)))
    values = np.polynomial.polynomial.polyval(np.linspace(least, 1.0, 101), scaled)
    if values[0] < 0 or values[1:].min() <= 0:
        raise InputError(
            f"spacecraft.solar.{key}: is not positive all the way from min_power to max_power. "
            "Write the lowest order first, for power in kW, or raise min_power."
        )
    return float(values[-1]), tuple((scaled / values[-1]).tolist())
