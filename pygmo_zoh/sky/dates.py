"""Dates as people write them, to and from MJD2000 in TDB."""

import calendar
import datetime
import math
import re
from typing import Any

from ..dynamics.notation import TYPOGRAPHY
from ..dynamics.scales import DAY_S
from .time_scales import JD_OF_MJD2000, SCALES, in_tdb, leap_second_before

MJD_OF_MJD2000 = 51544.0
_ORIGIN = datetime.datetime(2000, 1, 1)
_DAY = datetime.timedelta(1)
_OFFSETS = {"mjd2000": 0.0, "mjd": MJD_OF_MJD2000, "jd": JD_OF_MJD2000}
_JD_OF_GMAT_ZERO = 2430000.0
_MEND = 'Write it as 2031-05-17, "2031-05-17T12:00", "MJD 63003" or "MJD2000 11459".'
# The years 1 to 9999, which Python's dates can show.
_EARLIEST, _LATEST = -730119.0, 2921939.0
# In MJD2000: the dates that a mislabelled count may stand for, 1600 to 2400, and those of missions, 1957 to 2100.
OF_ORBITS, OF_MISSIONS = (-146097.0, 146097.0), (-15705.0, 36525.0)
_LONGEST_TEXT = 200

# Not the calendar module's, which follow the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_SCALE = "|".join(SCALES)
_NUMBER = r"(?P<count>[-+]?\d++\.?\d*+(?:[ed][-+]?\d++)?)"
_LABEL = rf"(?P<label>mjd2000|mjd|jd)(?:[ _]?\(?(?P<scale>{_SCALE})\)?)?"
_COUNTS = (rf"{_LABEL}(?:[ :=]+|(?<=2000)(?=-)|(?<=\D)(?!2000)(?=\d)){_NUMBER}", rf"{_NUMBER} ?{_LABEL}")
_YEAR, _NAME, _DAY_OF_MONTH = r"(?P<year>\d{4})", r"(?P<month>[a-z]{3,9})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DAYS = (
    rf"{_YEAR}(?P<mark>[-/. ])(?P<month>\d\d?)(?P=mark){_DAY_OF_MONTH}",
    rf"{_YEAR}[-/ ]?{_NAME}[-/ ]?{_DAY_OF_MONTH}",
    rf"{_DAY_OF_MONTH}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY_OF_MONTH}(?:, ?|[-/ ]){_YEAR}",
    rf"{_YEAR}[-/:](?P<ordinal>\d{{3}})",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
)
_CLOCK = (
    r"(?P<hour>\d\d|\d(?=:))(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<decimals>\d+))?)?)?"
    r"(?: ?(?:utc|gmt)?(?P<offset>[-+](?:[01]\d|2[0-3])(?::?[0-5]\d)?))?"
)
_TIME = rf"(?:(?P<fraction>\.\d+)|(?: ?t|,? |[_:/]| ?// ?){_CLOCK})?"


def read_date(value: Any, *, stored: bool = False) -> float:
    """Raises ValueError, as pydantic's validators do. A ``stored`` date was solved with, however unlikely it is."""
    try:
        mjd2000 = _from_text(value, stored) if isinstance(value, str) else _from_object(value)
    except ValueError as error:
        raise ValueError(f"{value!r} {error}") from None
    if not (math.isfinite(mjd2000) and _EARLIEST <= mjd2000 <= _LATEST):
        raise ValueError(f"{value!r} is not in the years 1 to 9999. {_MEND}")
    return mjd2000


def write_date(mjd2000: float) -> str:
    """Text that reads back to the same bits."""
    return f"MJD2000 {mjd2000!r}"


def iso_date(mjd2000: float) -> str:
    """To the second. A flight that leaves the calendar has only a count of days."""
    if not _EARLIEST <= mjd2000 <= _LATEST:
        return write_date(float(mjd2000))
    return (_ORIGIN + datetime.timedelta(seconds=round(mjd2000 * DAY_S))).isoformat()


def doubt_about(text: str) -> str | None:
    """For a count of days that is far likelier from another origin than from the one that it names."""
    found = _match(_COUNTS, _split(text)[0]) if len(text) <= _LONGEST_TEXT else None
    if found is None or found["label"] == "jd":
        return None
    count, (first, last) = _count(found), OF_MISSIONS
    if first <= (taken := count - _OFFSETS[found["label"]]) <= last:
        return None
    others = {"an MJD": ("mjd", count)}
    if found["label"] == "mjd":
        others = {"GMAT's MJD": ("jd", count + _JD_OF_GMAT_ZERO), "an MJD2000": ("mjd2000", count)}
    mends = [
        f'If it is {name} ({iso_date(date)}), write "{label.upper()} {number:.15g}".'
        for name, (label, number) in others.items()
        if first <= (date := number - _OFFSETS[label]) <= last
    ]
    return f"{text!r} is read as {iso_date(taken)}. {' '.join(mends)}" if mends else None


def _from_object(value: Any) -> float:
    if hasattr(value, "mjd2000"):
        return float(value.mjd2000)
    if isinstance(value, datetime.datetime):
        offset = value.utcoffset()
        since = value.replace(tzinfo=None) - _ORIGIN - (offset or datetime.timedelta())
        return in_tdb(since / _DAY, "tdb" if offset is None else "utc")
    if isinstance(value, datetime.date):
        return float((value - _ORIGIN.date()).days)
    raise ValueError(_why_no_date(str(value)))


