"""What is valid as written, but was probably meant otherwise."""

import itertools
from collections.abc import Iterator
from typing import Any

from ...sky.dates import doubt_about
from ...unit_arrays import is_quantity
from .plain import key_of
from .quantities import split_quantity
from .unit_names import parse_unit

_LISTED_ANGLES = ("inclination", "node", "argument of periapsis", "true anomaly")
# Under the spellings of JPL and the MPC, a bare angle is refused.
_NAMED_ANGLES = {"i": "inclination", "argp": "argument of periapsis"} | {
    key: key.replace("_", " ") for key in ("node", "mean_anomaly", "true_anomaly")
}
_NOT_READ = ("description", "source", "name", "cautions", "table", "parameters")
_MOST_SLIPS = 100


def slips_in_writing(tables: dict[str, Any]) -> list[str]:
    """Of tables that have passed validation."""
    entries = list(_entries(tables, ()))
    dates = (
        f"{key_of(path)}: {doubt}"
        for path, value in entries
        if isinstance(value, str) and (doubt := doubt_about(value))
    )
    return list(itertools.islice(itertools.chain(_bare_among_degrees(entries), dates), _MOST_SLIPS))


def _entries(value: Any, path: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    for part, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if part not in _NOT_READ:
            yield (*path, part), item
            yield from _entries(item, (*path, part))


def _bare_among_degrees(entries: list[tuple[tuple[Any, ...], Any]]) -> Iterator[str]:
    """Beside degrees in its own orbit or range; or, if it is the only angle there, beside degrees anywhere."""
    in_degrees = {path[:-1] for path, value in entries if _in_degrees(value)}
    for path, value in entries if in_degrees else ():
        written = [(name, *split_quantity(angle)) for name, angle in _angles(path[-1], value)]
        angles = [(name, number, unit) for name, number, unit in written if number]
        for name, number, unit in angles if path in in_degrees or len(angles) == 1 else ():
            if not unit:
                yield (
                    f"{key_of(path)}: the {name}, {number:.15g}, has no unit among angles in degrees, and is read as "
                    f'radians. Write "{number:.15g} deg" or "{number:.15g} rad".'
                )


def _angles(key: Any, value: Any) -> list[tuple[str, Any]]:
    if key == "elements" and isinstance(value, list):
        return list(zip(_LISTED_ANGLES, value[2:], strict=False))
    if key == "elements" and isinstance(value, dict):
        return [(name, value[own]) for own, name in _NAMED_ANGLES.items() if value.get(own) is not None]
    if key == "declination" and value is not None:
        return [("declination", bound) for bound in (value if isinstance(value, list) else [value])]
    return []


def _in_degrees(value: Any) -> bool:
    if not (isinstance(value, str) or is_quantity(value)):
        return False
    try:
        unit = split_quantity(value)[1]
        return unit.lower().startswith(("deg", "°")) and parse_unit(unit).is_angle
    except ValueError:
        return False
