"""A diagnosis names a cause only on evidence, and its remedy works."""

import pickle
import re
import signal

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.parallel.stopping import gentle_interrupts
from pygmo_zoh.results.effort import Effort
from tests.definition.test_trust import case, low_orbit
from tests.missions.cases import SOLAR
from tests.missions.test_stays import low_stay, orbit
from tests.results.cases import tables_of
from tests.search.test_spirals import raising


def failed(tables, **options):
    solution = pz.solve(pz.define(tables, **options), starts=16)
    assert not solution.feasible
    return solution


@pytest.fixture(scope="module")
def small_tank():
    return failed(case("tank-too-small"), nseg=10)


def test_the_constraint_that_cannot_be_met_is_named_with_what_the_flight_needs(small_tank):
    found = re.search(r"constraint\[1\].ends cannot be met.* = (\S+ kg), where at most 100 kg", small_tank.diagnosis)
    assert found[1].startswith("248.") and "thrust" not in small_tank.diagnosis
    tables = case("tank-too-small")
    tables["constraint"][0]["most"] = found[1]
    assert pz.solve(pz.define(tables, nseg=10)).feasible


def test_the_finding_is_saved_and_pickled(small_tank, tmp_path):
    small_tank.save(tmp_path / "run.json")
    for opened in pz.Solution.load(tmp_path / "run.json"), pickle.loads(pickle.dumps(small_tank)):
        assert opened.diagnosis == small_tank.diagnosis and not opened.cautions


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"ends": "tof", "most": "260 d"}, r"tof = \d{3}\.\d d, where at most 260 d"),
        ({"ends": "final.m / initial.m", "least": 0.99}, r"= 0\.87\d\d \(in km, s and kg\), where at least 0.99"),
        ({"path": "m", "least": "1900 kg"}, r"m = 175\d kg, where at least 1900 kg"),
    ],
    ids=["time", "ratio", "path"],
)
def test_of_several_constraints_only_the_one_in_the_way_is_named(limit, words):
    tables = case("tank-too-small") | {"constraint": [{"ends": "final.m", "least": "1200 kg"}, limit]}
    diagnosis = failed(tables, nseg=10).diagnosis
    assert re.search(rf"constraint\[2\].\w+ cannot be met.*{words}", diagnosis) and "[1]" not in diagnosis


def test_a_launchers_full_load_is_blamed_and_not_the_thrust():
    tables = case("launcher-forces-full-load")
    diagnosis = failed(tables, nseg=10).diagnosis
    assert "weighs all that the launcher lifts" in diagnosis and "thrust is too low" not in diagnosis
    tables["spacecraft"]["mass"] = re.search(r'mass = \["(.+?)", "(.+?)"\]', diagnosis).groups()
    assert pz.solve(pz.define(tables, nseg=10)).feasible


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("thrust", 1e-4, r"too low.*Give a thrust of (\S+ N)"), ("least_mass", 800.0, r"least_mass to (\S+ kg)")],
)
def test_the_advised_spacecraft_gets_there(key, value, words):
    tables = tables_of(pz.load("earth-mars"))
    tables["spacecraft"][key] = value
    tables["spacecraft"][key] = re.search(words, failed(tables, nseg=10).diagnosis)[1]
    assert pz.solve(pz.define(tables, nseg=10)).feasible


def test_a_flight_that_is_far_too_fast_is_told_of_both_its_thrust_and_its_propellant():
    tables = tables_of(pz.load("earth-mars", tof="150 d"))
    factor = float(re.search(r"takes (\S+) times both", failed(tables, nseg=8).diagnosis)[1])
    for key in "thrust", "exhaust_velocity":
        tables["spacecraft"][key] *= factor
    assert pz.solve(pz.define(tables, nseg=8)).feasible


def flat_out(udp, effort=None):
    """What a stuck search leaves: full throttle, in no useful direction."""
    x = udp.random_start(0)
    for leg in udp._program.layout.legs:
        leg.controls(x)[:] = 1.0, 0.0, 0.0, 1.0
    return pz.Solution(udp, x, effort)


def test_a_mission_with_flybys_is_never_told_that_its_thrust_is_too_low():
    udp = pz.load("earth-venus-mercury", nseg=30)
    assert flat_out(udp).diagnosis.startswith("The search found nothing")


