"""The ``[spacecraft]`` table, and the propulsion and launcher that it stands for."""

import decimal
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Array, Bounds
from ..dynamics.propulsion import Engine, Propulsion, Sail
from ..dynamics.scales import AU_KM, G0_KM_S2, Scales, Units
from ..dynamics.solar import SolarElectric
from ..errors import InputError
from ..transcription.launcher import Launcher
from .fields import Mass, NotNegative, Number, Positive, Table, Word, quantity
from .named_launchers import EXTENTS, LEAST_LIFT, SAMPLES, NamedLauncher
from .reading.quantities import in_system, split_quantity

Power = Annotated[float, quantity("power"), NotNegative]
Polynomial = Annotated[list[Number], Field(min_length=1, max_length=10)]
Column = Annotated[list[Annotated[Number, NotNegative]], Field(min_length=2, max_length=10_000)]


def _read_isp(value: Any, info: Any) -> float:
    number, unit = split_quantity(value)
    if not unit:
        raise ValueError(f'needs a unit, as in "{number:g} s". With bare numbers, give exhaust_velocity instead.')
    info.context.met_unit = True
    return in_system(number, unit, "time", Units()) * G0_KM_S2 / info.context.size.speed


class SolarTable(Table):
    """The polynomials are in the engine's power in kW, lowest order first."""

    power_at_1au: Annotated[Power, Positive]
    max_power: Annotated[Power, Positive]
    min_power: Power = 0.0
    bus_power: Power = 0.0
    smoothing: Annotated[Number, Field(ge=1e-4, le=0.5)] = 0.02
    thrust_mN: Polynomial | None = None
    flow_mg_s: Polynomial | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_power >= self.max_power:
            raise ValueError("min_power must be below max_power. Swap them.")
        if self.given("thrust_mN", "flow_mg_s"):
            self.require("the two polynomials go together", "thrust_mN", "flow_mg_s")
        return self


class LauncherTable(Table):
    """A table, a polynomial in C3 in km^2/s^2 (lowest order first), or one of pykep's launchers."""

    c3_km2_s2: Column | None = None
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

    def curve(self, speeds: Bounds) -> tuple[Launcher, Bounds, tuple[str, ...]]:
        """In km and kg, for these excess speeds; then those that it serves, and any cautions."""
        if self.name is not None:
            named = NamedLauncher(self.name, float(np.degrees(self.declination or 0.0)), speeds)
            return named.curve, named.speeds, named.cautions
        c3 = self.c3_km2_s2 or []
        if c3 and not c3[0] - 1e-9 <= speeds[0] ** 2 <= speeds[1] ** 2 <= c3[-1] + 1e-9:
            raise InputError(
                f"spacecraft.launcher: the table covers excess speeds {_range_within(c3[0] ** 0.5, c3[-1] ** 0.5, 6)}. "
                "Keep departure.excess_speed within that, as [least, most]."
            )
        return Launcher(tuple(c3), tuple(self.polynomial_kg or self.mass_kg or ())), speeds, ()


def _range_within(least: float, most: float, digits: int) -> str:
    """Rounded inwards, so that the speeds can be copied."""
    ends = zip((least, most), (decimal.ROUND_CEILING, decimal.ROUND_FLOOR), strict=True)
    least, most = (float(decimal.Context(digits, way).create_decimal(f"{end:.13g}")) for end, way in ends)
    return f"from {least:g} to {most:g} km/s"


class SpacecraftTable(Table):
    mass: Mass | None = None
    least_mass: Mass | None = None
    thrust: Annotated[float, quantity("force"), Positive] | None = None
    exhaust_velocity: Annotated[float, quantity("speed"), Positive] | None = None
    isp: Annotated[float, BeforeValidator(_read_isp), Positive] | None = None
    duty_cycle: Annotated[Number, Field(gt=0, le=1)] | None = None
    solar: SolarTable | None = None
    launcher: LauncherTable | None = None
    lightness: Annotated[Number, Positive] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        engine = ("thrust", "exhaust_velocity", "isp")
        if self.lightness is not None:
            self.forbid("a sail has no engine", *engine, "least_mass", "duty_cycle", "solar", "launcher")
            return self
        if self.solar is not None and self.solar.thrust_mN is not None:
            self.forbid("the polynomials in solar give the thrust and the flow", *engine)
        else:
            self.require("an engine needs its thrust (a sail, its lightness)", "thrust")
            self.require_one("isp", "exhaust_velocity")
            self.exhaust_velocity, self.isp = self.exhaust_velocity or self.isp, None
        self.require_one("mass", "launcher")
        return self


