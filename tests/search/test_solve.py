import time

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.benchmarks.known_optima import BEST_KNOWN, PUBLISHED
from tests.solvers.cases import reference_miss, solved, variant
from tests.support.tops import EXAMPLES

SMALL = "tops/twobody/P4"
QUICK_CASES = ["tops/mee/P2", "earth-mars"]


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_each_model_is_solved_on_its_own_grid(name):
    solution, udp = solved(name), pz.load(name)
    assert (solution.udp.nseg, solution.udp.time_encoding) == (udp.nseg, "uniform")
    assert pz.problem(udp).feasibility_x(solution.x)
    assert reference_miss(solution) < 1e-6


@pytest.mark.parametrize("solver", ["auto", "cone", "ipopt"])
def test_each_solver_finds_the_best_known_mass_and_counts_its_work(solver):
    solution = pz.solve(pz.problem(pz.load(SMALL, nseg=40)), solver=solver, starts=2)
    effort = solution.effort
    assert solution.mass_ratio == pytest.approx(BEST_KNOWN[SMALL], abs=1e-5)
    assert (effort.solver, effort.starts, effort.interrupted) == (solver, 2, False)
    assert min(effort.feasible_starts, effort.fitness_evaluations, effort.gradient_evaluations, effort.seconds) > 0


@pytest.mark.parametrize("nseg", [1, pytest.param(2, marks=pytest.mark.slow), 10])
@pytest.mark.parametrize("grid", ["uniform", "softmax", "nodes"])
@pytest.mark.parametrize("model", EXAMPLES)
def test_any_transcription_ends_feasible_or_says_that_it_is_not(model, grid, nseg):
    for cut, inequalities in (0, True), (1, False):
        udp = pz.load(EXAMPLES[model], nseg=nseg, time_encoding=grid, cut=cut, inequalities_for_tc=inequalities)
        solution = pz.solve(udp, solver="cone", starts=1)
        assert solution.feasible == pz.problem(udp).feasibility_x(solution.x)
        if solution.feasible:
            assert reference_miss(solution) < 1e-6
        else:
            assert "no feasible trajectory" in str(solution)


@pytest.mark.parametrize(
    ("name", "solver", "starts"),
    [("tops/cr3bp/P0", "auto", 9), (SMALL, "ipopt", 3)],
)
def test_the_seed_decides_the_answer_and_the_number_of_workers_does_not(name, solver, starts):
    udp = pz.load(name, nseg=12)
    alone, shared, other = (
        pz.solve(udp, solver=solver, starts=starts, seed=seed, workers=workers)
        for seed, workers in ((3, 1), (3, 2), (4, 1))
    )
    assert alone.feasible
    assert alone.x.tolist() == shared.x.tolist()
    assert alone.effort.fitness_evaluations == shared.effort.fitness_evaluations != other.effort.fitness_evaluations


def test_a_budget_is_spent_on_more_starts():
    udp = pz.load(SMALL, nseg=8)
    once, longer = pz.solve(udp, starts=1), pz.solve(udp, starts=1, budget=1)
    assert longer.effort.seconds >= 0.99
    assert longer.effort.starts > 1
    assert longer.mass_ratio >= once.mass_ratio


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("solver", ["auto", "ipopt"])
def test_a_budget_ends_a_search_that_would_take_hours(solver, workers):
    began = time.perf_counter()
    solution = pz.solve(pz.load("tops/mee/P6"), solver=solver, starts=10_000, budget=0.5, workers=workers)
    assert time.perf_counter() - began < 60
    assert solution.effort.starts < 100


@pytest.mark.parametrize("solver", ["auto", "ipopt"])
def test_a_budget_of_nothing_still_gives_an_honest_result(solver):
    udp = pz.load(SMALL, nseg=8)
    solution = pz.solve(udp, solver=solver, budget=0)
    assert solution.effort.starts == 1
    assert solution.feasible == pz.problem(udp).feasibility_x(solution.x)


