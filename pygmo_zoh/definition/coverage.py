"""Whether a body can be met when the mission may meet it, and the mend if not."""

import dataclasses
import json
import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Bounds
from ..dynamics.scales import DAY_S, Units
from ..errors import InputError, suggest
from ..pykep_bridge import import_pykep
from ..sky.catalogues.motions import CoarseRowsError
from ..sky.centres import CENTRES
from ..sky.ephemerides import Ephemeris, Planet, SpiceBody, Tabulated
from ..sky.naif import asteroid_numbers, barycentre_of, naif_code, naif_name
from ..sky.spice import KERNELS
from ..transcription.mission import Mission

# A body nearer than this is at the centre, however small the central body is.
_AT_CENTRE_KM = 1e-3
_MOST_LISTED = 16
_NARROW = "Narrow the window or the flight times"


def reachable_windows(mission: Mission) -> list[Bounds]:
    """For each stop, the scaled times at which it can be met on a flight that goes on to keep every later window.

    They lie within the mission's own windows, which only look forward from the departure.
    """
    windows = mission.windows()
    shortest_stays, longest_stays = zip(*(stop.stay or (0.0, 0.0) for stop in mission.stops), strict=True)
    reachable = [windows[-1]]
    for number in reversed(range(len(mission.transfers))):
        shortest, longest = mission.transfers[number].tof
        first_arrival = reachable[0][0]
        last_arrival = min(reachable[0][1] - shortest_stays[number + 1], mission.stops[number + 1].window[1])
        earliest = max(windows[number][0], first_arrival - longest - longest_stays[number])
        latest = min(windows[number][1], last_arrival - shortest)
        # Windows that cannot be kept at all are refused as that.
        reachable.insert(0, (min(earliest, latest), latest) if earliest <= latest + 1e-9 else windows[number])
    return reachable


def reason(error: Exception) -> str:
    """One line, also of SPICE's page-long errors."""
    return " ".join(str(getattr(error, "long", "") or error).split())[:300]


def at_the_centre(key: str, name: str | None, centre: str | None) -> InputError:
    return InputError(
        f"{key}: {repr(name) if name else 'it'} is at or inside the central body{f', {centre}' if centre else ''}, "
        "where no flight can meet it. In place of body give an orbit about the centre, as mee or state; or choose "
        "another dynamics.centre."
    )


def check_outside_centre(key: str, farthest_km: float, centre: str | None) -> None:
    """For a body given in figures. One at the very centre is no slip of units, and is refused as that."""
    if centre in CENTRES and _AT_CENTRE_KM < farthest_km < CENTRES[centre].radius_km:
        slip = "may be in AU" if centre == "sun" else "may be in radii, or count from the surface"
        raise InputError(
            f"{key}: the body stays inside the central body, {centre}, within {farthest_km:.5g} km of its centre. Its "
            f"distances {slip}. Give them in km, from the centre."
        )


def sits_at_centre(ephemeris: Ephemeris, times: Sequence[float], units: Units, centre: str | None) -> bool:
    """At the very centre at any of these scaled times, or inside the central body at all of them."""
    with np.errstate(all="ignore"):
        distances = np.array([math.hypot(*ephemeris(time)[0][:3]) for time in times]) * units.length
    radius = CENTRES[centre].radius_km if centre in CENTRES else 0.0
    return bool((distances < _AT_CENTRE_KM).any() or (distances < radius).all())


def too_coarse(key: str, error: CoarseRowsError) -> InputError:
    return InputError(f"{key}: may be met where {error} Or narrow the window or the flight times to avoid those dates.")


