"""What is valid as written, but was probably meant otherwise."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

from ...sky.dates import doubt_about
from .plain import key_of
from .quantities import split_quantity
from .unit_names import parse_unit

_LISTED_ELEMENTS = ("a", "e", "inclination", "node", "argument of periapsis", "true anomaly")
_MOST_SLIPS = 100


def slips_in_writing(tables: dict[str, Any]) -> list[str]:
    """Of tables that have passed validation."""
    return list(itertools.islice(_slips(tables, ()), _MOST_SLIPS))


def _slips(value: Any, path: tuple[Any, ...]) -> Iterator[str]:
    key = path[-1] if path else None
    if key in ("description", "source", "name", "cautions", "table"):
        return
    if key == "elements" and isinstance(value, list):
        yield from _bare_among_degrees(key_of(path), dict(list(zip(_LISTED_ELEMENTS, value, strict=False))[2:]))
    if isinstance(value, str) and (doubt := doubt_about(value)):
        yield f"{key_of(path)}: {doubt}"
    for part, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield from _slips(item, (*path, part))


def _bare_among_degrees(key: str, angles: dict[str, Any]) -> Iterator[str]:
    written = {}
    for name, angle in angles.items():
        with contextlib.suppress(ValueError):
            written[name] = split_quantity(angle)
    if any(unit and parse_unit(unit) == parse_unit("deg") for _, unit in written.values()):
        for name, (number, unit) in written.items():
            if number and not unit:
                yield (
                    f"{key}: the {name}, {number:.15g}, has no unit among angles in degrees, and is read as radians. "
                    f'Write "{number:.15g} deg" or "{number:.15g} rad".'
                )
