import numpy as np
import pytest
from scipy.optimize import linprog

import pygmo_zoh as pz
from pygmo_zoh.pykep_bridge import import_pykep
from pygmo_zoh.search.guesses.date_hops import move_dates
from pygmo_zoh.search.guesses.itinerary import itinerary_of, places_at
from pygmo_zoh.search.guesses.screen import screen_for
from pygmo_zoh.search.guesses.starts import first_guess
from pygmo_zoh.transcription.interface import program_of
from pygmo_zoh.transcription.timetable import longest_waits
from tests.support.tops import ROOT

CASES = ROOT / "tests" / "cases" / "missions"


def layout_of(name):
    return program_of(pz.load(CASES / f"{name}.toml")).layout


def timetable_rows(mission):
    """Each limit as a row on the events' times, with its bounds."""
    unit = np.eye(2 * len(mission.transfers) + 1)
    rows = [(unit[0], (0, 0)), (unit[1], mission.stops[0].window), (unit[-1] - unit[1], mission.total_time)]
    for leg, (transfer, stop) in enumerate(zip(mission.transfers, mission.stops[1:], strict=True)):
        rows += [(unit[2 * leg + 2] - unit[2 * leg + 1], transfer.tof), (unit[2 * leg + 2], stop.window)]
        if stop is not mission.stops[-1]:
            rows.append((unit[2 * leg + 3] - unit[2 * leg + 2], stop.stay or (0, 0)))
    return np.array([row for row, _ in rows]), np.clip([bounds for _, bounds in rows], -1e6, 1e6)


@pytest.mark.parametrize("name", ["gtoc2", "mercury-by-four-flybys"])
def test_the_timetable_agrees_with_linear_programming(name):
    mission = layout_of(name).mission
    waits, (rows, bounds) = longest_waits(mission), timetable_rows(mission)
    unit = np.eye(len(waits))
    for earlier, later in np.random.default_rng(0).integers(len(waits), size=(12, 2)):
        limits = np.r_[rows, -rows], np.r_[bounds[:, 1], -bounds[:, 0]]
        best = linprog(unit[earlier] - unit[later], *limits, bounds=(None, None))
        assert waits[earlier, later] == pytest.approx(-best.fun, abs=1e-6)


def test_a_long_mission_gets_a_grid_for_the_times_that_its_windows_leave():
    assert 400 <= pz.load(CASES / "gtoc1.toml").nseg <= 500


def test_starts_and_hops_keep_to_the_timetable():
    layout, rng = layout_of("gtoc2"), np.random.default_rng(0)
    rows, bounds = timetable_rows(layout.mission)
    dates = []
    for index in range(15):
        guess = first_guess(layout, rng, index)
        for each in guess, move_dates(layout, guess, rng):
            dates.append(itinerary_of(layout, each.x).times)
            values = rows @ np.r_[0, dates[-1]]
            assert (bounds[:, 0] - 1e-6 <= values).all() and (values <= bounds[:, 1] + 1e-6).all()
    assert len(np.unique(np.round(dates, 6), axis=0)) > 25


def earth_to(arrival, tof, **tables):
    return {
        "dynamics": {"model": "twobody"},
        "spacecraft": {"mass": "1000 kg", "thrust": "0.5 N", "isp": "3000 s"},
        "departure": {"body": "Earth", "epoch": ["2030-01-01", "2030-03-01"], "excess_speed": "2 km/s"},
        "arrival": arrival,
        "transfer": {"tof": tof},
    } | tables


def test_dates_can_hop_beside_a_place_at_rest():
    point = {"state": ["1.2 AU", "0 AU", "0 AU", "0 km/s", "0 km/s", "0 km/s"], "flypast": True}
    layout, rng = program_of(pz.define(earth_to(point, ["200 d", "400 d"]), nseg=8)).layout, np.random.default_rng(0)
    guess = move_dates(layout, first_guess(layout, rng, 0), rng)
    assert np.isfinite(guess.x).all() and np.isfinite(guess.nodes[0]).all()


@pytest.mark.parametrize(("least", "contradicts"), [("366 d", True), ("365 d", False)])
def test_a_flight_longer_than_its_windows_allow_is_diagnosed(least, contradicts):
    arrival = {"body": "Mars", "epoch": ["2030-10-01", "2031-01-01"]}
    udp = pz.define(earth_to(arrival, [least, "900 d"], encounter=[{"body": "Venus"}]), nseg=4)
    assert ("no dates keep" in pz.Solution(udp, udp.random_start(0)).diagnosis) == contradicts


def test_the_screen_finds_a_path_with_no_thrust_whose_arcs_are_pykeps():
    layout, rng, pykep = layout_of("jovian-moons"), np.random.default_rng(0), import_pykep()
    times, velocities = screen_for(layout).search(places_at(layout, layout.sample(rng)), rng, 10_000)
    stops = [layout.mission.stops[(end + 1) // 2] for end in range(4)]
    places = np.array([stop.place.ephemeris(time)[0] for stop, time in zip(stops, times, strict=True)])
    for first in 0, 2:
        ends, tof = places[first : first + 2], times[first + 1] - times[first]
        arcs = pykep.lambert_problem(ends[0, :3].tolist(), ends[1, :3].tolist(), tof, 1.0, False, 12)
        assert np.linalg.norm(np.array(arcs.v0) - ends[0, 3:] - velocities[first], axis=1).min() < 1e-3
    speeds = np.linalg.norm(velocities, axis=1)
    assert speeds[1] == pytest.approx(speeds[2], abs=1e-3)
    assert speeds[0] < stops[0].excess_speed[1] + 1e-3 and speeds[3] < stops[3].excess_speed[1] + 1e-3


def test_a_strong_engine_reaches_the_best_transfer():
    solution = pz.refine(pz.solve(pz.load(CASES / "chemical-engine.toml"), seed=1))
    assert solution.final_mass >= 300.91
    assert solution.verify()


@pytest.mark.slow
def test_ten_legs_with_resonant_and_retrograde_ones_reach_the_published_mass():
    solution = pz.solve(pz.load(CASES / "gtoc1.toml"), starts=8)
    assert solution.final_mass == pytest.approx(1462, abs=2)
    assert solution.verify()


@pytest.mark.slow
def test_a_wide_window_hops_by_default_and_to_the_same_result_on_any_workers():
    udp = pz.load(CASES / "mercury.toml")
    one, two = (pz.solve(udp, workers=workers) for workers in (1, 2))
    assert one.effort.starts == two.effort.starts > 100
    np.testing.assert_array_equal(one.x, two.x)
    assert one.final_mass > 1709.1
