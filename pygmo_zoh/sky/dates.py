"""Dates as people write them, to and from MJD2000. The time scale is TDB."""

import datetime
import math
import re
from typing import Any

from ..dynamics.notation import TYPOGRAPHY

MJD_OF_MJD2000 = 51544.0
_ORIGIN = datetime.datetime(2000, 1, 1)
_OFFSETS = {"mjd2000": 0.0, "mjd": MJD_OF_MJD2000, "jd": MJD_OF_MJD2000 + 2400000.5}
_COUNT = r"([-+]?\d++\.?\d*+(?:e[-+]?\d++)?)"
_MEND = 'Write it as 2031-05-17, "2031-05-17T12:00", "MJD 63003" or "MJD2000 11459".'
# The years 1 to 9999, which Python's dates can show.
_EARLIEST, _LATEST = -730119.0, 2921939.0


def read_date(value: Any) -> float:
    """Raises ValueError, as pydantic's validators do."""
    mjd2000 = _count_of_days(value)
    if not (math.isfinite(mjd2000) and _EARLIEST <= mjd2000 <= _LATEST):
        raise ValueError(f"{value!r} is not in the years 1 to 9999. {_MEND}")
    return mjd2000


def _count_of_days(value: Any) -> float:
    if hasattr(value, "mjd2000"):
        return float(value.mjd2000)
    if isinstance(value, str):
        text = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", value.translate(TYPOGRAPHY).strip().lower())
        if match := re.fullmatch(rf"(mjd2000|mjd|jd)(?:[\s:=]+|(?<=2000)(?=-)){_COUNT}", text):
            return float(match[2]) - _OFFSETS[match[1]]
        if match := re.fullmatch(rf"{_COUNT}\s*(mjd2000|mjd|jd)", text):
            return float(match[1]) - _OFFSETS[match[2]]
        if re.match(r"\d{4}-\d\d-\d\d", text):
            try:
                value = datetime.datetime.fromisoformat(text.removesuffix("tdb").strip().upper())
            except ValueError as error:
                raise ValueError(f"{value!r} is not a date ({error}). {_MEND}") from None
    if isinstance(value, datetime.datetime):
        since = value.replace(tzinfo=None) - _ORIGIN - (value.utcoffset() or datetime.timedelta())
        return since / datetime.timedelta(1)
    if isinstance(value, datetime.date):
        return float((value - _ORIGIN.date()).days)
    raise ValueError(f"{value!r} is not a date, or is an ambiguous one. {_MEND}")


def write_date(mjd2000: float) -> str:
    """Text that reads back to the same bits."""
    return f"MJD2000 {mjd2000!r}"