def _from_text(value: str, stored: bool) -> float:
    if len(value) > _LONGEST_TEXT:
        raise ValueError(f"is not a date: it has more than {_LONGEST_TEXT} characters. {_MEND}")
    text, scale = _split(value)
    # Horizons heads each row with both forms, of which the first has more digits.
    if both := re.fullmatch(r"(\d{7}\.\d+) ?[=,] ?(a\.d\. .*)", text):
        date, other = (_from_text(f"{part} {scale or ''}", stored) for part in (f"jd {both[1]}", both[2]))
        if abs(date - other) * DAY_S > 1:
            raise ValueError("gives two dates that differ. Keep one.")
        return date
    if found := _match(_COUNTS, text):
        if scale and found["scale"] and SCALES[scale] != SCALES[found["scale"]]:
            raise ValueError("names two time scales. Keep one.")
        if not stored:
            _check_label(found["label"], _count(found))
        return in_tdb(_count(found) - _OFFSETS[found["label"]], scale or found["scale"] or "tdb")
    if found := _match(tuple(rf"(?:a\.d\. )?{day}{_TIME}" for day in _DAYS), text):
        return _from_calendar(found, scale or ("utc" if found["offset"] else "tdb"))
    raise ValueError(_why_no_date(text))


def _split(value: str) -> tuple[str, str | None]:
    """Plain text in lower case, and the time scale that ended it."""
    text = " ".join(value.translate(TYPOGRAPHY).lower().split())
    found = re.fullmatch(rf"(.*?(?:\d|jd|\dz(?= utc))) ?(?:({_SCALE})|\(({_SCALE})\))", text)
    return (found[1].removesuffix("z"), found[2] or found[3]) if found else (text, None)


def _match(patterns: tuple[str, ...], text: str) -> dict[str, Any] | None:
    return next((found.groupdict() for pattern in patterns if (found := re.fullmatch(pattern, text))), None)


def _count(found: dict[str, Any]) -> float:
    return float(found["count"].replace("d", "e"))


def _check_label(label: str, count: float) -> None:
    """Julian dates are millions of days from the modified ones, so neither can pass for the other."""
    meant, kind = ("mjd", "an MJD") if label == "jd" else ("jd", "a JD")
    if OF_ORBITS[0] <= count - _OFFSETS[meant] <= OF_ORBITS[1]:
        raise ValueError(
            f"is {kind} labelled {label.upper()}: as it stands, it is in the year "
            f"{2000 + (count - _OFFSETS[label]) // 365.2425:.0f}. "
            f'For {iso_date(count - _OFFSETS[meant])}, write "{meant.upper()} {count:.15g}".'
        )


def _from_calendar(found: dict[str, Any], scale: str) -> float:
    hour, minute, second = (int(found[key] or 0) for key in ("hour", "minute", "second"))
    microsecond, leap = int((found["decimals"] or "").ljust(6, "0")[:6]), second == 60
    try:
        moment = datetime.datetime.combine(_day(found), datetime.time(hour, minute, second - leap, microsecond))
    except ValueError as error:
        raise ValueError(f"is not a date ({error}). {_MEND}") from None
    since = moment - _ORIGIN
    if offset := found["offset"]:
        ahead = datetime.timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
        since -= ahead if offset[0] == "+" else -ahead
    if leap and not (SCALES[scale] == "utc" and since.seconds == DAY_S - 1 and leap_second_before(since.days + 1)):
        raise ValueError("has a second 60, which only a leap second of UTC has. Write the next minute.")
    return in_tdb(since / _DAY + float(found["fraction"] or 0), scale) + leap / DAY_S


def _day(found: dict[str, Any]) -> datetime.date:
    year = int(found["year"])
    if "ordinal" in found:
        if not 1 <= int(found["ordinal"]) <= (days := 365 + calendar.isleap(year)):
            raise ValueError(f"{year} has days 1 to {days}")
        return datetime.date(year, 1, 1) + (int(found["ordinal"]) - 1) * _DAY
    month = found["month"]
    if not month.isdigit():
        month = next((number for number, name in enumerate(_MONTHS, start=1) if name.startswith(month)), None)
        if month is None:
            raise ValueError(f"no month is called {found['month']!r} in English")
    return datetime.date(year, int(month), int(found["day"]))


def _why_no_date(text: str) -> str:
    if found := re.match(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4})\b", text):
        first, second, year = map(int, found.groups())
        orders = dict.fromkeys(pair for pair in ((second, first), (first, second)) if pair[0] <= 12)
        if choices := " or ".join(f'"{year:04}-{month:02}-{day:02}"' for month, day in orders):
            return f"is ambiguous: some put the day first, and some the month. Put the year first, as in {choices}."
    if re.fullmatch(r"\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d\d(?: .*)?", text):
        return f"is ambiguous: its year needs four digits. {_MEND}"
    if re.fullmatch(_NUMBER, text):
        mend = f'If it is a Julian date, write "JD {text}".' if re.fullmatch(r"2\d{6}(?:\.\d*)?", text) else _MEND
        return f"is not a date, or is an ambiguous one: a number does not say what it counts from. {mend}"
    if found := re.search(r"\d ?(z ?[a-z]{2,3}|[a-z]{2,4})$", text):
        return (
            f"is not a date, or {found[1].upper()} is not a time scale. "
            f"Use a 24-hour clock and one of TDB, TT, TAI, UTC or an offset such as -05:00. {_MEND}"
        )
    return f"is not a date, or is an ambiguous one. {_MEND}"
