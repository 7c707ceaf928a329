import pickle

import numpy as np
import pygmo as pg
import pytest
from scipy.integrate import solve_ivp

import pygmo_zoh as pz
from tests.results.cases import ipopt

from .problems import MOON, bicircular, cart, oblate_earth, oblate_rates, orbit_raising

ENERGY = {"running": "u^2 / 2"}


def test_least_time_is_bang_bang():
    solution = pz.solve(pz.define(cart([0, 0], [9000, 0], [10, 500], limit=2.5), nseg=10), starts=2)
    assert solution.tof == pytest.approx(2 * (9000 / 2.5) ** 0.5, rel=1e-6)
    assert solution.controls[:, 0] == pytest.approx([2.5] * 5 + [-2.5] * 5, abs=1e-3)
    assert solution.final_mass is solution.delta_v is solution.cost is None
    assert solution.verify()


def test_least_energy_is_that_of_the_best_held_control():
    solution = pz.solve(pz.define(cart([0, 0], [1, 0], 1, objective=ENERGY), nseg=10), starts=2)
    assert solution.cost == pytest.approx(6 / (1 - 1 / 10**2), rel=1e-5)
    assert solution.optimality.costates[0, :2] == pytest.approx([-12 / 0.99, -6 / 0.99], rel=1e-3)
    assert pz.refine(solution).cost == pytest.approx(6, rel=1e-4)


def test_a_free_end_and_both_parts_of_the_objective():
    tables = cart([0, 0], [1, 0], [0.5, 5], objective=ENERGY | {"ends": "tof"})
    tables["arrival"]["free"] = {"w": True}
    solution = pz.refine(pz.solve(pz.define(tables, nseg=10), starts=2))
    # The cost is T + 3 / (2 T^3).
    best = 4.5**0.25
    assert solution.cost == pytest.approx(4 * best / 3, rel=1e-4)
    assert (solution.tof, solution.states[-1, 1]) == pytest.approx((best, 1.5 / best), rel=1e-2)


def test_an_inequality_on_the_ends_binds():
    tables = cart([0, 0], [1, 0], 1, objective=ENERGY, constraint=[{"ends": "final.w - initial.w", "most": 1}])
    tables["arrival"]["free"] = {"w": [-5, 5]}
    solution = pz.solve(pz.define(tables, nseg=40), starts=2)
    assert solution.states[-1, 1] == pytest.approx(1, abs=1e-5)
    assert solution.cost == pytest.approx(2, rel=1e-3)


def bryson_denham(**constraint):
    return cart([0, 1], [0, -1], 1, objective=ENERGY, constraint=[{"path": "s", "most": 1 / 9, **constraint}])


def test_a_path_constraint_costs_what_bryson_and_denham_found():
    solution = pz.solve(pz.define(bryson_denham(), nseg=30), starts=2)
    assert solution.cost == pytest.approx(4, rel=5e-3)
    assert solution.sample(np.linspace(0, 1, 3001)).state[:, 0].max() == pytest.approx(1 / 9, abs=5e-6)
    finer = pz.refine(solution, max_nseg=60)
    assert finer.udp.time_encoding == "nodes" and finer.udp.nseg <= 60
    assert 4 - 1e-3 < finer.cost < solution.cost


def test_a_limit_is_kept_between_the_nodes_too():
    udp = pz.define(bryson_denham(), nseg=5)
    at_nodes = ipopt(udp, udp.random_start(0))
    verification, beyond = at_nodes.verify(), at_nodes.sample(np.linspace(0, 1, 20001)).state[:, 0].max() - 1 / 9
    assert not at_nodes.feasible and not verification
    assert verification.path_violation == pytest.approx(beyond, rel=1e-4)
    assert f"constraint[1].path is broken by {beyond:.3g}" in at_nodes.diagnosis
    solution = pz.solve(udp, starts=1)
    assert solution.verify() and not solution.cautions
    assert -beyond < solution.sample(np.linspace(0, 1, 20001)).state[:, 0].max() - 1 / 9 < 1e-6
    with_margin = pz.solve(pz.define(bryson_denham(margin=1e-3), nseg=15), starts=1)
    assert with_margin.verify() and with_margin.states[:, 0].max() < 1 / 9 - 0.999e-3


