"""Quantities as people write them, to bare numbers in one system of units."""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ...dynamics.notation import TYPOGRAPHY
from ...dynamics.scales import AU_KM, MU_SUN_KM3_S2, Units
from ...unit_arrays import is_quantity, magnitude_of
from .unit_names import Unit, parse_unit, spelling_of

# Powers of length, time and mass, and the units to offer in messages.
DIMENSIONS = {
    "number": ((0, 0, 0), ()),
    "angle": ((0, 0, 0), ("deg", "rad")),
    # An angle that counts revolutions.
    "longitude": ((0, 0, 0), ("deg", "rad")),
    "length": ((1, 0, 0), ("km", "m", "AU")),
    "time": ((0, 1, 0), ("d", "s", "yr")),
    "mass": ((0, 0, 1), ("kg",)),
    "speed": ((1, -1, 0), ("km/s", "m/s")),
    "squared speed": ((2, -2, 0), ("km^2/s^2",)),
    "acceleration": ((1, -2, 0), ("mm/s^2", "m/s^2")),
    "force": ((1, -2, 1), ("N", "mN")),
    "power": ((2, -3, 1), ("kW", "W")),
    "gravitational parameter": ((3, -2, 0), ("km^3/s^2", "m^3/s^2")),
}

# No number is beyond this, and none that must be positive is below its inverse, so that scaling cannot overflow.
LARGEST = 1e40

_QUANTITY = re.compile(r"([-+]?(?:\d[\d_]*+\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)\s*+((?:[^\W\d]|[°%/]|1\s*/).*)?")
_GROUPED = re.compile(r"[-+]?\d*+\s*+[,'\u2019]\s*+\d|[-+]?[\d.]++(?:[,'\u2019]|\s++(?!1\s*/))\d")
# Fortran's, as in 1.08263D-3. But 1d12h is a day and a half.
_D_EXPONENT = re.compile(r"^([-+]?[\d_.]++)[dD](?!\+?\d++\s*+(?:h|min))(?=[-+]?\d)")
# After a space: an exponent, or a power of days. Only rates and accelerations are likely to be the second.
_DOUBTFUL_D = re.compile(r"(?!d-[12]\b)[dD]([-+]?\d++)(?=\s|$)")

_ACCELERATION = (1, -2, 0)
# Keys that take bare numbers in a unit of their own.
_UNITS_OF_KEYS = {"length_km": "km", "time_s": "s", "mass_kg": "kg", "c3_km2_s2": "km^2/s^2"}
_POLYNOMIAL = "Give bare coefficients, converted to the unit in the key's name."
_MEANINGS = {
    "lightness": "Give the sail's greatest acceleration over the local gravity.",
    "duty_cycle": "Give the share of the time that the engine can run, such as 0.9.",
    "power_margin": "Give the share of the power that is held back, such as 0.15.",
    "smoothing": "Give it as a share of max_power, such as 0.02.",
    "mu": "In cr3bp, give the smaller body's mu over the sum of both.",
    "mee": "f and g are e cos and e sin of the periapsis's longitude; h and k are tan(i/2) cos and sin of the node.",
    "elements": "Give the eccentricity here.",
} | dict.fromkeys(("thrust_mN", "flow_mg_s", "polynomial_kg"), _POLYNOMIAL)


@dataclass
class Reading:
    """The system that quantities are converted to (its size in km, s and kg), and what has been met so far."""

    size: Units
    # What the paths in the file are relative to.
    folder: str = ""
    bare_allowed: bool = True
    # Whether the tables are a saved solution's, which no person typed.
    stored: bool = False
    # Of a state's components, if the dynamics are the user's own and not in space.
    state_kinds: tuple[str, ...] | None = None
    met_bare: bool = False
    met_unit: bool = False


