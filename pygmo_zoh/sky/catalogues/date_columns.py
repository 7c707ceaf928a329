"""Columns of dates, as counts of days or in the calendar, and which dates an orbit can plausibly have."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array, Indices
from ...errors import InputError
from ..dates import MJD_OF_MJD2000, OF_MISSIONS, iso_date, read_date
from ..time_scales import JD_OF_MJD2000
from .headings import Heading
from .text import numbers, refuse_rows, shown

# What to subtract from each count of days.
_ORIGINS = {"jd": JD_OF_MJD2000, "jed": JD_OF_MJD2000, "mjd": MJD_OF_MJD2000, "mjd2000": 0.0}
# "cal" is a date such as 2021-06-22.7, or JPL's 20210622.7.
DATE_UNITS = (*_ORIGINS, "cal")
# In MJD2000. The oldest comets with orbits were seen in the first millennium BC.
_EARLIEST, _LATEST = -1_095_728.0, 365_608.0
PLAUSIBLE_YEARS = "the years -1000 to 3000"
_CALENDAR_DATE = re.compile(r"(-?\d{1,4})(-?)(\d\d)\2(\d\d(?:\.\d*)?)")
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def are_implausible(mjd2000: Array, slack_days: Array | float = 0.0) -> NDArray[np.bool_]:
    """Whether each date is one that no orbit of a real or imagined body has. A gap is not."""
    return (mjd2000 < _EARLIEST - slack_days) | (mjd2000 > _LATEST + slack_days)


def read_date_column(heading: Heading, cells: Sequence[Any], lines: Indices, place: str) -> Array:
    """As MJD2000, with NaN for an empty cell. A column that is plainly in another form than it says is refused."""
    if heading.unit == "cal":
        return _from_calendar(heading, [shown(cell) for cell in cells], lines, place)
    first = next((shown(cell) for cell in cells if shown(cell)), "")
    if re.match(r"-?\d+(?:[-/]\d\d?[-/]|[-/ ][A-Za-z]{3,}[-/ ])\d", first):
        raise InputError(
            f"{place} {lines[0]}: {heading.text} is {first[:40]!r}, which is no {heading.unit.upper()}. "
            f"For dates of the calendar, head the column {heading.key}(cal)."
        )
    counts = numbers(cells, heading.text, lines, place)
    dates, given = counts - _ORIGINS[heading.unit], ~np.isnan(counts)
    if given.any() and are_implausible(dates[given]).all() and (unit := _likely_unit(counts[given])):
        kind = "a date written as yyyymmdd" if unit == "cal" else f"a date in {unit.upper()}"
        raise InputError(
            f"{place} {lines[0]}: {heading.text} is {counts[given][0]:.12g}, which is no likely "
            f"{heading.unit.upper()}. If it is {kind}, head the column {heading.key}({unit})."
        )
    return dates


def doubt_about_origin(heading: Heading, dates: Array) -> str | None:
    """A caution for dates that are all far from the space age as MJD and within it as MJD2000, or the reverse."""
    other = {"mjd": "mjd2000", "mjd2000": "mjd"}.get(heading.unit)
    dates = dates[~np.isnan(dates)]
    if other is None or not dates.size:
        return None
    otherwise = dates + _ORIGINS[heading.unit] - _ORIGINS[other]
    first, last = OF_MISSIONS
    if ((first <= dates) & (dates <= last)).any() or ((otherwise < first) | (otherwise > last)).any():
        return None
    return (
        f"its column {heading.text} is read as {iso_date(dates[0])[:10]} and the like. If it is in {other.upper()} "
        f"({iso_date(otherwise[0])[:10]}), head it {heading.key}({other})."
    )


def calendar_dates(year: Array, month: Array, day: Array) -> Array:
    """MJD2000, or NaN for no date. As at JPL and the MPC, the calendar is Julian before 15 October 1582."""
    gregorian = year * 10_000 + month * 100 + day >= 15821015
    leap = (year % 4 == 0) & (~gregorian | (year % 100 != 0) | (year % 400 == 0))
    is_month = (month >= 1) & (month <= 12)
    length = _MONTH_DAYS[np.where(is_month, month - 1, 0).astype(int)] + (leap & (month == 2))
    # Years that start in March end with their leap day.
    years, months = year - (month < 3), (month + 9) % 12
    days = 365 * years + years // 4 + (153 * months + 2) // 5 + np.where(gregorian, years // 400 - years // 100, -2)
    return np.where(is_month & (day >= 1) & (day < length + 1), days - 730426 + day, np.nan)


def _from_calendar(heading: Heading, cells: list[str], lines: Indices, place: str) -> Array:
    dates = _numeric_dates(cells)
    for row in np.flatnonzero(np.isnan(dates)):
        if not cells[row]:
            continue
        try:
            dates[row] = read_date(cells[row])
        except ValueError as error:
            why = str(error) if "Put the year first" in str(error) else f"{cells[row][:40]!r} is not a date."
            raise InputError(
                f"{place} {lines[row]}: in {heading.text}, {why} Dates are read as 2021-06-22.7, 20210622.7 or "
                f"2021-06-22T16:48. For a count of days, head the column {heading.key}(jd) or {heading.key}(mjd)."
            ) from None
    # A Julian date can spell a day of the third century. No list has only those.
    given = [cell for cell in cells if cell]
    if given and all(re.fullmatch(r"2[34]\d{5}(?:\.\d*)?", cell) for cell in given):
        fault = f"{heading.text} seems to be a Julian date, for which the heading is {heading.key}(jd)"
        refuse_rows([bool(cell) for cell in cells], lines, fault, place)
    return dates


def _numeric_dates(cells: list[str]) -> Array:
    """Of cells such as 2021-06-22.7 and 20210622.7. Any other gives NaN."""
    matches = map(_CALENDAR_DATE.fullmatch, cells)
    # Without dashes, fewer than seven digits are likelier an MJD, or a year of two digits.
    parts = [found.group(1, 3, 4) if found and (found[2] or len(found[1]) >= 3) else (0, 0, 0) for found in matches]
    return calendar_dates(*np.array(parts, dtype=float).T)


def _likely_unit(counts: Array) -> str | None:
    for unit in "jd", "mjd":
        if not are_implausible(counts - _ORIGINS[unit]).any():
            return unit
    as_calendar = _numeric_dates([f"{count:.5f}" for count in counts.tolist()])
    return None if np.isnan(as_calendar).any() else "cal"
