"""Units as people spell them, to their size and dimension. Only single names reach pint, which evaluates nothing."""

import functools
import math
import re
import unicodedata
from typing import Any, NamedTuple

from ...dynamics.notation import SUPERSCRIPTS
from ...unit_arrays import base_units_of, unit_name_of

_FACTOR = re.compile(r"([^\W\d]+|[°%])(?:\s*(?:\^|\*\*)\s*)?([-+]?\d)?")
_UNIT = re.compile(rf"(?:(?:1\s*)?/\s*)?{_FACTOR.pattern}(?:(?:\s*[*/·⋅]\s*|\s+){_FACTOR.pattern}){{0,5}}")

# Symbols whose case cannot mislead here, by their lower case.
_SPELLINGS = {
    **{symbol.lower(): symbol for symbol in "kg km m s sec min h hr d day yr deg rad au N kN W kW".split()},  # noqa: SIM905
    "°": "deg",
    "%": "percent",
}
# Names that mean one thing to pint and often another to the writer.
_MISLEADING = {
    "MN Mn mn": "mN for millinewtons, or meganewton",
    "mW mw Mw": "W, kW or MW",
    "Mg MG": "kg, or tonne",
    "ton tons mt MT T": "kg, or tonne for 1000 kg",
    "nm NM Nm": "km, or nautical_mile",
    "y Y a": "d, or yr for 365.25 d",
    "month months mo": "d",
}


class _MisleadingNameError(ValueError):
    """A unit's name is one of those above."""


class Unit(NamedTuple):
    """Its size in km, s, kg and radians, and its powers of the first three."""

    size: float = 1.0
    powers: tuple[float, ...] = (0, 0, 0)
    is_angle: bool = False


@functools.lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit:
    """Raises ValueError, as pydantic's validators do."""
    unknown = ValueError(f"{text!r} is not a known unit. Check its spelling and case (km, km/s, d, kg, N, mN, deg).")
    spelt = unicodedata.normalize("NFKC", text.translate(SUPERSCRIPTS).replace("º", "°"))
    if len(spelt) > 100 or not _UNIT.fullmatch(spelt):
        raise unknown
    factors = [
        (_known_name(found[1]), int(found[2] or 1) * (-1 if spelt[: found.start()].rstrip().endswith("/") else 1))
        for found in _FACTOR.finditer(spelt)
    ]
    registry = _registry()
    try:
        one = registry.Quantity(1.0)
        for name, power in factors:
            one = one * registry.Unit(registry.get_name(name)) ** power
        powers = tuple(one.dimensionality[name] for name in ("[length]", "[time]", "[mass]"))
        base = registry.km ** powers[0] * registry.s ** powers[1] * registry.kg ** powers[2]
        return Unit(float(one.to(base).magnitude), powers, one.to_root_units().units == registry.radian)
    except Exception as error:  # pint raises half a dozen unrelated types
        raise unknown from error


def spelling_of(quantity: Any) -> tuple[float, str]:
    """The unit of a quantity of pint or astropy, as a multiple of one that :func:`parse_unit` reads.

    That is its own name if the name means the same here, and otherwise its base units: the caller's registry may have
    units of its own, or another length for the year.
    """
    name = unit_name_of(quantity)
    size, base = base_units_of(quantity)
    try:
        named, meant = parse_unit(name), parse_unit(base) if base else Unit()
    except _MisleadingNameError:
        raise
    except ValueError:
        return size, base
    agrees = named.powers == meant.powers and math.isclose(named.size, size * meant.size, rel_tol=1e-13)
    return (1.0, name) if agrees else (size, base)


def _known_name(name: str) -> str:
    lower = name.lower()
    for names, mend in _MISLEADING.items():
        if (lower if len(name) > 2 else name) in names.split():
            raise _MisleadingNameError(f"the unit {name!r} is easily misread. Write {mend}.")
    # Only in a symbol does the case tell milli from mega.
    return _SPELLINGS.get(lower) or (lower if len(name) > 3 and (name.istitle() or name.isupper()) else name)


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
