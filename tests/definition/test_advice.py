"""Advice about units, tested by taking it."""

import re
import tomllib

import pytest

import pygmo_zoh as pz
from pygmo_zoh.definition.udp import recipe_of
from tests.custom.problems import cart

from .test_files import CLEAN


def changed(table, key, value, tables=None):
    tables = tables or tomllib.loads(CLEAN)
    return tables | {table: tables.get(table, {}) | {key: value}}


def advice(tables):
    with pytest.raises(pz.InputError) as refusal:
        pz.define(tables)
    return str(refusal.value)


def number_in(message):
    return float(re.search(r"write (\S+)\.$", message)[1])


def document(tables):
    return recipe_of(pz.define(tables))[1]


def test_an_acceleration_is_given_as_the_lightness_it_amounts_to():
    sail = changed("dynamics", "model", "ss") | {"spacecraft": {"lightness": "1 mm/s^2"}}
    mended = document(changed("spacecraft", "lightness", number_in(advice(sail)), sail))
    # The Sun's pull at 1 AU is 5.930084 mm/s^2.
    assert mended.spacecraft.lightness == pytest.approx(1 / 5.930084, rel=1e-6)


@pytest.mark.parametrize(
    ("key", "typed", "meant"), [("length_km", "1 AU", 149597870.7), ("time_s", "2 d", 172800), ("mass_kg", "3 t", 3000)]
)
def test_a_key_with_its_own_unit_is_given_the_converted_number(key, typed, meant):
    tables = changed("units", key, typed, tomllib.loads(CLEAN) | {"units": {"length_km": 1, "time_s": 1}})
    mended = document(changed("units", key, number_in(advice(tables)), tables))
    assert getattr(mended.units, key) == pytest.approx(meant, rel=1e-14)


def test_a_custom_state_is_given_in_the_units_of_the_formulas():
    meant = number_in(advice(cart([0, 0], ["500 m", 0], 1)))
    assert document(cart([0, 0], [meant, 0], 1)).arrival.state == [0.5, 0]


def test_a_bare_number_is_offered_each_likely_unit():
    offers = re.findall('"(.+?)"', advice(changed("spacecraft", "thrust", 600)))
    thrusts = [document(changed("spacecraft", "thrust", offer)).spacecraft.thrust for offer in offers]
    assert thrusts == pytest.approx([0.6, 0.6e-3])


@pytest.mark.parametrize("typed", ["2 d-3", "2 D-3"])
def test_an_exponent_or_a_power_of_days(typed):
    offers = re.findall('"(.+?)"', advice(changed("dynamics", "parameters", {"k": typed})))
    values = [document(changed("dynamics", "parameters", {"k": offer})).dynamics.parameters["k"] for offer in offers]
    assert values == pytest.approx([2e-3, 2 / 86400**3], rel=1e-14, abs=0)


def test_days_stay_days():
    typed = {"rate": "2 d-1", "span": "2d", "mu_earth": "3.986D5 km3/s2"}
    read = document(changed("dynamics", "parameters", typed)).dynamics.parameters
    assert read == pytest.approx({"rate": 2 / 86400, "span": 172800, "mu_earth": 398600})
    assert "transfer.tof" in advice(changed("transfer", "tof", "1d2h"))


@pytest.mark.parametrize(
    ("key", "typed", "words"),
    [("duty_cycle", "20 h", "share of the time"), ("thrust", "1 mm/s^2", "Multiply it by the mass")],
)
def test_a_unit_that_cannot_be_converted_is_not_just_dropped(key, typed, words):
    assert words in advice(changed("spacecraft", key, typed))
