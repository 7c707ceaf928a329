"""The problems of files, built in Python."""

import copy
import datetime
import json
import tomllib
import types

import numpy as np
import pint
import pytest

import pygmo_zoh as pz
from pygmo_zoh.definition.catalogue import path_of
from pygmo_zoh.definition.udp import recipe_of
from pygmo_zoh.definition.validation import validate


def tables_of(name):
    return tomllib.loads(path_of(name).read_text(encoding="utf-8"))


def dumped(udp):
    return recipe_of(udp)[1].model_dump(mode="json", exclude_none=True)


def assert_alike(ours, theirs):
    np.testing.assert_allclose(ours.get_bounds(), theirs.get_bounds(), rtol=1e-13)
    x = np.average(theirs.get_bounds(), axis=0, weights=(0.4, 0.6))
    np.testing.assert_allclose(ours.fitness(x), theirs.fitness(x), atol=1e-10)


@pytest.mark.parametrize("name", pz.catalogue())
def test_tables_files_and_saved_problems_are_exactly_the_same(name):
    tables, from_file = tables_of(name), pz.load(name)
    assert dumped(pz.define(tables)) == dumped(from_file)
    assert tables == tables_of(name)
    again = pz.UDP(name, validate(json.loads(json.dumps(dumped(from_file)))), {})
    assert dumped(again) == dumped(from_file)
    np.testing.assert_array_equal(again.get_bounds(), from_file.get_bounds())


def test_arrays_tuples_and_numpy_scalars():
    tables = tables_of("tops/cr3bp/P1")
    tables["departure"]["state"] = np.array(tables["departure"]["state"])
    tables["arrival"]["state"] = tuple(tables["arrival"]["state"])
    tables["spacecraft"] = types.MappingProxyType(tables["spacecraft"] | {"mass": np.float32(1)})
    tables["dynamics"] = {"model": np.str_("cr3bp"), "mu": np.array(tables["dynamics"]["mu"])}
    tables["transfer"] = {"tof": np.array([2, 15]), "nseg": np.int64(7)}
    assert_alike(pz.define(tables), pz.load("tops/cr3bp/P1", nseg=7))


@pytest.fixture(scope="module")
def units():
    return pint.UnitRegistry()


@pytest.mark.parametrize(
    ("window", "coast"),
    [
        ((datetime.date(2030, 6, 1), datetime.datetime(2031, 9, 1)), datetime.timedelta(days=30)),
        (np.array(["2030-06-01", "2031-09-01"], dtype="datetime64[ns]"), np.timedelta64(30, "D")),
    ],
)
def test_pint_quantities_and_dates(units, window, coast):
    tables = tables_of("earth-mars-window")
    tables["spacecraft"] |= {"thrust": 250 * units.mN, "isp": 3000 * units.s, "duty_cycle": units.Quantity(0.95)}
    tables["departure"] |= {"epoch": window, "coast": coast, "excess_speed": 5000 * units.m / units.s}
    tables["transfer"]["tof"] = np.array([200, 700]) * units.day
    assert_alike(pz.define(tables), pz.load("earth-mars-window"))


def test_the_callers_tables_are_neither_changed_nor_kept():
    tables = tables_of("tops/twobody/P0")
    before = copy.deepcopy(tables)
    udp = pz.define(tables, tof=(9, 12), moving_ends=True, nseg=3)
    assert tables == before
    document = dumped(udp)
    tables["departure"]["state"][0] = 5.0
    assert dumped(udp) == document


ENDLESS = []
ENDLESS.append(ENDLESS)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({1, 2, 3, 4, 5, 6}, "a set has no order"),
        (np.ones((6, 1)), "value 1: expected a number"),
        (np.full(6, np.nan), "value 1: nan is not a finite number"),
        (np.ones(6) * 1j, "value 1: expected a number"),
        (ENDLESS, "is nested more than 20 deep"),
    ],
)
def test_a_fault_names_its_key(state, message):
    with pytest.raises(pz.InputError, match=f"^departure.state: {message}"):
        pz.define(tables_of("tops/twobody/P0") | {"departure": {"state": state}})
