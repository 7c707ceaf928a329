"""Each mistake in a mission gets one line that names its key and the mend."""

import copy
import re

import pytest

import pygmo_zoh as pz
from tests.missions.cases import ENGINE, LAUNCHERS, SOLAR, body, date, days, keplerian, pk, tour
from tests.missions.planets import write_kernel

NEAR = body("Near")
LAUNCHED = {"thrust": ENGINE["thrust"], "isp": ENGINE["isp"]}
ORBIT = {"mee": ["1.2 AU", 0.05, 0.02, 0.01, 0.02, 1.0]}
ROW = [11000, 1.5e8, 0, 0, 0, 30, 0]


class Flat:
    def eph(self, mjd2000):
        return [[1e11, 0.0], [0.0, 3e4]]


def solar(**changes):
    return {"mass": "1000 kg", "solar": SOLAR | changes}


def launched(**launcher):
    return LAUNCHED | {"launcher": launcher}


# The key to set in the tour, its value, and a pattern for the message.
MISTAKES = [
    ("arrival.body", "Marz", r"arrival.body: 'Marz' is not one of the eight.*'mars'"),
    ("arrival.body", "Ceres", r"arrival.body: .*give a file from JPL.*its elements"),
    ("arrival.body", 4, r"arrival.body: expected"),
    ("arrival.body", Flat, r"arrival.body: expected"),
    ("arrival.body", Flat(), r"arrival.body: .*ephemeris"),
    ("arrival.body", {"planet": "Mars"}, r"arrival.body.planet: expected a pykep planet"),
    ("arrival.body", {"name": "Mars", "ephemeris": "de440"}, r"arrival.body.ephemeris: .*'jpl_lp' or 'vsop2013'"),
    ("arrival.body", {"ephemeris": "vsop2013"}, r"arrival.body: .*Add name"),
    ("arrival.body", {"name": "Mars", "epoch": date(0)}, r"arrival.body: .*Remove epoch"),
    ("arrival.body", {"name": "Eros", "kernel": "nowhere.bsp"}, r"arrival.body.kernel.*there is no file"),
    ("arrival.body", {"name": "Eros", "kernel": []}, r"arrival.body.kernel: "),
    ("arrival.body", NEAR | {"epoch": None}, r"arrival.body: .*Add epoch"),
    ("arrival.body", NEAR | {"ephemeris": "jpl_lp"}, r"arrival.body: give exactly one"),
    ("arrival.body", NEAR | {"elements": ["1 AU", 1.2, 0, 0, 0, 0]}, r"arrival.body.elements: these are no orbit"),
    ("arrival.body", NEAR | {"elements": ["1 AU", 0.1]}, r"arrival.body.elements: expected a list of 6"),
    ("arrival.body", NEAR | {"mu": "-1 km^3/s^2"}, r"arrival.body.mu: "),
    ("arrival.body", {"state": ["0 km"] * 3 + ["1 km/s"] * 3, "epoch": date(0)}, r"arrival.body.state: is at the cen"),
    ("arrival.body", {"table": [ROW]}, r"arrival.body.table: .*at least 2"),
    ("arrival.body", {"table": [ROW, ROW]}, r"arrival.body.table: .*in order of date"),
    ("arrival.body", {"table": [ROW, ROW[:4]]}, r"arrival.body.table: each row must be"),
    ("arrival.body", pk.udpla.keplerian(pk.epoch(0), [7e6, 0, 0, 0, 0, 0], 4e14), r"arrival.body: .*central body"),
    ("arrival.state", ["1 AU", "0 AU", "0 AU", "0 km/s", "30 km/s", "0 km/s"], r"arrival: give exactly one"),
    ("arrival.free_phase", True, r"arrival: .*Remove free_phase"),
    ("arrival.flypast", "yes", r"arrival.flypast: must be a valid boolean"),
    ("arrival.epoch", [date(100), date(200)], r"arrival: its window cannot be reached"),
    ("arrival", {"body": NEAR, "epoch": date(900), "time": "800 d"}, r"arrival: epoch and time both"),
    ("arrival.stay", "10 d", r"arrival: unknown key 'stay'"),
    ("arrival", ORBIT | {"free_phase": True, "state_time": "0 d"}, r"arrival: .*Remove state_time"),
    ("arrival", {"mee": ["1 AU", 1.5, 0, 0, 0, 0], "free_phase": True}, r"arrival.free_phase: needs a closed orbit"),
    ("departure.epoch", None, r"departure.epoch: is missing"),
    ("departure.epoch", 11000, r"departure.epoch: .*ambiguous"),
    ("departure.epoch", "2031-02-30", r"departure.epoch: .*not a date"),
    ("departure.epoch", [date(9), date(0)], r"departure.epoch: .*reversed"),
    ("departure.time", days(0, 9), r"departure: .*Remove time"),
    ("departure.flypast", True, r"departure: unknown key 'flypast'"),
    ("departure.excess_speed", "-1 km/s", r"departure.excess_speed: "),
    ("departure.excess_speed", "9 km^2/s^2", r"departure.excess_speed: .*not a unit of speed"),
    ("departure.excess_speed", ["2 km/s", "1 km/s"], r"departure.excess_speed: .*reversed"),
    ("departure.coast", "-1 d", r"departure.coast: "),
    ("departure.coast", "395 d", r"leg\[1\].tof: the forced coasts fill"),
    ("encounter.0.least_radius", "300 km", r"encounter\[1\].least_radius: is inside the body"),
    ("encounter.0.body", NEAR | {"mu": None}, r"encounter\[1\].body: .*Add mu"),
    ("encounter.0", {"body": NEAR | {"safe_radius": "300 km"}}, r"encounter\[1\].body.safe_radius: is inside the body"),
    ("encounter.0", {"body": NEAR | {"radius": None}}, r"encounter\[1\]: .*Add least_radius"),
    ("encounter.0", ORBIT, r"encounter\[1\]: a fly-by needs a body"),
    ("encounter.1.least_radius", "7000 km", r"encounter\[2\]: .*Remove least_radius"),
    ("encounter.1.stay", "-3 d", r"encounter\[2\].stay: "),
    ("encounter", {"body": "Mars"}, r"encounter: .*list"),
    ("encounter", [{"body": "Mars"}] * 50, r"encounter: .*at most 49"),
    ("leg", [{"tof": "300 d"}], r"leg: there are 3 legs but 1"),
    ("leg.1.nseg", 0, r"leg\[2\].nseg: "),
    ("transfer.tof", "100 d", r"transfer.tof: the legs and stays take from 620 to 1460"),
    ("transfer.objective", "fuel", r"transfer.objective: "),
    ("dynamics.frame", "galactic", r"dynamics.frame: .*'ECLIPJ2000' or 'J2000'"),
    ("dynamics.mu", "398600 km^3/s^2", r"dynamics.mu: is 3.986e\+05 .*sun, has 1.3271e\+11"),
    ("arrival.body", NEAR | {"elements": ["1 AU", 0.1, 5.1, 0, 0, 0]}, r"arrival.body.elements: .*in radians"),
    ("spacecraft.dry_mass", "1 kg", r"spacecraft: unknown key 'dry_mass'.*'least_mass'"),
    ("constraint", [{"path": "r", "least": 0.7}], r"constraint\[1\].least: 0.7 has no unit"),
    ("constraint", [{"ends": "final.m", "most": "9 km"}], r"constraint\[1\].most: 'km' is not a unit of mass"),
    ("spacecraft.duty_cycle", 95, r"spacecraft.duty_cycle: .*1"),
    ("spacecraft.duty_cycle", 0, r"spacecraft.duty_cycle: .*0"),
    ("spacecraft.solar", SOLAR, r"spacecraft: .*Remove thrust and isp"),
    ("spacecraft.launcher", LAUNCHERS["table"], r"spacecraft: give exactly one of mass, launcher"),
    ("spacecraft", solar(max_power=None), r"spacecraft.solar.max_power: "),
    ("spacecraft", solar(power_at_1au="8 N"), r"spacecraft.solar.power_at_1au: .*not a unit of power"),
    ("spacecraft", solar(min_power="7 kW"), r"spacecraft.solar: min_power must be below"),
    ("spacecraft", solar(flow_mg_s=None), r"spacecraft.solar: .*Add flow_mg_s"),
    ("spacecraft", solar(thrust_mN=[-200, 50]), r"spacecraft.solar.thrust_mN: is not positive"),
    ("spacecraft", solar(smoothing=0), r"spacecraft.solar.smoothing: "),
    ("spacecraft", launched(), r"spacecraft.launcher: give exactly one"),
    ("spacecraft", launched(name="atlas55"), r"spacecraft.launcher.name: .*Did you mean 'atlas551'"),
    ("spacecraft", launched(name="falcon9", declination="5 deg"), r"spacecraft.launcher: .*Remove declination"),
    ("spacecraft", launched(name="soyuzf", declination=28.5), r"spacecraft.launcher.declination: .*deg"),
    ("spacecraft", launched(mass_kg=[900, 800]), r"spacecraft.launcher: c3_km2_s2 must rise"),
    ("spacecraft", launched(mass_kg=[900, 800], c3_km2_s2=[0, 1]), r"spacecraft.launcher: the table covers"),
    ("spacecraft", launched(polynomial_kg=[900, -400]), r"spacecraft.launcher: it lifts nothing.*from 0.5 to 1.49"),
]


