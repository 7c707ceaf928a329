"""Problems that would be solved and verified, and yet be wrong; and sound ones that must not be refused.

Each piece of advice is tested by taking it.
"""

import pickle
import re
import tomllib

import erfa
import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.preamble import preamble
from pygmo_zoh.definition.udp import recipe_of
from pygmo_zoh.definition.validation import validate
from tests.missions.cases import SOLAR, body, date, layout_of, transfer
from tests.results.tours import solution_of, tour_tables
from tests.support.tops import ROOT

from .test_advice import advice


def case(name):
    return tomllib.loads((ROOT / f"tests/cases/trust/{name}.toml").read_text())


def cautions(tables, **options):
    return list(layout_of(pz.define(tables, **options)).mission.cautions)


def solar(**keys):
    return transfer(spacecraft={"mass": "1000 kg", "solar": SOLAR | keys})


def test_a_jet_with_more_power_than_is_put_in_is_refused():
    assert "exceeds the power put in" in advice(case("engine-over-100-percent"))
    backwards = {key: SOLAR[key][::-1] for key in ("thrust_mN", "flow_mg_s")}
    assert "lowest order first" in advice(solar(thrust_mN=backwards["thrust_mN"]))


def test_the_table_fitted_as_advised_is_an_engine_and_is_shown():
    tables = case("engine-over-100-percent")
    engine, powers = tables["spacecraft"]["solar"], [2.7, 6.8, 9.0, 11.0, 12.5, 13.1]
    for key in "thrust_mN", "flow_mg_s":
        engine[key] = np.polynomial.polynomial.polyfit(powers, engine[key], 2).tolist()
    assert not cautions(tables)
    shown = re.search(r"thrust (\S+) N, specific impulse (\S+) s, at its full 13.1 kW", preamble(pz.define(tables)))
    assert np.array(shown.groups(), float) == pytest.approx([0.6303, 630.3 / 22.19 / 9.80665e-3], rel=0.05)


def test_such_an_engine_that_was_stored_opens_with_a_caution(tmp_path):
    udp = pz.UDP("stored", validate(case("engine-over-100-percent"), stored=True), {"nseg": 2})
    pz.Solution(udp, udp.random_start(0)).save(tmp_path / "run.json")
    for opened in pz.Solution.load(tmp_path / "run.json").udp, pickle.loads(pickle.dumps(udp)):
        assert ["exceeds the power" in each for each in layout_of(opened).mission.cautions] == [True]


def test_a_fit_that_fails_at_low_power_is_told_where_to_stop():
    low = {"thrust_mN": [90.0, 30.0], "flow_mg_s": [2.0, 1.4], "min_power": "0 kW"}
    (caution,) = cautions(solar(**low))
    assert not cautions(solar(**low | {"min_power": re.search(r'min_power = "(.+?)"', caution)[1]}))


def test_a_given_thrust_beyond_its_power_earns_a_caution():
    spacecraft = {"mass": "1000 kg", "thrust": "0.4 N", "isp": "3000 s"}
    panels = {"power_at_1au": "8 kW", "max_power": "5 kW"}
    (caution,) = cautions(transfer(spacecraft=spacecraft | {"solar": panels}))
    assert "5.884 kW, exceeds" in caution
    assert not cautions(transfer(spacecraft=spacecraft | {"solar": panels | {"max_power": "6 kW"}}))


@pytest.mark.parametrize("epoch", ["2028-03-01", "2028-02-27T12:00"])
def test_a_conic_among_zonals_is_told_how_to_precess(epoch):
    tables = case("body-ignores-zonals")
    tables["arrival"]["body"]["epoch"] = epoch
    (caution,) = cautions(tables)
    state_time = re.search(r'state_time = "(.+?)"', caution)[1]
    assert state_time == {"2028-03-01": "0 d"}.get(epoch, "-2.5 d")
    tables["arrival"] = {"elements": tables["arrival"]["body"]["elements"], "state_time": state_time}
    assert not cautions(tables)


