"""Quantities as people write them, to bare numbers in one system of units."""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ..dynamics.scales import Units
from .unit_names import Unit, parse_unit

# Powers of length, time and mass, and a unit to offer in messages.
DIMENSIONS = {
    "number": ((0, 0, 0), ""),
    "angle": ((0, 0, 0), "deg"),
    # An angle that counts revolutions.
    "longitude": ((0, 0, 0), "deg"),
    "length": ((1, 0, 0), "km"),
    "time": ((0, 1, 0), "d"),
    "mass": ((0, 0, 1), "kg"),
    "speed": ((1, -1, 0), "km/s"),
    "force": ((1, -2, 1), "N"),
    "power": ((2, -3, 1), "kW"),
    "gravitational parameter": ((3, -2, 0), "km^3/s^2"),
}

# No number is beyond this, and none that must be positive is below its inverse, so that scaling cannot overflow.
LARGEST = 1e40

_QUANTITY = re.compile(r"([-+]?(?:\d[\d_]*+\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)\s*+((?:[^\W\d]|[°%/]|1\s*/).*)?")
_GROUPED = re.compile(r"[-+]?\d*+\s*+[,'\u2019]\s*+\d|[-+]?[\d.]++(?:[,'\u2019]|\s++(?!1\s*/))\d")
# Minus signs and invisible marks, as word processors and web pages leave them.
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2011", "---", "\u200b\u200e\u2060\ufeff")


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
    number, text = split_quantity(value)
    if kind == "any":
        unit = parse_unit(text) if text else Unit()
        reading.met_unit |= any(unit.powers)
        return _converted(number, unit, reading.size)
    powers, example = DIMENSIONS[kind]
    if text:
        reading.met_unit |= any(powers)
        return in_system(number, text, kind, reading.size)
    # A bare angle is in radians, but one above a turn was more likely meant in degrees.
    if any(powers) or (kind == "angle" and abs(number) > math.tau):
        reading.met_bare = True
        if not reading.bare_allowed:
            raise ValueError(
                f'{number:.15g} has no unit, though other quantities do. Add its unit, as in "{number:.15g} {example}".'
            )
    return number


def split_quantity(value: Any) -> tuple[float, str]:
    """The number, and the unit's text if there is any."""
    number: Any
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        number, unit = value if isinstance(value, int) else float(value), ""
    elif isinstance(value, str):
        text = value.translate(_TYPOGRAPHY).strip()
        if _GROUPED.match(text):
            raise ValueError(f"{value!r} is ambiguous. Use a decimal point, and nothing between the thousands.")
        match = _QUANTITY.fullmatch(text)
        if not match:
            raise ValueError(f'{value!r} is not a quantity. Write one number and its unit, such as "250 d".')
        number, unit = float(match[1].replace("_", "")), match[2] or ""
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        number, unit = split_quantity(value.magnitude)[0], f"{value.units:C}".replace("dimensionless", "")
    else:
        raise ValueError(f'expected a number or a quantity such as "250 d"; got {value!r}.')
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number. Give one.")
    if abs(number) > LARGEST:
        raise ValueError(f"is beyond {LARGEST:g}. Check its exponent.")
    return float(number), unit


def in_system(number: float, text: str, kind: str, size: Units) -> float:
    unit, (wanted, example) = parse_unit(text), DIMENSIONS[kind]
    if unit.powers != wanted or unit.is_angle != (example == "deg"):
        if not example:
            raise ValueError(f"is a pure number, so it cannot be in {text!r}. Remove the unit.")
        raise ValueError(f"{text!r} is not a unit of {kind}. Use one, such as {example}.")
    return _converted(number, unit, size)


def _converted(number: float, unit: Unit, size: Units) -> float:
    length, time, mass = unit.powers
    try:
        converted = number * unit.size / (size.length**length * size.time**time * size.mass**mass)
    except ArithmeticError:
        converted = math.inf
    if not abs(converted) <= LARGEST:
        raise ValueError(f"is beyond {LARGEST:g} in the problem's units. Check its exponent and its unit.")
    return converted