def test_the_default_tries_more_starts_only_while_none_is_feasible(tmp_path):
    assert pz.solve(pz.load(SMALL, nseg=6)).effort.starts == 16
    hopeless = pz.load(variant(tmp_path, SMALL, spacecraft={"thrust": 1e-3}), nseg=6)
    assert pz.solve(hopeless, solver="cone").effort.starts == 128


def test_progress_goes_to_standard_error_and_only_if_asked(capfd):
    udp = pz.load(SMALL, nseg=6)
    pz.solve(udp, solver="ipopt", starts=1)
    assert tuple(capfd.readouterr()) == ("", "")
    solution = pz.solve(udp, starts=2, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert f"2 starts, best {solution.final_mass:.7g} kg" in err


@pytest.mark.parametrize(
    ("option", "value", "mend"),
    [
        ("solver", "ipop", "Did you mean 'ipopt'"),
        ("starts", 0, "1 or more"),
        ("starts", 2.5, "integer"),
        ("seed", -1, "0 or more"),
        ("seed", None, "integer"),
        ("budget", -1, "0 or more"),
        ("budget", np.nan, "number"),
        ("budget", "30", "number"),
        ("workers", 0, "from 1 to"),
        ("workers", True, "integer"),
        ("progress", "yes", "True or False"),
    ],
)
def test_a_bad_option_names_itself_and_its_range(option, value, mend):
    with pytest.raises(pz.InputError, match=f"^{option} must be.*{mend}"):
        pz.solve(pz.load(SMALL), **{option: value})


@pytest.mark.parametrize("given", ["earth-mars", None, pg.problem(pg.rosenbrock())])
def test_only_a_udp_is_solved(given):
    with pytest.raises(pz.InputError, match=r"Expected a pygmo_zoh UDP.*pygmo_zoh\.load"):
        pz.solve(given)


@pytest.mark.slow
def test_the_revolution_count_is_searched():
    """Random starts end near 2669 kg, on another count."""
    solution = pz.solve(pz.load("earth-dionysus"))
    x, y, _ = solution.sample().position.T
    assert np.ptp(np.unwrap(np.arctan2(y, x))) // (2 * np.pi) == 5
    assert solution.final_mass > 2700


@pytest.mark.parametrize(
    "name", [name if name in QUICK_CASES else pytest.param(name, marks=pytest.mark.slow) for name in PUBLISHED]
)
def test_a_published_optimum_is_reached_from_no_guess(name):
    case = PUBLISHED[name]
    solution = pz.refine(pz.solve(pz.load(name, tof=case.tof)))
    assert solution.verify(), solution
    assert case.reached_by(getattr(solution, case.figure)), solution


@pytest.mark.parametrize("name", ["tops/mee/P0", "tops/mee/P8"])
def test_one_start_does_not_lock_its_burns_onto_a_coarse_grid(name):
    solution = pz.solve(pz.load(name, nseg=40), starts=1)
    assert solution.mass_ratio >= BEST_KNOWN[name] - 1e-5


def test_the_default_search_goes_on_only_while_its_best_is_in_doubt():
    easy, rugged = (pz.solve(pz.load(name, nseg=20)) for name in ("tops/mee/P2", "tops/cr3bp/P10"))
    assert easy.effort.starts == 16 < rugged.effort.starts <= 80
    assert rugged.objective <= pz.solve(rugged.udp, starts=16).objective + 1e-4


@pytest.mark.slow
def test_hops_find_a_narrow_optimum_above_the_moon_for_any_count_of_workers(monkeypatch):
    monkeypatch.setattr("pygmo_zoh.search.multistart._FOR_CLOSE_PASSES", 130)
    udp = pz.load("tops/cr3bp/P10", least_altitude="100 km")
    alone, together = (pz.solve(udp, seed=2, workers=workers) for workers in (1, 2))
    assert alone.effort.starts == 130 and alone.final_mass == together.final_mass
    assert alone.final_mass > pz.solve(udp, seed=2, starts=16).final_mass + 10
