import json
import signal
import sys

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.search.choice import choose_method
from pygmo_zoh.solvers.cone.run import Run
from pygmo_zoh.transcription.interface import program_of
from pygmo_zoh.transcription.program import Program
from pygmo_zoh.transcription.verdict import as_flown, dumps_mass
from tests.solvers.cases import reference_miss

NAME = "tops/twobody/P0"
# Each with options under which one run would not end.
ENDLESS = [
    ("ipopt", {"max_iter": 10**9, "tol": 1e-300, "acceptable_iter": 0}),
    ("slsqp", {"maxeval": 10**9, "xtol_rel": 0, "ftol_abs": 0}),
    ("auglag", {"maxeval": 10**9, "xtol_rel": 0}),
    (pg.ihs(gen=10**9), {"population": 5}),
    (pg.mbh(pg.nlopt("slsqp"), stop=10**9), {}),
]


@pytest.fixture(scope="module")
def udp():
    return pz.load(NAME, nseg=10)


@pytest.fixture(scope="module")
def best(udp):
    return pz.solve(udp, starts=4)


@pytest.mark.parametrize(
    ("solver", "options", "within"),
    [
        ("ipopt", {"tuned": False}, 1e-4),
        ("nlopt", None, 2e-2),
        ("auglag", None, 2e-2),
        ("auglag", {"local_optimizer": "slsqp"}, 2e-2),
        (pg.ipopt(), None, 1e-4),
        (pz.ConeDescent(), None, 1e-4),
        (pg.algorithm(pg.mbh(pz.ConeDescent(), stop=1)), None, 1e-4),
    ],
)
def test_each_solver_reaches_a_true_trajectory_near_the_best(udp, best, solver, options, within):
    solution = pz.solve(udp, solver=solver, options=options, starts=2)
    assert solution.mass_ratio == pytest.approx(best.mass_ratio, abs=within)
    assert reference_miss(solution) < 2e-7


def test_the_papers_settings_are_all_that_an_untuned_ipopt_gets():
    ipopt = choose_method("ipopt", {"tuned": False}).algorithm.extract(pg.ipopt)
    assert ipopt.get_numeric_options() == {"tol": 1e-10}
    assert ipopt.get_integer_options() == {"max_iter": 2000, "print_level": 0}
    assert ipopt.get_string_options() == {"sb": "yes"}


def test_ipopt_gets_each_number_in_the_type_it_wants():
    options = {"tol": 1, "max_iter": 1e3, "acceptable_iter": np.int64(3), "expect_infeasible_problem": True}
    ipopt = choose_method("ipopt", options).algorithm.extract(pg.ipopt)
    assert ipopt.get_numeric_options()["tol"] == 1
    assert ipopt.get_integer_options().items() >= {"max_iter": 1000, "acceptable_iter": 3}.items()
    assert ipopt.get_string_options()["expect_infeasible_problem"] == "yes"


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("cone", {"max_iterations": 1}),
        ("ipopt", {"max_iter": 2}),
        ("slsqp", {"maxeval": 2}),
        ("auglag", {"maxeval": 2}),
    ],
)
def test_a_limit_takes_effect(udp, solver, options):
    limited, free = (pz.solve(udp, solver=solver, options=given, starts=1) for given in (options, None))
    assert 0 < limited.effort.gradient_evaluations < free.effort.gradient_evaluations


def test_a_population_based_algorithm_follows_the_seed_and_not_the_workers(udp):
    def run(seed, workers, generations=20):
        algorithm = pg.gaco(gen=generations, ker=10)
        return pz.solve(udp, solver=algorithm, options={"population": 20}, starts=2, seed=seed, workers=workers)

    one = run(0, 1)
    assert one.x.tolist() == run(0, 2).x.tolist() != run(1, 1).x.tolist()
    assert one.violation < run(0, 1, generations=1).violation
    assert (one.feasible, one.final_mass) == (False, None)
    assert one.effort.fitness_evaluations == 2 * 20 * 21


def test_the_best_point_of_a_batch_is_kept_and_all_are_counted(udp, best):
    class Batch:
        def evolve(self, population):
            population.problem.batch_fitness(np.concatenate([udp.random_start(1), best.x, udp.random_start(2)]))
            return population

    solution = pz.solve(udp, solver=Batch(), starts=1)
    assert (solution.x.tolist(), solution.effort.fitness_evaluations) == (best.x.tolist(), 4)