@pytest.mark.slow
def test_the_orbit_that_precesses_costs_an_eighth():
    tables = case("body-ignores-zonals")
    tables["arrival"] = {"elements": tables["arrival"]["body"]["elements"], "state_time": "0 d"}
    assert pz.solve(pz.define(tables)).delta_v == pytest.approx(0.0491, rel=0.02)


def to_the_moon(**keys):
    days = np.arange(10950.0, 11050.0, 0.5)
    moon = erfa.moon98(2451544.5, days)
    rows = np.c_[days, np.c_[moon["p"], moon["v"] / 86400] * erfa.DAU / 1e3]
    return {
        "dynamics": {"model": "twobody", "centre": "earth", "frame": "J2000"},
        "spacecraft": {"mass": "500 kg", "thrust": "0.5 N", "isp": "1500 s"},
        "departure": {"mee": ["200000 km", 0, 0, 0, 0, 0], "epoch": "MJD2000 10960"},
        "arrival": {"body": {"table": rows} | keys},
        "transfer": {"tof": ["20 d", "50 d"]},
    }


@pytest.mark.parametrize("keys", [{}, {"name": "Moon"}, {"mu": "4902.8 km^3/s^2"}], ids=str)
def test_the_moon_is_known_by_its_place_its_name_or_its_mass_and_does_not_pull(keys):
    (caution,) = cautions(to_the_moon(**keys))
    assert "does not pull" in caution and "cr3bp" in caution


def test_a_satellite_far_from_the_moon_earns_no_such_caution():
    tables = to_the_moon()
    tables["arrival"]["body"]["table"][:, 1:] *= -1
    assert not cautions(tables)


def test_a_state_that_is_held_through_a_stay_earns_a_caution_unless_it_is_at_rest():
    tables = case("teleports")
    held = {key: value for key, value in tables["encounter"][0].items() if key != "free_phase"}
    (caution,) = cautions(tables | {"encounter": [held]})
    assert "is held at this fixed state" in caution
    for remedy in {"free_phase": True}, {"stay": 0, "coast_after": 0.3}:
        assert not cautions(tables | {"encounter": [held | remedy]})
    l4 = {"state": [0.5 - 0.01215, 0.75**0.5, 0, 0, 0, 0]}
    at_rest = {"dynamics": {"model": "cr3bp", "mu": 0.01215}, "departure": l4, "arrival": l4}
    assert not cautions(tables | at_rest | {"encounter": [l4 | {"stay": 1}]})


def test_a_flyby_outside_its_sphere_and_a_leg_inside_it_earn_cautions():
    """The spacecraft keeps pace with the body, and passes it twice."""
    home = body("Home")
    tables = transfer(
        departure={"body": body("Home"), "epoch": date(0), "excess_speed": "1 m/s"},
        arrival={"body": home, "flypast": True},
        encounter=[{"body": home, "excess_speed": "1 m/s"}],
        leg=[{"tof": "10 d"}, {"tof": "10 d"}],
        transfer={},
    )
    outside, before, after = pz.solve(pz.define(tables, nseg=3), starts=1).cautions
    # Laplace's radius, a (m / M)^(2/5).
    assert f"outside its sphere of influence ({149597870.7 * (3e5 / 132712440018) ** 0.4:.3g} km)" in outside
    assert "leg 1 stays so near" in before and "leg 2 stays so near" in after


def test_a_true_gravity_assist_earns_none():
    solution = pz.solve(pz.load("earth-mars-jupiter"), starts=4)
    assert solution.feasible and not solution.cautions


def test_a_body_too_light_to_turn_a_path_earns_none():
    tables = tour_tables()
    tables["encounter"][0]["body"] |= {"mu": "1e-3 km^3/s^2", "radius": "5 km"}
    assert not solution_of(tables, 6).cautions


