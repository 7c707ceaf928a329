"""NAIF's names and numbers of bodies, with those that the loaded kernels add."""

from .spice_lock import SPICE_LOCK

SOLAR_SYSTEM_BARYCENTRE, EARTH = 0, 399
# NAIF numbers asteroid n as either of these plus n.
_ASTEROID_SERIES = (2_000_000, 20_000_000)
_ASTEROIDS_IN_SERIES = 1_000_000


def naif_code(name: str) -> int | None:
    """The number of a body that is given by name or by number, or None if SPICE knows no such body."""
    import spiceypy
    from spiceypy.utils.exceptions import SpiceyError

    if not (name.isascii() and name.isprintable()):
        return None
    try:
        with SPICE_LOCK:
            return spiceypy.bods2c(in_naif_spelling(name))
    except SpiceyError:
        return None


def in_naif_spelling(name: str) -> str:
    return name.upper().replace("BARYCENTRE", "BARYCENTER")


def naif_name(code: int) -> str:
    """A body's name in capitals, or its number as text if it has none."""
    import spiceypy

    with SPICE_LOCK:
        return spiceypy.bodc2s(code)


def standard_name(body: str) -> str:
    """The name by which NAIF and the CCSDS know a body, such as EARTH for "399". An unknown body keeps its own."""
    code = naif_code(body)
    # A negative number is a spacecraft's, and NAIF would take "Terra" for the satellite of that name.
    if code is None or code < 0:
        return body.upper()
    names = [naif_name(number) for number in (code, *asteroid_numbers(code))]
    return next((name for name in names if not name.lstrip("-").isdigit()), names[0])


def asteroid_numbers(code: int) -> list[int]:
    """Both of the numbers that an asteroid may have. The list is empty for any other body."""
    numbers = [code - first for first in _ASTEROID_SERIES if 0 < code - first < _ASTEROIDS_IN_SERIES]
    return [first + number for number in numbers for first in _ASTEROID_SERIES]


def barycentre_of(code: int) -> int | None:
    """Of a planet's system: NAIF numbers a planet 100 n + 99, and that barycentre n. None for any other body."""
    system, member = divmod(code, 100)
    return system if member == 99 and 0 < system < 10 else None