def refusal(tables):
    with pytest.raises(pz.InputError) as caught:
        pz.define(tables)
    message = str(caught.value)
    assert "\n" not in message
    assert len(message) < 600
    return message


@pytest.mark.parametrize(("key", "value", "pattern"), MISTAKES, ids=[key for key, _, _ in MISTAKES])
def test_mistakes(key, value, pattern):
    table = tables = copy.deepcopy(tour())
    *path, last = (int(part) if part.isdigit() else part for part in key.split("."))
    for part in path:
        table = table[part]
    table[last] = value
    assert re.match(pattern, refusal(tables))


@pytest.mark.parametrize(
    ("mu", "p", "pattern"),
    [
        ("3.986e14 km^3/s^2", "7000 km", r"dynamics.mu: is 3.986e\+14 .*earth, has 3.986e\+05"),
        ("3.986e14 m^3/s^2", "600 km", r"departure: is inside earth, 600 km .*not the surface"),
    ],
)
def test_figures_that_do_not_fit_the_named_centre(mu, p, pattern):
    tables = {
        "dynamics": {"model": "mee", "centre": "Earth", "mu": mu},
        "spacecraft": ENGINE,
        "departure": {"mee": [p, 0, 0, 0, 0, 0]},
        "arrival": {"mee": ["9000 km", 0, 0, 0, 0, 60]},
        "transfer": {"tof": "1 d"},
    }
    assert re.match(pattern, refusal(tables))