@pytest.mark.parametrize("key", ["excess_speed", "c3"])
@pytest.mark.parametrize("speeds", [(0, 8), (6, 7)])
def test_a_launchers_curve_is_kept_short_of_its_zero(key, speeds):
    tables, (power, unit) = case("launcher-advice"), (2, "km^2/s^2") if key == "c3" else (1, "km/s")
    del tables["departure"]["excess_speed"]
    tables["departure"][key] = [f"{speed**power} {unit}" for speed in speeds]
    message = advice(tables)
    zero = min(root for root in np.polynomial.Polynomial([7231.07, -172.702, -6.50714, 0.146667]).roots() if root > 0)
    told = re.search(r"(\S+) km\S+, where its curve reaches zero", message)[1]
    assert float(told) == pytest.approx(zero ** (power / 2), rel=2e-3)
    tables["departure"][key] = [f"{bound} {unit}" for bound in re.search(r"from (\S+) to (\S+)", message).groups()]
    assert pz.solve(pz.define(tables, nseg=10), starts=4).feasible


def test_a_polynomial_that_has_risen_again_earns_a_caution():
    tables = case("launcher-advice")
    tables["departure"]["excess_speed"] = ["7 km/s", "8 km/s"]
    (caution,) = cautions(tables)
    tables["departure"]["excess_speed"] = re.search(r"rises again.* to (\S+ km/s)\.", caution)[1]
    assert tables["departure"]["excess_speed"] == "5.56 km/s" and not cautions(tables)


@pytest.mark.parametrize("tof", [None, ["1 d", "450 d"], ["0 d", "450 d"]], ids=str)
@pytest.mark.parametrize("coast", ["0 d", "14 d"])
def test_windows_bound_the_flight_and_a_range_may_begin_within_a_coast(tof, coast):
    tables = case("dates-bound-the-flight")
    tables["departure"]["coast"] = coast
    solution = pz.solve(pz.define(tables, tof=tof, nseg=10), starts=4)
    expected = pz.solve(pz.define(tables, tof=["250 d", "450 d"], nseg=10), starts=4)
    assert solution.verify() and solution.final_mass == pytest.approx(expected.final_mass, abs=0.1)


def test_a_later_window_bounds_the_legs_before_it():
    tables = tour_tables(stay=["40 d", "60 d"])
    tables["leg"][0] = {}
    assert "give the arrival a window" in advice(tables)
    tables["arrival"]["epoch"] = ["2032-08-01", "2033-01-01"]
    assert solution_of(tables, 6).encounters[-1].date < "2033-01-01T00:00:01"


def test_windows_in_the_wrong_order_or_filled_by_a_coast_are_refused():
    tables = case("dates-bound-the-flight")
    assert "Put the dates in order" in advice(tables | {"arrival": {"body": "Mars", "epoch": "2030-01-01"}})
    assert "forced coasts fill" in advice(tables | {"arrival": tables["arrival"] | {"coast": "500 d"}})


def low_orbit(thrust, tof, **transfer):
    return {
        "dynamics": {"model": "mee", "centre": "earth"},
        "spacecraft": {"mass": "1000 kg", "thrust": thrust, "isp": "3000 s"},
        "departure": {"elements": {"a": "7000 km", "e": 0, "i": 0, "true_anomaly": 0}},
        "arrival": {"elements": {"a": "7500 km", "e": 0, "i": 0}},
        "transfer": {"tof": tof, **transfer},
    }


def test_a_million_revolutions_are_refused_at_once():
    message = advice(low_orbit("0.05 mN", ["100 d", "200 yr"]))
    assert "about 1,000,000 revolutions, and the limit is 100,000" in message
    pz.define(low_orbit("0.05 mN", ["100 d", re.search(r"below (.+)\.$", message)[1]]))


def test_a_long_range_of_times_is_sound_if_the_flight_is_short():
    assert pz.define(low_orbit("5 N", ["1 h", "200 yr"], objective="time")).nseg > 0


def test_a_stored_problem_of_a_million_revolutions_still_opens():
    udp = pz.UDP("stored", validate(low_orbit("0.05 mN", "200 yr")), {"nseg": 2})
    assert recipe_of(pickle.loads(pickle.dumps(udp)))[1] == recipe_of(udp)[1]


@pytest.mark.parametrize(
    ("model", "sail"),
    [("ss", {"characteristic_acceleration": "1 mm/s^2"}), ("mee", {"lightness": 0.1})],
    ids=["ss", "mee"],
)
def test_a_sail_about_a_planet_is_sent_to_a_custom_model(model, sail):
    tables = low_orbit("1 N", "1 d") | {"dynamics": {"model": model, "centre": "earth"}, "spacecraft": sail}
    assert "lightness" not in advice(tables) and 'model = "custom"' in advice(tables)


