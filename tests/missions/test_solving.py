"""Solved missions, held against pykep."""

import pickle

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.missions.cases import (
    BODY_RADIUS,
    EPOCH,
    days,
    keplerian,
    layout_of,
    pk,
    solved_tour,
    state_of,
    tour,
    transfer,
)
from tests.support.plain_ipopt import plain_ipopt

# What a violation of 1e-7 in scaled units may leave.
KM_S, DAYS = 1e-5, 1e-5


def assert_flown(solution, planets, least_radii):
    """The spacecraft is at pykep's planets on the reported dates, and pykep allows its fly-bys."""
    assert solution.feasible, solution.diagnosis
    assert solution.verify().ok
    last_nodes = np.cumsum([leg.split.nseg + 1 for leg in layout_of(solution.udp).legs]) - 1
    model, least_radii = layout_of(solution.udp).mission.dynamics.model, iter(least_radii)
    scales = layout_of(solution.udp).mission.scales.shown
    states = np.transpose(model.to_cartesian(np, list((solution.states / model.state_sizes(scales)).T)))
    states *= [scales.length] * 3 + [scales.speed] * 3
    for stop, planet, node in zip(solution.encounters, planets, [-1, *last_nodes], strict=True):
        for excess, index, wait in (stop.excess_in, node, 0.0), (stop.excess_out, node + 1, stop.stay or 0.0):
            if excess is not None:
                relative = states[index] - state_of(planet, stop.mjd2000 + wait)
                assert np.abs(relative[:3]).max() < 0.1
                assert relative[3:] == pytest.approx(excess, abs=1e-8)
        assert stop.excess_speed == pytest.approx(np.linalg.norm(stop.excess_in or stop.excess_out))
        assert abs(pk.epoch(stop.date).mjd2000 - stop.mjd2000) * 86400 <= 0.5
        assert stop.mjd2000 - solution.encounters[0].mjd2000 == pytest.approx(stop.time)
        assert stop.mass == (None if solution.mass is None else pytest.approx(solution.mass[node + (node < 0)]))
        if stop.kind == "flyby":
            arriving, leaving = np.multiply([stop.excess_in, stop.excess_out], 1e3).tolist()
            speeds, turn = pk.fb_con(arriving, leaving, planet.get_mu_self(), next(least_radii) * 1e3)
            assert abs(speeds) < 2e6 * stop.excess_speed * KM_S
            assert turn < 1e-5
            assert pk.fb_con(arriving, leaving, planet.get_mu_self(), stop.periapsis * 1e3)[1] == pytest.approx(
                0, abs=1e-9
            )
            assert stop.altitude == pytest.approx(stop.periapsis - planet.get_radius() / 1e3)


def assert_tour(solution, least_radius=7000.0):
    assert_flown(solution, map(keplerian, ["Home", "Near", "Far", "Last"]), [least_radius])
    home, near, far, last = solution.encounters
    assert [stop.kind for stop in solution.encounters] == ["departure", "flyby", "rendezvous", "arrival"]
    assert -DAYS <= home.mjd2000 - EPOCH <= 60 + DAYS
    assert 0.5 - KM_S <= home.excess_speed <= 2 + KM_S
    assert near.excess_speed <= 4 + KM_S
    assert far.excess_speed == 0
    assert 20 - DAYS <= far.stay <= 60 + DAYS
    assert 700 - DAYS <= last.mjd2000 - EPOCH <= 1300 + DAYS
    assert 700 - DAYS <= solution.tof <= 1200 + DAYS
    for start, end in (0, 15), (near.time - 8, near.time + 8):
        coast = solution.sample(np.linspace(start, end, 12)[1:-1])
        assert not coast.acceleration.any()
        assert np.ptp(coast.mass) < 1e-9
    assert np.ptp(solution.mass[np.abs(solution.times - far.time - far.stay / 2) < far.stay / 2 + DAYS]) < 1e-3


def test_three_legs_with_a_flyby_and_a_stay():
    assert_tour(solved_tour())
    assert all(name in str(solved_tour()) for name in ("Home", "Near", "altitude", "stay"))
    assert len(pickle.dumps(solved_tour().udp.replace(nseg=600))) < 20_000


def test_the_same_in_equinoctial_elements():
    assert_tour(pz.solve(pz.define(tour("mee"), nseg=8), starts=4))


def test_a_periapsis_limit_that_binds():
    tables, limit = tour(), 3 * solved_tour().encounters[1].periapsis
    tables["encounter"][0] |= {"least_radius": f"{limit} km", "excess_speed": ["1 km/s", "4 km/s"]}
    solution = pz.solve(pz.define(tables, nseg=8), starts=4)
    assert_tour(solution, limit)
    assert solution.encounters[1].altitude == pytest.approx(limit - BODY_RADIUS, rel=1e-4)
    assert solution.encounters[1].excess_speed >= 1 - KM_S


def test_least_time():
    udp = pz.define(tour(transfer={"tof": days(700, 1200), "objective": "time"}), nseg=8)
    quickest = pz.solve(udp, starts=4)
    assert_tour(quickest)
    assert quickest.tof < solved_tour().tof - 30
    assert quickest.final_mass < solved_tour().final_mass


