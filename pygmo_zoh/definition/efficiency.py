"""A solar electric engine's jet power, which cannot exceed the power that is put in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..arrays import Array
from ..dynamics.scales import G0_KM_S2, Units
from ..errors import InputError
from .schema import Document
from .spacecraft import SolarTable

_SAMPLES = 200
# Figures that were rounded for a perfect engine may pass 100% by this much.
_MOST_EFFICIENCY = 1.005
_HOW_TO_WRITE = (
    "They are the coefficients of polynomials in the power in kW, lowest order first, and not a throttle table's "
    "columns. Fit a table with numpy.polynomial.polynomial.polyfit(power_kW, column, 2)."
)


class Performance(NamedTuple):
    """Of one engine at one or more powers, before any duty cycle."""

    power_kw: Array
    thrust_n: Array
    exhaust_velocity_km_s: Array

    @property
    def isp_s(self) -> Array:
        return self.exhaust_velocity_km_s / G0_KM_S2

    @property
    def efficiency(self) -> Array:
        """The jet's power over the electric power."""
        return 0.5 * self.thrust_n * self.exhaust_velocity_km_s / self.power_kw


def performance_of(document: Document) -> Performance | None:
    """From just above the least power up to the most. None unless it is a solar electric engine, with units."""
    spacecraft = document.spacecraft
    if spacecraft is None or spacecraft.solar is None or document.units is None:
        return None
    solar, size = spacecraft.solar, document.units.size
    powers = np.linspace(solar.min_power, solar.max_power, _SAMPLES + 1)[1:]
    kilowatts = powers * _kilowatts(size)
    if solar.thrust_mN is not None and solar.flow_mg_s is not None:
        millinewtons = np.asarray(polyval(kilowatts, solar.thrust_mN), dtype=float)
        milligrams = np.asarray(polyval(kilowatts, solar.flow_mg_s), dtype=float)
        with np.errstate(all="ignore"):
            return Performance(kilowatts, 1e-3 * millinewtons, millinewtons / milligrams)
    newtons = (spacecraft.thrust or 0.0) * 1e3 * size.force * powers / solar.max_power
    return Performance(kilowatts, newtons, np.full(_SAMPLES, (spacecraft.exhaust_velocity or 0.0) * size.speed))


def check_efficiency(document: Document) -> None:
    """Refuse polynomials that give a jet more than all the power, at full power."""
    performance = performance_of(document)
    if performance is None or _solar(document).thrust_mN is None:
        return
    # Curves that are not positive have a message of their own.
    is_positive = (performance.thrust_n > 0).all() and (performance.exhaust_velocity_km_s > 0).all()
    if is_positive and performance.efficiency[-1] > _MOST_EFFICIENCY:
        raise InputError(f"spacecraft.solar: thrust_mN and flow_mg_s give {_excess(performance, -1)}. {_HOW_TO_WRITE}")


def doubts_about_efficiency(document: Document) -> Iterator[str]:
    """Cautions for what is not refused: a stored problem, a fit that fails at low power, or a power that is a scale."""
    performance = performance_of(document)
    if performance is None or not len(beyond := np.flatnonzero(performance.efficiency > _MOST_EFFICIENCY)):
        return
    highest = int(beyond[-1])
    if _solar(document).thrust_mN is None:
        yield (
            f"spacecraft.solar: the engine gives {_excess(performance, -1)}. Check thrust, isp and max_power, which "
            "are each one engine's."
        )
    elif highest == _SAMPLES - 1:
        yield f"spacecraft.solar: thrust_mN and flow_mg_s give {_excess(performance, -1)}. {_HOW_TO_WRITE}"
    else:
        least = np.ceil(1e3 * performance.power_kw[highest + 1]) / 1e3
        yield (
            f"spacecraft.solar: thrust_mN and flow_mg_s give {_excess(performance, highest)}. If they are a fit that "
            f'does not reach so low, write min_power = "{least:g} kW" or more.'
        )


def _solar(document: Document) -> SolarTable:
    assert document.spacecraft is not None and document.spacecraft.solar is not None
    return document.spacecraft.solar


def _kilowatts(size: Units) -> float:
    """In one of the problem's own units of power."""
    return 1e3 * size.force * size.speed


def _excess(performance: Performance, index: int) -> str:
    power, efficiency = performance.power_kw[index], performance.efficiency[index]
    return (
        f"{performance.thrust_n[index]:.4g} N at a specific impulse of {performance.isp_s[index]:.4g} s from "
        f"{power:.4g} kW, so the jet's power, {efficiency * power:.4g} kW, exceeds the power put in"
    )
