"""Ephemerides checked against themselves."""

import re

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.missions.cases import AU, layout_of, pk
from tests.missions.test_advice import DE, write_circles
from tests.missions.test_bad_input import refusal
from tests.missions.test_orbits_by_name import case

MARS = pk.planet(pk.udpla.jpl_lp("mars"))


def to_mars(body):
    return case("table-too-coarse") | {"arrival": {"body": body}}


def rows(step, position=1.0, velocity=1.0):
    sizes = np.repeat([position, velocity], 3) / 1e3
    return [[when, *np.ravel(MARS.eph(when)) * sizes] for when in np.arange(11400.0, 12000 + step, step)]


def cautions(tables):
    return layout_of(pz.define(tables, nseg=2)).mission.cautions


def test_a_coarse_table_is_cautioned_with_a_spacing_that_mends_it():
    (caution,) = pz.solve(pz.define(case("table-too-coarse")), starts=2).cautions
    step = float(re.search(r"too coarse.*a row every (\S+) d", caution)[1])
    mended = pz.solve(pz.define(to_mars({"table": rows(step)})), starts=4)
    exact = pz.solve(pz.define(to_mars("Mars")), starts=4)
    assert not mended.cautions and mended.final_mass == pytest.approx(exact.final_mass, abs=0.01)


@pytest.mark.parametrize("step", [60, 90, 120, 182])
def test_the_estimate_is_of_the_size_of_the_error(step):
    mission = layout_of(pz.define(to_mars({"table": rows(step)}), nseg=2)).mission
    table, dates = mission.stops[1].place.ephemeris, np.arange(11451.0, 11924.0)
    error = max(np.linalg.norm(table.locate(when)[:3] - np.array(MARS.eph(when)[0]) / 1e3) for when in dates)
    assert 0.5 < float(re.search(r"some (\S+) km", mission.cautions[0])[1]) / error < 5


def test_velocities_that_are_not_the_slope_are_cautioned():
    assert not cautions(to_mars({"table": rows(1)}))
    for velocity in 0.0, 1 / 1.609, -1.0:
        assert "differ from the slope" in cautions(to_mars({"table": rows(5, velocity=velocity)}))[0]


def test_a_table_in_km_per_day():
    assert "86400 times the slope of the positions" in refusal(case("table-in-km-per-day"))


@pytest.mark.parametrize(
    ("position", "velocity", "words"),
    [
        (1, 86400, "per day. Divide them by 86400"),
        (1, 1e3, "in m/s"),
        (1e3, 1, "positions are in m."),
        (1e3, 1e3, "in m and m/s"),
        (1 / AU, 1, "positions are in AU"),
        (1, 86400 / AU, "they are in AU/day"),
        (1 / AU, 86400 / AU, "in AU and AU/day"),
        (1 / AU, 1 / AU, "may be in AU"),
    ],
)
def test_wrong_units_are_named(position, velocity, words):
    assert words in refusal(to_mars({"table": rows(20, position, velocity)}))


def test_a_planet_of_ones_own_in_mixed_units():
    class Mixed:
        def eph(self, mjd2000):
            position, velocity = MARS.eph(mjd2000)
            return [position, [part / 1e3 for part in velocity]]

    assert "0.001 times the slope" in refusal(to_mars(Mixed()))


def test_a_kernel_that_lacks_a_body_lists_those_it_has(tmp_path, spice):
    tables = case("kernel-lacks-body")
    body = tables["arrival"]["body"]
    body["kernel"] = write_circles(tmp_path / "de440.bsp", [*DE, (20000433, 10, 1.4 * AU, 25)])
    for name, mend in ("Mars", "Mars barycenter"), ("Eros", "20000433"):
        body["name"] = name
        assert re.search(f'hold no .{name}., but .*"Moon".*Write name = "{mend}"', refusal(tables))
        body["name"] = mend
        assert pz.define(tables, nseg=2).nseg == 2


def test_a_table_is_judged_on_the_rows_that_can_be_reached():
    # Most of its rows come years after the mission, and have their velocities in m/s.
    later = [[when, *np.ravel(MARS.eph(when)) / np.repeat([1e3, 1.0], 3)] for when in np.arange(13000.0, 15000, 5)]
    sound = [[when, *np.ravel(MARS.eph(when)) / 1e3] for when in np.arange(11400.0, 13000, 5)]
    assert not cautions(to_mars({"table": sound + later}))
    assert "in m/s" in refusal(to_mars({"table": rows(2, velocity=1e3) + sound[-20:]}))