def test_every_way_into_cone_descent_keeps_a_path_constraint():
    udp = pz.define(bryson_denham(), nseg=15)
    evolved = pg.algorithm(pz.ConeDescent()).evolve(pg.population(pz.problem(udp), 1, seed=0))
    free = pz.solve(pz.define(cart([0, 1], [0, -1], 1, objective=ENERGY), nseg=15), starts=1)
    for solution in (
        pz.solve(udp, solver="cone", starts=1),
        pz.solve(udp, guess=free),
        pz.solve_on_islands(udp, islands=2, hops=1, workers=1)[0],
        pz.Solution(udp, evolved.champion_x),
    ):
        assert solution.cost == pytest.approx(4, rel=2e-2)
        assert solution.sample(np.linspace(0, 1, 3001)).state[:, 0].max() == pytest.approx(1 / 9, abs=1e-7)


def test_the_largest_orbit_is_bryson_and_hos():
    solution = pz.refine(pz.solve(pz.define(orbit_raising()), starts=2))
    assert -solution.cost == pytest.approx(1.525, abs=5e-4)
    assert solution.verify()


def test_a_least_distance_from_the_moon_is_kept():
    def closest(solution):
        positions = solution.sample(np.linspace(0, solution.tof, 5001)).position
        return np.linalg.norm(positions - [1 - MOON, 0, 0], axis=1).min()

    tables = bicircular() | {"dynamics": {"model": "cr3bp", "mu": MOON}}
    free = pz.solve(pz.define(tables, nseg=40), starts=2)
    least = 1.1 * closest(free)
    kept = pz.solve(pz.define(tables | {"constraint": [{"path": "r2", "least": least}]}, nseg=40), starts=2)
    assert least - 2e-6 < closest(kept) < 1.01 * least
    assert kept.mass_ratio < free.mass_ratio


def test_j2_from_heyoka_expressions_flies_as_the_textbook_says_and_is_saved(tmp_path):
    udp = pickle.loads(pickle.dumps(pz.define(oblate_earth())))
    solution = pz.solve(udp, starts=2)
    times, state = solution.times * 86400, np.r_[solution.states[0], 500]
    for begin, end, (throttle, *aim) in zip(times, times[1:], solution.controls, strict=False):
        force = 20e-3 * throttle * np.array(aim)

        def rates(time, state, force=force, flow=20 * throttle / (1500 * 9.80665)):
            return np.r_[oblate_rates(time, state) + np.r_[0, 0, 0, force / state[6]], -flow]

        state = solve_ivp(rates, (begin, end), state, method="DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert state == pytest.approx([7300, 0, 0, 0, 6.399, 3.695, solution.final_mass], abs=1e-4)
    solution.save(tmp_path / "j2.json")
    loaded = pz.Solution.load(tmp_path / "j2.json")
    assert (loaded.violation, loaded.final_mass) == (solution.violation, solution.final_mass)
    assert loaded.verify()


def test_the_bicircular_problem_without_the_sun_is_cr3bp():
    plain = pz.solve(pz.load("tops/cr3bp/P0", nseg=20), starts=4)
    assert pz.Solution(pz.define(bicircular(sun=0)), plain.x).violation < 1e-6
    sunlit = pz.solve(pz.define(bicircular()), starts=4)
    assert sunlit.verify()
    assert 1e-5 < abs(sunlit.mass_ratio - plain.mass_ratio) < 1e-2


@pytest.mark.slow
def test_own_dynamics_run_on_workers_and_islands():
    udp = pz.define(oblate_earth())
    alone = pz.solve(udp, starts=3)
    assert np.array_equal(pz.solve(udp, starts=3, workers=2).x, alone.x)
    assert pz.solve_on_islands(udp, islands=2)[0].mass_ratio >= alone.mass_ratio - 1e-4
