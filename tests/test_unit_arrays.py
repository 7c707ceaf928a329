import datetime
from decimal import Decimal
from fractions import Fraction

import astropy.units as u
import numpy as np
import pint
import pytest
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from pygmo_zoh import InputError
from pygmo_zoh.sky.dates import read_date
from pygmo_zoh.unit_arrays import read_array, read_dates, read_number, read_states

REGISTRY = pint.UnitRegistry()
REGISTRY.define("watch = 4 hour")
Q = REGISTRY.Quantity
HOURS = np.array([24, 36])
MASK = [False, True]


@pytest.mark.parametrize(
    "values",
    [
        [1, 1.5],
        [Fraction(1), Decimal("1.5")],
        np.array([1, 1.5], dtype=complex),
        np.ma.array([1, 1.5]),
        *(HOURS.astype("m8[h]").astype(f"m8[{resolution}]") for resolution in ("h", "12h", "m", "s", "ms", "us", "ns")),
        [np.timedelta64(1, "D"), np.timedelta64(36 * 3600 * 10**12, "ps")],
        [datetime.timedelta(days=1), datetime.timedelta(hours=36)],
        np.array([datetime.timedelta(days=1), datetime.timedelta(hours=36)]),
        Q(HOURS, "hour"),
        Q(HOURS.astype(np.float32), "hour"),
        Q(HOURS / 4, "watch"),
        (Q(24, "hour"), 129600 * u.s),
        HOURS * u.hour,
        Column(HOURS, unit="h"),
        np.ma.array(HOURS * u.hour),
        TimeDelta(HOURS * u.hour),
    ],
)
def test_a_duration_of_any_kind_is_converted(values):
    np.testing.assert_allclose(read_array("times", values, "day"), [1, 1.5], rtol=1e-15)
    if not isinstance(values, np.ndarray | list):
        np.testing.assert_allclose(read_array("times", values, "s"), [86400, 129600], rtol=1e-15)


@pytest.mark.parametrize(
    "values",
    [
        np.ma.array([1.0, 7.0], mask=MASK),
        np.ma.array([1.0, "n/a"], mask=MASK, dtype=object),
        np.ma.array(HOURS.astype("m8[h]"), mask=MASK),
        np.array([24, "NaT"], dtype="m8[h]"),
        [1.0, np.ma.masked],
        [1.0, None],
        Q(np.ma.array(HOURS, mask=MASK), "hour"),
        np.ma.array(HOURS * u.hour, mask=MASK),
        Masked(HOURS * u.hour, mask=MASK),
        MaskedColumn(HOURS, unit="h", mask=MASK),
    ],
)
def test_a_masked_entry_is_never_read(values):
    np.testing.assert_allclose(read_array("times", values, "day", masked_as_nan=True), [1, np.nan], rtol=1e-15)
    with pytest.raises(InputError, match="times has masked or missing entries"):
        read_array("times", values, "day")


@pytest.mark.parametrize(
    ("values", "unit", "message"),
    [
        (Q(1, "kg"), "day", "is in kilogram.*in days"),
        ([1 * u.km], "s", "is in km"),
        (Q(1, ""), "kg", "dimensionless"),
        (np.timedelta64(1, "D"), "kg", "is a duration"),
        (np.timedelta64(1, "M"), "day", "no fixed length"),
        (np.timedelta64(1, "Y"), "day", "no fixed length"),
        (np.datetime64("2030-01-01"), "day", "Subtract the date"),
        ([datetime.date(2030, 1, 1)], "day", "Subtract the date"),
        (Time("2030-01-01", scale="tdb"), "day", "Subtract the date"),
        (Q(1, "hour"), None, "no unit to convert it to"),
        ([1, 5 * u.deg], None, "no unit to convert it to"),
        (datetime.timedelta(1), None, "no unit to convert it to"),
        (np.array([1 + 1e-30j]), None, "complex"),
        ([1j], "s", "complex"),
        (np.array([True]), "s", "must be a number"),
        ([[1, 2], [3]], None, "rows of equal length"),
        ({1, 2}, None, "must be a number"),
        ("soon", "s", "must be a number"),
        (10**400, "s", "must be a number"),
    ],
)
def test_what_has_no_meaning_is_refused(values, unit, message):
    with pytest.raises(InputError, match=message):
        read_array("values", values, unit)


def test_an_array_with_a_unit_of_another_library_is_refused():
    class Labelled(np.ndarray):
        units = "hours"

    with pytest.raises(InputError, match="labelled with the unit hours"):
        read_array("times", HOURS.view(Labelled), "day")


def test_bare_numbers_may_be_flags_or_dimensionless():
    assert read_array("x", [True, Q(2.0, ""), 3 * u.one, "4"], None).tolist() == [1, 2, 3, 4]


def test_a_broadcast_array_is_not_spread_out():
    huge = np.broadcast_to(HOURS.astype("m8[h]"), (10**12, 2))
    assert read_array("tof", huge, "day")[-1].tolist() == [1, 1.5]


def test_one_number_is_converted_and_the_rest_is_left():
    assert read_number("budget", Q(2, "minute"), "s") == read_number("budget", np.timedelta64(2, "m"), "s") == 120
    assert read_number("budget", "soon", "s") == "soon"


@pytest.mark.parametrize(
    "dates",
    [
        [10958, 10958.5],
        Q(np.array([10958, 10958.5]) * 24, "hour"),
        np.array(["2030-01-01T00", "2030-01-01T12"], dtype="M8[ns]"),
        [np.datetime64("2030"), np.datetime64("2030-01-01T12")],
        np.array(["2030-01-01", "MJD2000 10958.5"]),
        [datetime.date(2030, 1, 1), datetime.datetime(2030, 1, 1, 12)],
        Time(["2030-01-01T00:00", "2030-01-01T12:00"], scale="tdb").tt,
    ],
)
def test_dates_of_any_kind(dates):
    np.testing.assert_allclose(read_dates("mjd2000", dates, read_date), [10958, 10958.5], rtol=0, atol=1e-11)


def test_a_state_has_two_units():
    position, velocity = np.array([1.0, 2, 3]), np.array([4.0, 5, 6])
    state = [Q(position, "km"), velocity * u.km / u.s]
    expected = [1e3, 2e3, 3e3, 4e3, 5e3, 6e3]
    assert read_states("departure", state).tolist() == expected
    assert read_states("departure", [[*state[0], *state[1]]] * 2).tolist() == [expected] * 2
    for wrong in state[::-1], Q(np.ones(6), "km"):
        with pytest.raises(InputError, match="three lengths and then three speeds"):
            read_states("departure", wrong)