def test_a_launcher_needs_an_excess_speed():
    tables = tour(spacecraft=launched(**LAUNCHERS["table"]))
    del tables["departure"]["excess_speed"]
    assert re.match(r"spacecraft.launcher: needs .*departure.excess_speed", refusal(tables))


def test_solar_power_and_named_planets_need_the_sun_at_the_centre():
    tables = tour(spacecraft=solar(), dynamics={"model": "twobody", "centre": "earth", "mu": "398600 km^3/s^2"})
    assert refusal(tables).startswith("spacecraft.solar: needs the Sun at the centre")
    tables["arrival"]["body"] = "Mars"
    assert refusal(tables).startswith("arrival.body: its ephemeris is about the Sun")


def test_solar_power_is_refused_about_an_unnamed_earth():
    tables = {
        "dynamics": {"model": "mee", "mu": "398600 km^3/s^2"},
        "spacecraft": solar(),
        "departure": {"mee": ["7000 km", 0, 0, 0, 0, 0]},
        "arrival": {"mee": ["7100 km", 0, 0, 0, 0, 20]},
        "transfer": {"tof": "5 h"},
    }
    assert refusal(tables).startswith("spacecraft.solar: needs the Sun at the centre, and dynamics.mu is not")


def test_kernels_that_do_not_serve(tmp_path, spice):
    good, tables = write_kernel(tmp_path / "good.bsp", keplerian("Last")), tour()
    (tmp_path / "cut.bsp").write_bytes((tmp_path / "good.bsp").read_bytes()[:1500])
    (tmp_path / "page.bsp").write_text("<html>Not found</html>")
    for name, kernel in (
        ("Vesta", good),
        ("Eroz", good),
        ("Eros", tmp_path / "cut.bsp"),
        ("Eros", tmp_path / "page.bsp"),
    ):
        tables["arrival"]["body"] = {"name": name, "kernel": kernel}
        assert re.match(r"arrival.body.*(ephemeris|SPK)", refusal(tables))
    tables["arrival"]["body"] = {"name": "Eros", "kernel": good}
    assert pz.define(tables, nseg=2).nseg == 6


def test_moving_ends_is_for_fixed_problems():
    with pytest.raises(pz.InputError, match="moving_ends: this problem's ends already move"):
        pz.load("earth-mars-window", moving_ends=True)
    windowed = tour() | {"departure": ORBIT | {"epoch": [date(0), date(50)]}, "arrival": ORBIT}
    del windowed["encounter"], windowed["leg"]
    with pytest.raises(pz.InputError, match=r"moving_ends: .* or have a window"):
        pz.define(windowed, moving_ends=True)