def read_quantity(value: Any, kind: str, reading: Reading, key: str = "") -> float:
    """Raises ValueError, as pydantic's validators do. The ``key`` makes its advice fit."""
    number, text = split_quantity(value)
    if kind == "any":
        unit = parse_unit(text) if text else Unit()
        reading.met_unit |= any(unit.powers)
        return _converted(number, unit, reading.size)
    powers, examples = DIMENSIONS[kind]
    if text and kind == "number" and (any((unit := parse_unit(text)).powers) or unit.is_angle):
        raise ValueError(f"is a bare number, so it cannot be in {text!r}. {_as_bare(number, unit, key, reading)}")
    if text:
        reading.met_unit |= any(powers)
        return in_system(number, text, kind, reading.size)
    # A bare angle is in radians, but one above a turn was more likely meant in degrees.
    if any(powers) or (kind == "angle" and abs(number) > math.tau):
        reading.met_bare = True
        if not reading.bare_allowed:
            choices = " or ".join(f'"{number:.15g} {example}"' for example in examples)
            raise ValueError(
                f"{number:.15g} has no unit, though other quantities do. Add the one you mean, as in {choices}."
            )
    return number


def _as_bare(number: float, unit: Unit, key: str, reading: Reading) -> str:
    """How to say the same without the unit. Merely to drop it would give another problem."""
    if key == "lightness" and unit.powers == _ACCELERATION:
        lightness = number * unit.size * AU_KM**2 / MU_SUN_KM3_S2
        return f"For that acceleration at 1 AU from the Sun, write {lightness:.9g}."
    if key in _UNITS_OF_KEYS:
        own = parse_unit(_UNITS_OF_KEYS[key])
        mend = f"write {number * unit.size / own.size:.15g}" if unit.powers == own.powers else "give it bare"
        return f"It is in {_UNITS_OF_KEYS[key]}: {mend}."
    if key == "state":
        return f"In the units that the formulas work in, write {_converted(number, unit, reading.size):.15g}."
    return _MEANINGS.get(key, "Give the ratio that it stands for.")


def split_quantity(value: Any) -> tuple[float, str]:
    """The number, and the unit's text if there is any."""
    number: Any
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        number, unit = value if isinstance(value, int) else float(value), ""
    elif isinstance(value, str):
        text = _D_EXPONENT.sub(r"\1e", value.translate(TYPOGRAPHY).strip())
        if _GROUPED.match(text):
            raise ValueError(f"{value!r} is ambiguous. Use a decimal point, and nothing between the thousands.")
        match = _QUANTITY.fullmatch(text)
        if not match:
            raise ValueError(f'{value!r} is not a quantity. Write one number and its unit, such as "250 d".')
        number, unit = float(match[1].replace("_", "")), match[2] or ""
        if doubtful := _DOUBTFUL_D.match(unit):
            power, rest = doubtful[1], unit[doubtful.end() :]
            raise ValueError(
                f'{value!r} is ambiguous. Write "{match[1]}e{power}{rest}" for an exponent, '
                f'or "{match[1]} day^{power}{rest}" for a power of days.'
            )
    elif is_quantity(value):
        size, unit = spelling_of(value)
        number = size * split_quantity(magnitude_of(value))[0]
    else:
        raise ValueError(f'expected a number or a quantity such as "250 d"; got {value!r}.')
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number. Give one.")
    if abs(number) > LARGEST:
        raise ValueError(f"is beyond {LARGEST:g}. Check its exponent.")
    return float(number), unit


def in_system(number: float, text: str, kind: str, size: Units) -> float:
    unit, (wanted, examples) = parse_unit(text), DIMENSIONS[kind]
    if kind == "force" and unit.powers == _ACCELERATION:
        raise ValueError(f"{text!r} is an acceleration. Multiply it by the mass, and give that in N.")
    if unit.powers != wanted or unit.is_angle != ("deg" in examples):
        raise ValueError(f"{text!r} is not a unit of {kind}. Use one, such as {' or '.join(examples)}.")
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
