import datetime
import tomllib
from decimal import Decimal
from fractions import Fraction

import astropy.units as u
import numpy as np
import pint
import pytest
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

import pygmo_zoh as pz
from pygmo_zoh import InputError
from pygmo_zoh.definition.catalogue import path_of
from pygmo_zoh.definition.udp import recipe_of
from pygmo_zoh.parallel.limits import check_seconds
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
        (np.array([True]), "s", "must hold only numbers"),
        ([[1, 2], [3]], None, "must hold only numbers"),
        ({1, 2}, None, "must hold only numbers"),
        ("soon", "s", "must hold only numbers"),
        (10**400, "s", "must hold only numbers"),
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
        Time(["2030-01-01T00:00", "2030-01-01T12:00"], scale="tdb").tcb,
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


def unsolved(name, without=None):
    tables = tomllib.loads(path_of(name).read_text(encoding="utf-8"))
    udp = pz.define({key: table for key, table in tables.items() if key != without}, nseg=3)
    return pz.Solution(udp, np.mean(udp.get_bounds(), axis=0))


def test_sample_converts_if_the_problem_has_units_and_refuses_if_not():
    dated, scaled = unsolved("earth-mars"), unsolved("tops/twobody/P0", without="units")
    expected = dated.sample([1, 1.5]).position
    for times in HOURS.astype("m8[h]"), Q(HOURS, "hour"), HOURS * u.hour:
        np.testing.assert_allclose(dated.sample(times).position, expected, rtol=1e-14)
        with pytest.raises(InputError, match=r"times .* no unit to convert it to"):
            scaled.sample(times)
    with pytest.raises(InputError, match="masked"):
        dated.sample(np.ma.array([1, 2], mask=MASK))


@pytest.mark.parametrize("spoil", [lambda x: Q(x, "km"), lambda x: np.ma.masked_equal(x, x[0]), lambda x: x + 1e-20j])
def test_a_vector_has_no_unit_no_mask_and_no_imaginary_part(spoil):
    solution = unsolved("earth-mars")
    udp, state = solution.udp, np.array([1.0, 0, 0, 0, 1, 0, 1])
    for call in udp.fitness, udp.gradient, udp.batch_fitness, lambda x: pz.Solution(udp, x):
        with pytest.raises(InputError, match=r"no unit|masked|complex"):
            call(spoil(solution.x))
    with pytest.raises(InputError, match=r"state0 .*(no unit|masked|complex)"):
        pz.Leg(spoil(state), [0, 0, 1, 0], state, [0, 1], 0.5, pz.model("twobody", exhaust_velocity=1.0))


def test_a_count_of_ticks_is_no_count():
    with pytest.raises(InputError, match="nseg must be an integer"):
        pz.load("earth-mars", nseg=np.timedelta64(5, "ns"))


def registry_with_a_short_year():
    registry = pint.UnitRegistry(filename=None)
    registry.load_definitions(["second = [time]", "year = 360 * 86400 * second"])
    return registry


@pytest.mark.parametrize(
    "tof",
    [
        [360, 720] * u.day,
        [Q(360 * 6, "watch"), 720 * 24 * u.hour],
        registry_with_a_short_year().Quantity(np.array([1, 2]), "year"),
        Column([360, 720], unit="d"),
        TimeDelta([360, 720] * u.day),
        np.array([360, 720], dtype="m8[D]").astype("m8[ns]"),
    ],
)
def test_tables_in_python_take_durations_of_any_kind(tof):
    document = recipe_of(pz.load("earth-mars", tof=tof, nseg=3))[1]
    np.testing.assert_allclose(document.transfer.tof, [360 * 86400, 720 * 86400], rtol=1e-14)


@pytest.mark.parametrize(
    ("tof", "message"),
    [
        (np.ma.array([300, 400], mask=MASK), "masked"),
        (Masked([300, 400] * u.day, mask=MASK), "masked"),
        (Q(np.ma.array([300, 400], mask=MASK), "day"), "masked"),
        (MaskedColumn([300, 400], unit="d", mask=MASK), "masked"),
        (np.timedelta64(12, "M"), "no fixed length"),
        (300 * u.kg, "not a unit of time"),
    ],
)
def test_tables_in_python_refuse_what_has_no_meaning(tof, message):
    with pytest.raises(InputError, match=message):
        pz.load("earth-mars", tof=tof)


def test_tables_in_python_take_astropys_dates_and_compound_units():
    tables = tomllib.loads(path_of("earth-mars").read_text(encoding="utf-8"))
    tables["departure"]["epoch"] = Time("2020-01-01", scale="tdb").tcb
    tables["spacecraft"]["thrust"] = 30 * u.W / (u.km / u.s)
    document = recipe_of(pz.define(tables, nseg=3))[1]
    assert document.departure.epoch == pytest.approx((7305, 7305), abs=1e-10)
    assert document.spacecraft.thrust == pytest.approx(30e-6, rel=1e-14)


@pytest.mark.parametrize("budget", [datetime.timedelta(minutes=2), np.timedelta64(2, "m"), Q(2, "minute"), 2 * u.min])
def test_a_budget_is_converted_to_seconds(budget):
    assert check_seconds("budget", budget) == 120
