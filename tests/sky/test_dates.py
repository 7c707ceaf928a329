"""Dates as they are pasted, against the calendar, Skyfield and SPICE."""

import datetime
import re

import numpy as np
import pytest
import spiceypy
from skyfield.api import load

from pygmo_zoh.sky.dates import doubt_about, iso_date, read_date, write_date

pytestmark = pytest.mark.filterwarnings("error")

MIDNIGHT = (datetime.date(2030, 12, 27) - datetime.date(2000, 1, 1)).days
SPELLINGS = {
    0.0: "2030-12-27|2030-Dec-27|27 Dec 2030|27-DEC-2030|December 27th, 2030|2030/12/27|2030-361|20301227|27DEC2030|"
    "JD 2462862.5 TDB|JD2462862.5|JDTDB 2462862.5|2462862.5 JD|2462862.5 JD (TDB)|MJD 62862|MJD2000 1.1318D4|"
    "2462862.500000000 = A.D. 2030-Dec-27 00:00:00.0000 TDB|\ufeff2030\u221212\u221227\u00a0 TDB",
    0.5: "27 Dec 2030 12:00:00.000|2030-12-27T12|2030-12-27t1200|2030-361T12:00:00|2030-361 // 12:00|2030:361:12:00:00|"
    "A.D. 2030-Dec-27 12:00:00.0000 (TDB)|20301227T120000|2030-12-27\t12:00|Dec 27, 2030, 12:00",
    0.1234: "2030-12-27.1234|2030 Dec. 27.1234|2030 12 27.1234|2030-Dec-27.1234|2030-361.1234|20301227.1234",
}


def seconds_from(time, value):
    """From one of Skyfield's times."""
    return (read_date(value) - (time.whole - 2451544.5) - time.tdb_fraction) * 86400


@pytest.mark.parametrize("fraction", SPELLINGS)
def test_each_spelling_is_the_same_instant(fraction):
    for text in SPELLINGS[fraction].split("|"):
        assert read_date(text) == MIDNIGHT + fraction, text


@pytest.mark.parametrize("text", ["2030-Dec-27 01:02:03.5", "3 Feb 1987 4:05", "2032-366T23:59", "Sept 1, 2040"])
def test_spice_reads_the_same(text):
    assert read_date(text) == pytest.approx(0.5 + spiceypy.tparse(text.replace("Sept", "Sep"))[0] / 86400, abs=1e-10)


def test_time_scales_agree_with_skyfield():
    times, zone = load.timescale(), datetime.timezone(datetime.timedelta(hours=-5))
    for time, values in (
        (times.utc(2030, 4, 3, 12), ["2030-04-03T12:00Z", "3 Apr 2030 12:00 UTC", "2030-04-03T07:00-05:00"]),
        (times.utc(2030, 4, 3, 12), ["JD 2462595.0 UTC", datetime.datetime(2030, 4, 3, 7, tzinfo=zone)]),
        (times.tt(2030, 4, 3, 12), ["2030 Apr. 3.5 TT", "JDTT 2462595"]),
        (times.tai(2030, 4, 3, 12), ["2030-04-03 12:00 TAI"]),
        (times.tdb(2030, 4, 3, 12), [datetime.datetime(2030, 4, 3, 12)]),
        (times.utc(1985, 1, 1), ["1985-01-01Z"]),
        (times.utc(2016, 12, 31, 23, 59, 59), ["2016-12-31T23:59:59Z"]),
        (times.utc(2016, 12, 31, 23, 59, 60.5), ["2016-12-31T23:59:60.5Z", "2017-01-01T00:59:60.5+01:00"]),
        (times.utc(2017, 1, 1), ["2017-01-01T00:00Z"]),
    ):
        for value in values:
            assert abs(seconds_from(time, value)) < 5e-5, value


@pytest.mark.parametrize(("year", "seconds"), [(1900, 32.184), (1965, 35.724), (2200, 69.184), (9999, 69.184)])
def test_utc_beyond_the_leap_seconds_is_as_the_manual_says(year, seconds):
    assert (read_date(f"{year}-01-01 UTC") - read_date(f"{year}-01-01")) * 86400 == pytest.approx(seconds, abs=3e-3)


@pytest.mark.parametrize(
    ("text", "cause", "mended"),
    [
        ("03/04/2030", "ambiguous", ["2030-04-03", "2030-03-04"]),
        ("27.12.2030", "year first", ["2030-12-27"]),
        ("MJD 2462862.5", "a JD labelled MJD", ["2030-12-27"]),
        ("MJD2000 2462862.5", "a JD labelled MJD2000", ["2030-12-27"]),
        ("JD 62862", "an MJD labelled JD", ["2030-12-27"]),
        (2462862.5, "does not say what it counts from", ["2030-12-27"]),
        ("27-Dec-30", "four digits", None),
        ("2030-366", "days 1 to 365", None),
        ("2030-02-30", "day", None),
        ("27 Dez 2030", "no month", None),
        ("2030-12-27T23:59:60Z", "leap second", None),
        ("2016-12-31T23:59:60", "leap second", None),
        ("2030-12-27 12:00 EST", "EST is not a time scale", None),
        ("2030-12-27 1:00 PM", "24-hour", None),
        ("2030-12-27T12:00Z TDB", "time scale", None),
        ("JDTT 2462862.5 UTC", "two time scales", None),
        ("2462863.5 = A.D. 2030-Dec-27 00:00 TDB", "differ", None),
        ("2030-12-27T12.5", "not a date", None),
        ("2030-12-27.5 12:00", "not a date", None),
        ("JD 1e400 UTC", "years 1 to 9999", None),
        ("1" * 10_000, "200 characters", None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_gives_the_cause_and_a_mend_that_works(text, cause, mended):
    with pytest.raises(ValueError, match=cause) as refusal:
        read_date(text)
    offered = [iso_date(read_date(mend))[:10] for mend in re.findall('"(.+?)"', str(refusal.value))]
    assert mended in (None, offered)


def test_a_count_from_another_origin_is_doubted():
    for text, meant in ("MJD 25562.5", "2011-01-01T00:00:00"), ("MJD2000 62862", "2030-12-27T00:00:00"):
        assert iso_date(read_date(re.search('write "(.+?)"', doubt_about(text))[1])) == meant
    assert not any(map(doubt_about, ["MJD 62862", "MJD2000 11318", "MJD2000 -3000", "JD 2425563", "1928-11-12"]))


def test_stored_dates_keep_their_bits():
    for date in [*np.random.default_rng(0).uniform(-7e5, 2.9e6, 200).tolist(), 2404018.5, 1e-7]:
        assert read_date(write_date(date), stored=True) == date
