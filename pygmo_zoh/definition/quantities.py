"""Quantities as people write them, to bare numbers in one system of units."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dynamics.scales import Units

# Powers of length, time and mass, and a unit to offer in messages.
DIMENSIONS = {
    "number": ((0, 0, 0), ""),
    "angle": ((0, 0, 0), "deg"),
    "length": ((1, 0, 0), "km"),
    "time": ((0, 1, 0), "d"),
    "mass": ((0, 0, 1), "kg"),
    "speed": ((1, -1, 0), "km/s"),
    "force": ((1, -2, 1), "N"),
    "power": ((2, -3, 1), "kW"),
    "gravitational parameter": ((3, -2, 0), "km^3/s^2"),
}

_QUANTITY = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")
# Names and small powers only: pint would evaluate any arithmetic it is given.
_FACTOR = r"[^\W\d][\w]*(?:(?:\^|\*\*)-?\d)?|°"
_UNIT = re.compile(rf"(?:(?:1\s*)?/\s*)?(?:{_FACTOR})(?:(?:\s*[*/·]\s*|\s+)(?:{_FACTOR})){{0,5}}")


@dataclass
class Reading:
    """The system that quantities are converted to (its size in km, s and kg), and what has been met so far."""

    size: Units
    # What the paths in the file are relative to.
    folder: str = ""
    bare_allowed: bool = True
    # Of a state's components, if the dynamics are the user's own and not in space.
    state_kinds: tuple[str, ...] | None = None
    met_bare: bool = False
    met_unit: bool = False


def read_quantity(value: Any, kind: str, reading: Reading) -> float:
    """Raises ValueError, as pydantic's validators do."""
    number, unit = split_quantity(value)
    if kind == "any":
        factor, own = _parse_unit(unit) if unit else (1.0, (0, 0, 0))
        reading.met_unit |= any(own)
        return (
            number
            * factor
            / (reading.size.length ** own[0] * reading.size.time ** own[1] * reading.size.mass ** own[2])
        )
    powers, example = DIMENSIONS[kind]
    if unit:
        reading.met_unit |= any(powers)
        return in_system(number, unit, kind, reading.size)
    if any(powers):
        reading.met_bare = True
        if not reading.bare_allowed:
            raise ValueError(f'{number:g} has no unit, though other quantities do. Write it as "{number:g} {example}".')
    return number


def split_quantity(value: Any) -> tuple[float, str]:
    """The number, and the unit's text if there is any."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        number, unit = float(value) if -1e308 < value < 1e308 else math.nan, ""
    elif isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if re.search(r"\d\s*[,']\s*\d|^[-+]?\d+\s+\d", text):
            raise ValueError(f"{value!r} is ambiguous. Use a decimal point, and nothing between the thousands.")
        match = _QUANTITY.fullmatch(text)
        if not match:
            raise ValueError(f'{value!r} is not a quantity. Write a number and its unit, such as "250 d".')
        number, unit = float(match[1].replace("_", "")), match[2]
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        number, unit = split_quantity(value.magnitude)[0], f"{value.units:C}"
    else:
        raise ValueError(f'expected a number or a quantity such as "250 d"; got {value!r}.')
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number. Give one.")
    return number, unit


def in_system(number: float, unit: str, kind: str, size: Units) -> float:
    factor, powers = _parse_unit(unit)
    wanted, example = DIMENSIONS[kind]
    if powers != wanted:
        mend = f"Use a unit of {kind}, such as {example}." if example else "Give a bare number."
        raise ValueError(f"{unit!r} is not a unit of {kind}. {mend}")
    return number * factor / (size.length ** powers[0] * size.time ** powers[1] * size.mass ** powers[2])


@functools.lru_cache(maxsize=256)
def _parse_unit(text: str) -> tuple[float, tuple[float, ...]]:
    """A unit's size in km, s and kg, and its powers of those."""
    unknown = ValueError(f"{text!r} is not a known unit. Check its spelling and case (km, km/s, d, kg, N, mN, deg).")
    if len(text) > 60 or not _UNIT.fullmatch(text):
        raise unknown
    registry = _registry()
    try:
        one = registry.Quantity(1.0, registry.parse_units(text))
        powers = tuple(one.dimensionality[name] for name in ("[length]", "[time]", "[mass]"))
        base = registry.km ** powers[0] * registry.s ** powers[1] * registry.kg ** powers[2]
        return float(one.to(base).magnitude), powers
    except Exception as error:  # pint raises half a dozen unrelated types
        raise unknown from error


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("AU = astronomical_unit")
    return registry