def not_covered(key: str, ephemeris: Ephemeris, date: float, error: Exception) -> InputError:
    """For an ephemeris that raised ``error`` at this MJD2000."""
    if isinstance(error, CoarseRowsError):
        return too_coarse(key, error)
    why, mend = reason(error), f"{_NARROW}, or give the body by an ephemeris that covers them."
    if isinstance(ephemeris, SpiceBody) and (spans := _spans(ephemeris)):
        if lack := _lack(ephemeris, date, spans):
            return InputError(f"{key}: {lack}")
        first, last = spans.get(naif_code(ephemeris.name), (date, date))
        if first <= date <= last:
            mend = f"Add to kernel one that links it to {ephemeris.centre} then, such as NAIF's de440.bsp."
        else:
            why, mend = f"its kernels go from MJD2000 {first:.6g} to {last:.6g}", f"{_NARROW}, or add a longer kernel."
    elif isinstance(ephemeris, Tabulated):
        mend = f"{_NARROW}, or add rows to the table."
    elif isinstance(ephemeris, Planet) and ephemeris.planet.is_(import_pykep().udpla.jpl_lp):
        name = ephemeris.planet.get_name().partition("(")[0].strip().capitalize()
        why = "jpl_lp goes from 1800 to 2049"
        mend = f'Write body = {{name = "{name}", ephemeris = "vsop2013"}}, and the like for other planets met then.'
    return InputError(
        f"{key}: may be met at MJD2000 {date:.6g}, in {2000 + date // 365.2425:.0f}, which its ephemeris does not "
        f"cover ({why}). {mend}"
    )


def _lack(body: SpiceBody, date: float, spans: dict[int | None, tuple[float, float]]) -> str | None:
    """What the kernels lack at every date."""
    code = naif_code(body.name)
    if code not in spans:
        name = naif_name(code).capitalize() if body.is_planet and code is not None else body.name
        held = [naif_name(each).capitalize() for each in spans if each is not None]
        listed = ", ".join(map(json.dumps, held[:_MOST_LISTED])) + ", ..." * (len(held) > _MOST_LISTED)
        rename, key = ("Give the planet body =", "body") if body.is_planet else ("Write name =", "name")
        if barycentre := _held_barycentre(name, spans):
            mend = f' They hold only the barycentre of {name}. {rename} "{barycentre}".'
        elif number := _held_number(name, spans):
            mend = f" They number it otherwise. {rename} {number if body.is_planet else json.dumps(str(number))}."
        else:
            mend = f"{suggest(name, held)} Give one of theirs as {key}, or add the body's own kernel."
        return f"its SPK kernels hold no {name!r}, but {listed}.{mend}"
    if naif_code(body.centre) is None:
        return f"SPICE knows no {body.centre!r}, so its SPK kernels cannot place it. Correct dynamics.centre."
    barycentre = _held_barycentre(body.centre, spans)
    if barycentre and locates(dataclasses.replace(body, centre=barycentre), date):
        return f'its SPK kernels hold only the barycentre of the centre. Write dynamics.centre = "{barycentre}".'
    return None


def _held_barycentre(name: str, spans: dict[int | None, tuple[float, float]]) -> str | None:
    code = naif_code(name)
    system = barycentre_of(code or 0)
    return naif_name(system).capitalize() if system and system in spans and code not in spans else None


def _held_number(name: str, spans: dict[int | None, tuple[float, float]]) -> int | None:
    return next((number for number in asteroid_numbers(naif_code(name) or 0) if number in spans), None)


def locates(body: SpiceBody, date: float) -> bool:
    from spiceypy.utils.exceptions import SpiceyError

    try:
        body.locate(date)
    except SpiceyError:
        return False
    return True


def _spans(body: SpiceBody) -> dict[int | None, tuple[float, float]]:
    """The first and last MJD2000 of each body in the kernels, by its number. Empty if they cannot be read."""
    import spiceypy
    from spiceypy.utils.exceptions import SpiceyError

    def read() -> dict[int | None, tuple[float, float]]:
        seconds: dict[int, list[float]] = {}
        for path in (spiceypy.kdata(index, "SPK")[0] for index in range(spiceypy.ktotal("SPK"))):
            for code in spiceypy.spkobj(path):
                seconds.setdefault(code, []).extend(spiceypy.spkcov(path, code))
        return {code: (min(ends) / DAY_S + 0.5, max(ends) / DAY_S + 0.5) for code, ends in seconds.items()}

    try:
        return KERNELS.read(body.kernels, read)
    except SpiceyError:
        return {}