def test_refinement_gains_and_keeps_every_condition():
    refined = pz.refine(solved_tour(), max_nseg=60)
    assert_tour(refined)
    assert refined.final_mass > solved_tour().final_mass


def test_two_workers_give_the_same_answer():
    assert np.array_equal(pz.solve(solved_tour().udp, starts=4, workers=2).x, solved_tour().x)


def ipopt():
    # With its default history Ipopt takes 180 to 1000 iterations here, as rounding has it; with this, about 130.
    return plain_ipopt(limited_memory_max_history=30, max_iter=300)


def rough_start():
    """The right dates, and none of the right controls."""
    udp = solved_tour().udp
    x = np.clip(solved_tour().x, *udp.get_bounds())
    for leg in layout_of(udp).legs:
        leg.controls(x)[:] = 0.2, 0.1, 0.1, 0.1
    population = pg.population(pz.problem(udp), seed=0)
    population.push_back(x)
    return population


@pytest.mark.parametrize(
    "solver", [ipopt, pz.ConeDescent, lambda: pg.mbh(ipopt(), stop=1, seed=0)], ids=["ipopt", "cone", "mbh"]
)
def test_pygmo_algorithms(solver):
    solution = pz.Solution(solved_tour().udp, pg.algorithm(solver()).evolve(rough_start()).champion_x)
    assert_tour(solution)
    assert solution.final_mass > 0.98 * solved_tour().final_mass


def test_an_archipelago():
    islands = pg.archipelago()
    try:
        for solver in ipopt(), pz.ConeDescent():
            islands.push_back(algo=solver, pop=rough_start(), udi=pg.mp_island())
        islands.evolve()
        islands.wait_check()
    finally:
        pg.mp_island.shutdown_pool()
    for x in islands.get_champions_x():
        assert_tour(pz.Solution(solved_tour().udp, x))


def jpl_lp(*names):
    return [pk.planet(pk.udpla.jpl_lp(name)) for name in names]


def test_a_sail_to_mars():
    tables = transfer("ss", departure={"body": "Earth"}, arrival={"body": "Mars"}, transfer={"tof": days(400, 1400)})
    assert_flown(pz.solve(pz.define(tables, nseg=12), starts=4), jpl_lp("earth", "mars"), [])


def test_a_free_phase_is_no_worse_than_a_fixed_one_and_ends_on_the_orbit():
    elements = ["1.2 AU", 0.05, 0.02, 0.01, 0.02, 5.5]
    fixed, free = (
        pz.solve(pz.define(transfer("mee") | {"arrival": {"mee": elements, **more}}, nseg=8), starts=4)
        for more in ({}, {"free_phase": True})
    )
    assert free.verify().ok
    assert free.final_mass > fixed.final_mass
    assert free.states[-1, :5] == pytest.approx(fixed.states[-1, :5])


OPEN_ENDS = {
    "phase": {"mee": [1.5, 0, 0, 0, 0, 0], "free_phase": True},
    "longitude": {"mee": [1.5, 0, 0, 0, 0, 0], "free": {"L": True}},
    "Cartesian": {"state": [1.5, 0, 0, 0, 1.5**-0.5, 0], "free_phase": True},
}


@pytest.mark.parametrize("end", OPEN_ENDS)
def test_anywhere_on_an_orbit_leaves_the_revolutions_open(end):
    """The fastest slow spiral between circles costs the difference of their speeds, whichever time it starts from."""
    tables = {
        "dynamics": {"model": "mee", "mu": 1},
        "spacecraft": {"mass": 1, "thrust": 0.003, "exhaust_velocity": 3},
        "departure": {"mee": [1, 0, 0, 0, 0, 0]},
        "arrival": OPEN_ENDS[end],
        "transfer": {"tof": [40, 110], "objective": "time"},
    }
    udp, tof = pz.define(tables), (1 - np.exp((1.5**-0.5 - 1) / 3)) * 3 / 0.003
    for seed in 0, 1:
        solution = pz.solve(udp, starts=1, seed=seed)
        assert solution.tof == pytest.approx(tof, rel=0.02)
    assert solution.verify().ok


def test_the_launch_window_case():
    solution = pz.solve(pz.load("earth-mars-window", nseg=12), starts=2)
    assert_flown(solution, jpl_lp("earth", "mars"), [])
    launch = solution.encounters[0]
    assert "2030-06-01" <= launch.date <= "2031-09-02"
    table = [0, 5, 10, 15, 20, 25], [2000, 1800, 1610, 1440, 1280, 1130]
    assert launch.mass == pytest.approx(np.interp(launch.excess_speed**2, *table), abs=3)
    assert solution.thrust_arcs[0][0] >= 30 - DAYS


@pytest.mark.slow
def test_earth_venus_mercury():
    solution = pz.solve(pz.load("earth-venus-mercury"), workers=2)
    assert_flown(solution, jpl_lp("earth", "venus", "mercury"), [6657.2])


@pytest.mark.slow
def test_earth_mars_jupiter_reaches_its_figure_from_no_guess():
    solution = pz.refine(pz.solve(pz.load("earth-mars-jupiter"), workers=2))
    assert solution.verify().ok
    assert solution.final_mass >= 16015
    mars = solution.encounters[1]
    assert pk.fb_con(mars.excess_in, mars.excess_out, 42828.3, 3889.9) == pytest.approx((0, 0), abs=1e-4)
