"""An ephemeris of the user's own, checked against itself: its velocities must be the slope of its positions."""

import math

import numpy as np

from ..arrays import Array
from ..dynamics.scales import AU_KM, DAY_S
from ..errors import InputError
from ..sky.ephemerides import Dated, Planet, Tabulated
from ..transcription.mission import Mission
from ..transcription.places import Moving
from .coverage import reachable_windows
from .listed_bodies import check_rows_reached

# The velocities over the slope of the positions, for each usual slip: its cause and its mend.
_SLIPS = {
    DAY_S: "they are per day. Divide them by 86400",
    3600.0: "they are per hour. Divide them by 3600",
    1e3: "they are in m/s. Divide them by 1000",
    1e-3: "the positions are in m. Divide those by 1000",
    DAY_S / AU_KM: f"they are in AU/day. Multiply them by {AU_KM / DAY_S:.10g}",
    AU_KM: f"the positions are in AU. Multiply those by {AU_KM:.10g}",
}
# Between rows far apart a chord is shorter than its arc.
_SLIP_FACTOR = 1.3
# A circular orbit in m and m/s has v^2 r / mu = 1e9. Nothing that a spacecraft can meet is both so unbound and so fast.
_UNBOUND, _FASTEST_KM_S = 1e7, 300.0
# The errors that earn a caution: of the position, as a share of the distance, and of the velocity.
_POSITION_ERROR, _VELOCITY_ERROR = 1e-4, 1e-2
# An error that vanishes at two rows, with slope s there, peaks at about this share of s times their spacing.
_PEAK = 0.15
_ORDER = 6  # of a quintic spline's error
_ROWS_PER_TURN = 30
_STEP_S = 10.0


def check_units(key: str, rows: Array, mu_km3_s2: float) -> None:
    """Refuse a table that is in the wrong units throughout, and so whatever rows a mission may reach."""
    slip = _slip_of_units(rows, mu_km3_s2)
    if slip and all(_slip_of_units(rows[row : row + 2], mu_km3_s2) for row in range(len(rows) - 1)):
        raise InputError(f"{key}: {slip}")


def check_ephemerides(mission: Mission, keys: list[str]) -> tuple[str, ...]:
    """Judge each ephemeris over the dates at which its body may be met, and no others. Returns cautions."""
    cautions = []
    for key, stop, window in zip(keys, mission.stops, reachable_windows(mission), strict=True):
        ephemeris = stop.place.ephemeris if isinstance(stop.place, Moving) else None
        if not isinstance(ephemeris, Dated):
            continue
        first, last = map(ephemeris.date_at, window)
        if isinstance(ephemeris, Planet) and ephemeris.planet._py_extract() is not None:
            check_rows_reached(f"{key}.body", ephemeris.planet, first, last)
            _check_planet(f"{key}.body", ephemeris, sum(window) / 2)
        if isinstance(ephemeris, Tabulated):
            _check_units_reached(f"{key}.body.table", ephemeris, first, last)
            if caution := _caution(ephemeris, first, last):
                cautions.append(f"{key}.body.table: {caution}")
    return tuple(cautions)


def _check_units_reached(key: str, table: Tabulated, first: float, last: float) -> None:
    """Refuse a slip that most of the table shows, if the rows that can be reached show it too."""
    dates = table.rows[:, 0]
    start = int(np.clip(np.searchsorted(dates, first, "right") - 1, 0, len(dates) - 2))
    end = max(int(np.searchsorted(dates, last)), start + 1)
    slip = _slip_of_units(table.rows[start : end + 1], table.units.mu)
    if slip and _slip_of_units(table.rows, table.units.mu):
        raise InputError(f"{key}: {slip}")


def _slip_of_units(rows: Array, mu_km3_s2: float) -> str | None:
    """The wrong unit that most of these rows seem to be in, and its remedy."""
    distances, speeds = np.linalg.norm(rows[:, 1:4], axis=1), np.linalg.norm(rows[:, 4:], axis=1)
    slopes = np.linalg.norm(np.diff(rows[:, 1:4], axis=0), axis=1) / (np.diff(rows[:, 0]) * DAY_S)
    distance, speed, slope = (float(np.median(values)) for values in (distances, speeds, slopes))
    wanted = "to have km and km/s."
    for ratio, slip in _SLIPS.items():
        if _is_near(speed, ratio * slope):
            # In AU and AU/day the ratio is the same, but the body seems to fall into the centre.
            if ratio == DAY_S and 0.1 < speed**2 * distance * AU_KM**3 / (DAY_S**2 * mu_km3_s2) < 100:
                slip = (
                    f"the table is in AU and AU/day. Multiply the positions by {AU_KM:.10g} and the velocities by "
                    f"{AU_KM / DAY_S:.10g}"
                )
            return f"the velocities are about {ratio:.5g} times the slope of the positions, so {slip} {wanted}"
    if speed > _FASTEST_KM_S and speed**2 * distance > _UNBOUND * mu_km3_s2:
        return (
            f"the body moves at {speed:.5g} km/s, so the table seems to be in m and m/s. Divide the positions "
            f"and the velocities by 1000 {wanted}"
        )
    return None


def _is_near(speed: float, slope: float) -> bool:
    return slope / _SLIP_FACTOR < speed < slope * _SLIP_FACTOR


def _check_planet(key: str, planet: Planet, time: float) -> None:
    step = _STEP_S / planet.units.time
    before, after = planet(time)[0], planet(time + step)[0]
    speed, slope = math.hypot(*before[3:]), math.dist(before[:3], after[:3]) / step
    if ratio := next((ratio for ratio in _SLIPS if _is_near(speed, ratio * slope)), None):
        raise InputError(
            f"{key}: its velocities are about {ratio:.5g} times the slope of its positions, so one of them is in the "
            "wrong unit. Make eph return m and m/s."
        )


def _caution(table: Tabulated, first: float, last: float) -> str | None:
    dates = table.rows[:, 0]
    used = np.flatnonzero((dates[1:] > first) & (dates[:-1] < last))
    if not len(used):
        return None

    def worse_end(values: Array) -> Array:
        return np.maximum(values[used], values[used + 1])

    distances, speeds = (worse_end(np.linalg.norm(part, axis=1)) for part in np.split(table.rows[:, 1:], 2, axis=1))
    misses, days = worse_end(table.slope_misses()), np.diff(dates)[used]
    errors = _PEAK * misses * days * DAY_S
    with np.errstate(all="ignore"):
        shares, turns = errors / distances, speeds * days * DAY_S / (math.tau * distances)
        worst, unlike = int(shares.argmax()), np.nan_to_num(misses / speeds, posinf=1.0).max()
    if shares[worst] > _POSITION_ERROR and turns[worst] > 1 / _ROWS_PER_TURN:
        spacing = days[worst] * min(
            0.5 * (_POSITION_ERROR / shares[worst]) ** (1 / _ORDER), 1 / (_ROWS_PER_TURN * turns[worst])
        )
        return (
            f"is too coarse. With rows {days[worst]:.3g} d apart, the body may be some {errors[worst]:.1e} km from "
            f"where the table puts it, so the result may be wrong. Give a row every {spacing:.2g} d or less."
        )
    if unlike > _VELOCITY_ERROR or (shares[worst] > _POSITION_ERROR and len(dates) >= _ORDER):
        return (
            f"its velocities differ from the slope of its positions by up to {misses.max():.3g} km/s, so the result "
            "may be wrong. Check that both are in km and km/s, in one frame and about one centre, and give at least "
            f"{_ORDER} rows."
        )
    return None