class Launch(NamedTuple):
    """The launcher is in km and kg, and the rest in the problem's own numbers."""

    launcher: Launcher | None
    # The least and the most at departure.
    masses: Bounds
    excess_speed: Bounds | None
    cautions: tuple[str, ...] = ()


def launch(spacecraft: SpacecraftTable | None, speeds: Bounds | None, size: Units | None) -> Launch:
    if spacecraft is None or spacecraft.launcher is None:
        return Launch(None, ((spacecraft and spacecraft.mass) or 1.0,) * 2, speeds)
    if size is None or speeds is None:
        raise InputError("spacecraft.launcher: needs a problem with units, and departure.excess_speed. Add them.")
    asked = (speeds[0] * size.speed, speeds[1] * size.speed)
    curve, served, cautions = spacecraft.launcher.curve(asked)
    # The heaviest of these is the unit of mass, so saved vectors depend on where they are taken.
    sampled = np.minimum(np.linspace(*asked, SAMPLES), served[1])
    masses = [float(curve(speed**2)[0][0]) for speed in sampled]
    if min(masses) < LEAST_LIFT:
        able = sampled[np.array(masses) >= LEAST_LIFT]
        mend = _range_within(able[0], able[-1], 3) if len(able) else "to those that it can reach"
        raise InputError(
            f"spacecraft.launcher: it lifts nothing at some excess speeds. Keep departure.excess_speed {mend}."
        )
    if served != asked:
        speeds = (served[0] / size.speed, served[1] / size.speed)
    return Launch(curve, (min(masses) / size.mass, max(masses) / size.mass), speeds, cautions)


def scaled_launcher(curve: Launcher, units: Units) -> Launcher:
    powers: Array | float = 1.0 if curve.c3 else units.speed ** (2.0 * np.arange(len(curve.values)))
    values = np.multiply(curve.values, powers) / units.mass
    return Launcher(tuple(c3 / units.speed**2 for c3 in curve.c3), tuple(values.tolist()))


def build_propulsion(spacecraft: SpacecraftTable, scales: Scales) -> Propulsion:
    if spacecraft.lightness is not None:
        return Sail(spacecraft.lightness)
    own, shown, duty, solar = scales.own, scales.shown, spacecraft.duty_cycle or 1.0, spacecraft.solar
    thrust, exhaust_velocity = (spacecraft.thrust or 0.0) / own.force, (spacecraft.exhaust_velocity or 0.0) / own.speed
    if solar is None:
        return Engine(duty * thrust, exhaust_velocity)
    if scales.size is None:
        raise InputError("spacecraft.solar: needs a problem with units, to know the distance from the Sun. Add them.")
    curves = [(0.0, 1.0)] * 2
    if solar.thrust_mN is not None and solar.flow_mg_s is not None:
        kilowatts = solar.max_power * scales.size.force * scales.size.speed * 1e3
        (millinewtons, curves[0]), (milligrams, curves[1]) = (
            _normalised(key, getattr(solar, key), kilowatts, solar.min_power / solar.max_power)
            for key in ("thrust_mN", "flow_mg_s")
        )
        thrust, exhaust_velocity = millinewtons * 1e-3 / scales.thrust, millinewtons / milligrams / shown.speed
    powers = (solar.power_at_1au * (AU_KM / shown.length) ** 2, solar.bus_power, solar.min_power)
    panels, bus, least = (power / solar.max_power for power in powers)
    return SolarElectric(duty * thrust, exhaust_velocity, panels, bus, least, solar.smoothing, *curves)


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