@pytest.mark.parametrize(("solver", "options"), ENDLESS)
def test_the_budget_stops_each_solver(solver, options):
    solution = pz.solve(pz.load("tops/mee/P6", nseg=10), solver=solver, options=options, budget=0.2)
    assert solution.effort.fitness_evaluations > 0


@pytest.mark.parametrize(("solver", "options"), ENDLESS)
def test_ctrl_c_stops_each_solver_and_keeps_the_best_point(udp, solver, options, monkeypatch):
    seen, fitness = [], pz.UDP.fitness

    def spy(self, x):
        seen.append(np.array(x))
        if len(seen) == 12:
            signal.raise_signal(signal.SIGINT)
        return fitness(self, x)

    monkeypatch.setattr(pz.UDP, "fitness", spy)
    solution = pz.solve(udp, solver=solver, options=options, starts=1)
    assert (solution.effort.interrupted, len(seen)) == (True, 12)
    best, program = min(seen, key=lambda x: pz.Solution(udp, x).violation), program_of(udp)
    # Mass that is spent without thrust is not passed off as progress.
    expected = as_flown(program.layout, best) if dumps_mass(program.flight(best)) else best
    np.testing.assert_array_equal(solution.x, expected)


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("auto", {"max_iter": 5}, "Did you mean 'max_iterations'"),
        ("cone", {"tol": 0}, "tol must be a number"),
        ("auto", ["tol"], "options must be a dict"),
        ("ipopt", {"toll": 1e-3}, "toll.*not a valid option"),
        ("ipopt", {"tol": -1}, "tol=-1.*not a valid setting"),
        ("ipopt", {"tol": float("nan")}, "must be a number"),
        ("ipopt", {"max_iter": 1.5}, "of type Integer"),
        ("ipopt", {"mu_strategy": "quick"}, "monotone.*adaptive"),
        ("ipopt", {"linear_solver": "ma27"}, "linear_solver"),
        ("ipopt", {"tuned": "no"}, "True or False"),
        ("slsqp", {"max_eval": 5}, "Did you mean 'maxeval'"),
        ("slsqp", {"maxeval": 0}, "maxeval must be an integer"),
        ("auglag", {"local_optimizer": "bfgs"}, "Did you mean 'lbfgs'"),
        (pg.de(), {"population": 20}, "cannot solve a problem with constraints.*cstrs_self_adaptive"),
        (pg.nlopt("lbfgs"), None, "cannot solve a problem with constraints"),
        (pg.gaco(), None, "'population': N"),
        (pg.gaco(), {"population": 10}, "'population': N"),
        (pg.ipopt(), {"tol": 1e-3}, "on the object itself"),
        (pg.ipopt, None, "algorithm object"),
        (None, None, "solver must be one of"),
    ],
)
def test_bad_options_are_refused_before_any_work(udp, solver, options, message, monkeypatch, capfd):
    for evaluation in "fitness", "batch_fitness", "gradient":
        monkeypatch.delattr(Program, evaluation)
    monkeypatch.delattr(Run, "start")
    with pytest.raises(pz.InputError, match=message):
        pz.solve(udp, solver=solver, options=options, workers=2)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("solver", "package"), [("cyipopt", "cyipopt"), ("snopt7", "pygmo_plugins_nonfree"), ("slsqp", "nlopt")]
)
def test_a_missing_solver_says_how_to_get_it(udp, solver, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delattr(pg, package, raising=False)
    with pytest.raises(pz.InputError, match=f"{package}.*pip install"):
        pz.solve(udp, solver=solver)


def test_options_on_the_command_line(udp, capfd):
    line = ["solve", NAME, "--nseg=10", "--starts=1", "--no-refine", "--json", "--solver=ipopt"]
    options = {"tuned": False, "tol": 1e-3, "max_iter": 200, "mu_strategy": "monotone"}
    assert main([*line, *(f"--option={key}={value}" for key, value in options.items())]) == 0
    expected = pz.solve(udp, solver="ipopt", options=options, starts=1)
    assert json.loads(capfd.readouterr().out)["mass_ratio"] == expected.mass_ratio
    assert expected.mass_ratio != pz.solve(udp, solver="ipopt", starts=1).mass_ratio
    for bad, message in ("tol", "KEY=VALUE"), ("toll=1", "not a valid option"):
        assert main([*line, "--option", bad]) == 2
        out, err = capfd.readouterr()
        assert (out, message in err, err.count("\n")) == ("", True, 1)
