"""ConeDescent as a pygmo algorithm."""

import copy
import pickle

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.solvers.cases import reference_miss, solved, variant
from tests.support.tops import EXAMPLES

NAME = "tops/twobody/P4"
GRIDS = ["uniform", "softmax", "nodes"]


def population(udp, seed=0, size=1):
    members, rng = pg.population(pz.problem(udp), seed=seed), np.random.default_rng(seed)
    for _ in range(size):
        members.push_back(udp.random_start(rng))
    return members


def descend(udp, seed=0, **options):
    return pz.Solution(udp, pg.algorithm(pz.ConeDescent(**options)).evolve(population(udp, seed)).get_x()[0])


def every_form(model, grid, nseg):
    for cut in 0, 0.5, 1:
        for inequalities in (True,) if model == "ss" else (True, False):
            yield pz.load(EXAMPLES[model], nseg=nseg, time_encoding=grid, cut=cut, inequalities_for_tc=inequalities)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("model", EXAMPLES)
def test_every_transcription_is_solved_from_a_random_start(model, grid):
    for udp in every_form(model, grid, 16):
        attempts = (descend(udp, seed, max_iterations=10) for seed in range(6))
        solution = next((attempt for attempt in attempts if attempt.feasible), None)
        assert solution is not None, udp
        assert pz.problem(udp).feasibility_x(solution.x)
        assert reference_miss(solution) < 1e-6, udp


@pytest.mark.parametrize("nseg", [pytest.param(1, marks=pytest.mark.slow), 2])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("model", EXAMPLES)
def test_very_few_segments_end_feasible_or_say_that_they_are_not(model, grid, nseg):
    for udp in every_form(model, grid, nseg):
        solution, (lower, upper) = descend(udp, max_iterations=20), udp.get_bounds()
        assert ((lower <= solution.x) & (solution.x <= upper)).all()
        if solution.feasible:
            assert reference_miss(solution) < 1e-6, udp
        else:
            assert solution.objective is None
            assert "too few segments" in solution.diagnosis or "cannot be flown" in solution.diagnosis


@pytest.mark.parametrize("name", [NAME, "tops/mee/P3", "earth-mars"])
def test_it_reaches_the_optimum_that_ipopt_finds(name):
    by_ipopt = solved(name, 20, "ipopt")
    assert descend(by_ipopt.udp, tol=1e-8).mass_ratio == pytest.approx(by_ipopt.mass_ratio, abs=2e-6)


def test_a_free_flight_time_beats_the_fixed_ones_around_it():
    free = descend(pz.load("earth-mars", nseg=16, tof=("300 d", "500 d")))
    assert 301 < free.tof < 499
    for tof in free.tof - 5, free.tof + 5:
        assert descend(pz.load("earth-mars", nseg=16, tof=f"{tof} d")).final_mass < free.final_mass


def least_time(folder, least_kg):
    transfer = {"tof": ["200 d", "400 d"], "objective": "time"}
    return pz.load(
        variant(folder, "earth-mars", transfer=transfer, spacecraft={"least_mass": f"{least_kg} kg"}), nseg=12
    )


def test_least_time_runs_the_engine_throughout(tmp_path):
    udp = least_time(tmp_path, 100)
    solution = descend(udp, tol=1e-8)
    assert solution.tof == pytest.approx(pz.solve(udp, solver="ipopt", starts=3).tof, rel=1e-5)
    assert solution.controls[:, 0].min() > 0.999
    assert solution.final_mass == pytest.approx(1000 - 0.5 / (2000 * 9.80665) * 86400 * solution.tof, rel=1e-5)
    assert solution.verify()


def test_the_mass_bound_holds_back_the_least_time(tmp_path):
    fastest = descend(least_time(tmp_path, 100))
    least = fastest.final_mass + 40
    udp = least_time(tmp_path, least)
    solution = descend(udp, tol=1e-8)
    assert solution.final_mass == pytest.approx(least, abs=1e-4)
    assert solution.tof > fastest.tof + 0.1
    assert solution.tof == pytest.approx(pz.solve(udp, solver="ipopt", starts=3).tof, rel=1e-5)
    assert solution.verify()


def test_a_mass_bound_just_below_the_optimum_changes_nothing(tmp_path):
    free = solved("earth-mars", 12)
    path = variant(tmp_path, "earth-mars", spacecraft={"least_mass": f"{free.final_mass - 0.5} kg"})
    assert descend(pz.load(path, nseg=12)).final_mass == pytest.approx(free.final_mass, abs=0.01)