def test_a_sail_about_the_earth_flies_as_advised():
    push = "k * cos(cone)^2"
    dynamics = {
        "model": "custom",
        "centre": "earth",
        "mu": "398600.4418 km^3/s^2",
        "states": ["x", "y", "z", "vx", "vy", "vz"],
        "controls": ["cone"],
        "control_bounds": [[-1.57, 1.57]],
        "parameters": {"k": "1 mm/s^2"},
        "rates": ["vx", "vy", "vz", f"-mu*x/r^3 + {push} * cos(cone)", f"-mu*y/r^3 + {push} * sin(cone)", "-mu*z/r^3"],
    }
    tables = {
        "dynamics": dynamics,
        "departure": {"elements": {"a": "42164 km", "e": 0, "i": 0, "true_anomaly": 0}},
        "arrival": {"elements": {"a": "42600 km", "e": 0.008, "i": 0}},
        "transfer": {"tof": ["0.3 d", "2 d"]},
    }
    assert pz.solve(pz.define(tables, nseg=12), starts=8).verify()


@pytest.mark.parametrize(("mu", "radius"), [(42828.37, 3370), (62.6, 303.5)], ids=["Mars", "Ceres"])
def test_a_flyby_limit_inside_a_body_of_unknown_radius_earns_a_caution(mu, radius):
    tables = tour_tables(least_radius="300 km")
    passed = tables["encounter"][0]
    passed["body"] = {key: value for key, value in passed["body"].items() if key != "radius"} | {"mu": f"{mu} km^3/s^2"}
    (caution,) = cautions(tables)
    assert float(re.search(r"radius of (\S+) km", caution)[1]) == pytest.approx(radius, rel=1e-3)
    passed["least_radius"] = "3700 km"
    assert not cautions(tables)


@pytest.mark.parametrize("angles", [{"i": 0, "argp": 0}, {"i": 0}], ids=["one orbit", "free periapsis"])
def test_an_orbit_for_disposal_may_dip_inside_the_centre(angles):
    tables = low_orbit("300 N", ["1 h", "3 h"]) | {"arrival": {"elements": {"a": "7000 km", "e": 0.1} | angles}}
    assert pz.solve(pz.define(tables, nseg=8), starts=4).verify()
    tables["arrival"]["elements"]["a"] = "700 km"
    assert "is inside earth" in advice(tables)


def test_a_launchers_table_may_begin_below_escape():
    tables = case("launcher-advice")
    tables["spacecraft"]["launcher"] = {"c3_km2_s2": [-10, 0, 10], "mass_kg": [4000, 3300, 2700]}
    tables["departure"]["excess_speed"] = re.search(r"from 0 to (\S+ km/s)", advice(tables))[1]
    assert layout_of(pz.define(tables)).mission.scales.shown.mass == pytest.approx(3300)


@pytest.mark.parametrize("declination", ["10 deg", ["-20 deg", "-5 deg"]], ids=str)
def test_each_remedy_for_a_gap_in_ariane_5s_table_works(declination):
    tables = case("launcher-advice")
    tables["spacecraft"]["launcher"] = {"name": "ariane5"}
    departure = tables["departure"] | {"excess_speed": "5 km/s", "declination": declination}
    remedies = re.findall(r"eep (\S+) from (\S+) to (\S+) (deg|km/s)", advice(tables | {"departure": departure}))
    assert remedies
    for key, least, most, unit in remedies:
        changed = {"declination" if key == "it" else "excess_speed": [f"{least} {unit}", f"{most} {unit}"]}
        pz.define(tables | {"departure": departure | changed})


def test_a_bare_bound_on_a_difference_is_in_the_units_of_formulas():
    tables = case("tank-too-small")
    tables["constraint"][0]["most"] = 100
    assert recipe_of(pz.define(tables))[1] == recipe_of(pz.define(case("tank-too-small")))[1]
