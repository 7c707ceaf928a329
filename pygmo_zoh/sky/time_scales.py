"""From UTC, TAI and TT to TDB, and back to UTC, by ERFA.

Its bare ufuncs return a status where its wrappers would warn of a "dubious year". That only means that the last leap
second known is taken to be the last of all, and that before 1960 UTC is taken to be TAI.
"""

import math

from ..dynamics.scales import DAY_S

JD_OF_MJD2000 = 2451544.5
# By each of their names.
SCALES = {"tdb": "tdb", "tdt": "tt", "tt": "tt", "tai": "tai"} | dict.fromkeys(("utc", "ut", "gmt", "z"), "utc")
_TT_MINUS_TAI_S = 32.184
# Well past the calendar's ends, and within ERFA's.
_MOST_DAYS = 1e7


def in_tdb(mjd2000: float, scale: str) -> float:
    """Each day of the count has 86400 s of the clock, even one that ends in a leap second."""
    scale = SCALES[scale]
    if scale == "tdb" or not abs(mjd2000) < _MOST_DAYS:
        return mjd2000
    import erfa

    seconds = (_tai_minus_utc(mjd2000) if scale == "utc" else 0.0) + (0.0 if scale == "tt" else _TT_MINUS_TAI_S)
    at_the_geocentre = (0.0, 0.0, 0.0, 0.0)
    seconds += float(erfa.ufunc.dtdb(JD_OF_MJD2000, mjd2000 + seconds / DAY_S, *at_the_geocentre))
    return mjd2000 + seconds / DAY_S


def in_utc(mjd2000: float) -> float:
    """From TDB: the inverse of :func:`in_tdb`."""
    utc = mjd2000
    # The first pass may take the difference on the wrong side of a leap second.
    for _ in range(2):
        utc = mjd2000 - (in_tdb(utc, "utc") - utc)
    return utc


def leap_second_before(day: int) -> bool:
    return math.isclose(_tai_minus_utc(day) - _tai_minus_utc(day - 1), 1.0)


def _tai_minus_utc(mjd2000: float) -> float:
    import erfa

    *date, bad = erfa.ufunc.jd2cal(JD_OF_MJD2000, mjd2000)
    return 0.0 if bad else float(erfa.ufunc.dat(*date)[0])