def test_only_the_best_member_changes_and_never_for_the_worse():
    before = population(pz.load(NAME, nseg=8), size=3)
    once = pg.algorithm(pz.ConeDescent()).evolve(copy.deepcopy(before))
    assert np.flatnonzero((once.get_x() != before.get_x()).any(axis=1)).tolist() == [before.best_idx()]
    assert once.problem.get_fevals() > before.problem.get_fevals() + 1
    twice = pg.algorithm(pz.ConeDescent(max_iterations=1)).evolve(copy.deepcopy(once))
    assert twice.get_f()[before.best_idx(), 0] <= once.champion_f[0]
    assert len(pg.algorithm(pz.ConeDescent()).evolve(population(pz.load(NAME), size=0))) == 0


@pytest.mark.parametrize("start", ["zeros", "lower", "upper", "outside", "nan"])
@pytest.mark.parametrize("grid", GRIDS)
def test_a_degenerate_start_is_solved_or_left_no_worse(grid, start):
    udp = pz.load(NAME, nseg=8, time_encoding=grid)
    lower, upper = udp.get_bounds()
    x = {"zeros": 0 * lower, "lower": lower, "upper": upper, "outside": 3 * upper, "nan": lower * np.nan}[start]
    members = population(udp, size=0)
    members.push_back(x)
    solution = pz.Solution(udp, pg.algorithm(pz.ConeDescent()).evolve(members).get_x()[0])
    # Where all nodes coincide, one segment is left to fly with.
    assert solution.feasible or (grid == "nodes" and solution.violation < np.abs(udp.fitness(x)[1:]).max())


def test_basin_hopping():
    udp = pz.load(NAME, nseg=8)
    hopped = pg.algorithm(pg.mbh(pz.ConeDescent(), stop=2, perturb=0.1, seed=0)).evolve(population(udp))
    solution = pz.Solution(udp, hopped.champion_x)
    assert solution.mass_ratio >= descend(udp).mass_ratio - 1e-5
    assert reference_miss(solution) < 1e-6


def test_an_island_gives_what_this_process_does():
    udp = pz.load(NAME, nseg=8)
    island = pg.island(algo=pz.ConeDescent(), pop=population(udp), udi=pg.mp_island(use_pool=False))
    island.evolve()
    island.wait_check()
    assert island.get_population().champion_x.tolist() == descend(udp).x.tolist()
    assert "last exit: converged" in island.get_algorithm().get_extra_info()


def test_verbosity_and_log(capsys):
    algorithm, udp = pg.algorithm(pz.ConeDescent()), pz.load(NAME, nseg=8)
    algorithm.evolve(population(udp))
    assert (capsys.readouterr().out, algorithm.extract(pz.ConeDescent).get_log()) == ("", [])

    algorithm.set_verbosity(2)
    algorithm.evolve(population(udp, seed=1))
    reached = algorithm.evolve(population(udp)).champion_f[0]
    log, printed = algorithm.extract(pz.ConeDescent).get_log(), capsys.readouterr().out
    steps, fevals, gevals, objectives, _ = np.transpose(log)
    assert steps.tolist() == list(range(1, 2 * len(log), 2))
    assert min(np.diff(fevals).min(), np.diff(gevals).min()) > 0
    assert objectives[-1] == pytest.approx(reached, abs=1e-3)
    assert all(word in printed for word in ("Fevals:", "Exit: converged", f"{objectives[-1]:.9g}"))
    assert pickle.loads(pickle.dumps(algorithm)).extract(pz.ConeDescent).get_log() == log


def test_the_iteration_limit_leaves_a_feasible_point_and_is_reported():
    algorithm = pg.algorithm(pz.ConeDescent(max_iterations=2))
    after = algorithm.evolve(population(pz.load(NAME, nseg=8)))
    assert after.problem.feasibility_x(after.champion_x)
    assert "last exit: iteration limit" in algorithm.get_extra_info()


@pytest.mark.parametrize("make", [pg.rosenbrock, lambda: pg.unconstrain(pz.load(NAME, nseg=4))])
def test_a_foreign_problem_is_refused(make):
    with pytest.raises(pz.InputError, match=r"needs the segments of a pygmo_zoh UDP.*pygmo\.ipopt"):
        pg.algorithm(pz.ConeDescent()).evolve(pg.population(make(), 1))


@pytest.mark.parametrize(("option", "value"), [("tol", 0), ("tol", np.nan), ("max_iterations", 0)])
def test_a_bad_option_names_itself(option, value):
    with pytest.raises(pz.InputError, match=f"^{option} must be"):
        pz.ConeDescent(**{option: value})