def test_nor_is_a_coast_whose_node_drifts():
    """Edelbaum's estimate would take the drift of 14 degrees for a change of plane."""
    tables = low_orbit("1 mN", "2 d")
    tables["dynamics"] |= {"frame": "J2000", "zonals": [1.08263e-3]}
    orbit = {"a": "7000 km", "e": 0, "i": "28.5 deg"}
    tables["departure"]["elements"] = orbit | {"node": 0, "true_anomaly": 0}
    tables["arrival"]["elements"] = orbit | {"node": "-12.6 deg"}
    assert flat_out(pz.define(tables)).diagnosis.startswith("The search found nothing")


def test_a_search_that_was_too_brief_is_told_so():
    solution = pz.solve(pz.load("earth-mars", nseg=10), solver="ipopt", options={"max_iter": 1}, starts=1)
    assert 'The search missed a trajectory that exists: solver "auto"' in solution.diagnosis


@pytest.mark.parametrize("effort", [Effort(out_of_time=True), Effort(interrupted=True)], ids=["budget", "signal"])
def test_a_search_that_was_cut_short_guesses_no_cause(effort):
    assert flat_out(pz.load("earth-mars", nseg=10), effort).diagnosis.startswith("The search was cut short")


def test_a_budget_that_ends_at_once_starts_no_trials():
    solution = pz.solve(pz.define(case("tank-too-small")), budget=1e-4)
    assert solution.diagnosis.startswith("The search was cut short") and "budget" in solution.cautions[0]


@pytest.mark.parametrize("nseg", [None, 100, 2000, 5000])
def test_advice_on_segments_asks_for_more_and_knows_whether_any_were_given(nseg):
    udp = pz.define(low_orbit("50 mN", "150 d"), nseg=nseg)
    diagnosis = flat_out(udp).diagnosis
    assert int(re.search(r"nseg=(\d+)", diagnosis)[1]) > 3 * 150 * 14
    assert ("leave nseg out" in diagnosis) == (udp.nseg != 2000)


def test_segments_are_not_blamed_for_a_spiral_that_failed_on_its_own_grid():
    diagnosis = flat_out(pz.define(low_orbit("50 mN", "150 d")), Effort("auto", starts=2)).diagnosis
    assert diagnosis.startswith("The search found nothing") and "nseg" not in diagnosis


@pytest.mark.slow
def test_a_coarse_spiral_is_not_told_to_leave_out_what_was_not_given():
    tables = raising()
    tables["departure"]["coast"] = "1 h"
    (caution,) = pz.solve(pz.define(tables), starts=1).cautions
    assert "leave nseg out" not in caution
    assert not pz.solve(pz.define(tables, nseg=int(re.search(r"nseg=(\d+)", caution)[1])), starts=1).cautions


def test_a_spirals_vector_points_to_its_own_udp():
    udp = pz.define(raising())
    x = np.array(pz.solve(udp).x)
    uses = udp.fitness, udp.gradient, udp.batch_fitness, udp.pretty, udp.plot
    for use in *uses, lambda x: pz.Solution(udp, x), lambda x: pz.solve(udp, guess=x):
        with pytest.raises(pz.InputError, match=r"solution\.udp"):
            use(x)


def test_a_limit_that_the_arrival_itself_breaks_is_told_how_far_to_give():
    tables = case("tank-too-small") | {"constraint": [{"path": "r", "most": "1.3 au"}]}
    tables["constraint"][0]["most"] = re.search(r"has r = (\S+ km)", failed(tables, nseg=10).diagnosis)[1]
    assert pz.solve(pz.define(tables, nseg=10), starts=4).feasible


@pytest.mark.slow
def test_solar_engines_are_advised_by_keys_that_can_be_changed():
    tables = case("tank-too-small") | {"constraint": [], "spacecraft": {"mass": "2500 kg", "solar": dict(SOLAR)}}
    factor = int(re.search(r"too low.*panels' power by (\d+)", failed(tables, nseg=10).diagnosis)[1])
    tables["spacecraft"]["solar"] |= {"engines": factor, "power_at_1au": f"{8 * factor} kW"}
    assert pz.solve(pz.define(tables, nseg=10), starts=4).feasible


def test_a_least_altitude_is_advised_as_an_altitude():
    tables = low_stay({"elements": orbit(0.08)}, least_altitude="200 km")
    advised = re.search(r"altitude above the Earth = (\S+) km, where at least 200 km", failed(tables, nseg=8).diagnosis)
    assert float(advised[1]) == pytest.approx(7700 * 0.92 / 1.08 - 6378.137, abs=0.2)


def test_a_signal_during_the_trials_is_told_of():
    solution = failed(case("tank-too-small"), nseg=10)
    with gentle_interrupts():
        signal.raise_signal(signal.SIGINT)
        assert "cut short, since Ctrl-C" in solution.diagnosis
