import os
import signal

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.solvers.cases import reference_miss

if os.environ.get("CI") != "true":
    pytest.importorskip("cyipopt")


@pytest.fixture(scope="module")
def udp():
    return pz.load("tops/twobody/P0", nseg=10)


def population_at(udp, x):
    population = pg.population(pz.problem(udp))
    population.push_back(x)
    return population


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_it_agrees_with_pygmos_ipopt(udp, workers):
    ours, theirs = (pz.solve(udp, solver=name, starts=2, workers=workers) for name in ("cyipopt", "ipopt"))
    assert ours.mass_ratio == pytest.approx(theirs.mass_ratio, abs=1e-7)
    assert reference_miss(ours) < 1e-7


def test_it_solves_hock_schittkowski_71_with_multipliers_that_make_it_stationary():
    problem = pg.hock_schittkowski_71()
    algorithm = pg.algorithm(pz.CyIpopt())
    population = algorithm.evolve(population_at(problem, [1, 5, 5, 1]))
    assert population.champion_f[0] == pytest.approx(17.0140173, abs=1e-6)
    rows, lower, upper = algorithm.extract(pz.CyIpopt).get_multipliers()
    slopes = population.problem.gradient(population.champion_x).reshape(3, 4)
    assert slopes[0] + rows @ slopes[1:] - lower + upper == pytest.approx(0, abs=1e-7)


def test_multipliers_shorten_a_second_run():
    udp, later, steps = pz.load("earth-mars", nseg=10), pz.load("earth-mars", nseg=10, tof="352 d"), []
    first = pz.CyIpopt(callback=steps.append)
    x = first.evolve(population_at(udp, udp.random_start(0))).champion_x
    assert "successfully" in first.get_extra_info()

    def iterations(problem, algorithm=None, **arguments):
        algorithm = algorithm or pz.CyIpopt(callback=steps.append, **arguments)
        algorithm.evolve(population_at(problem, np.clip(x, *problem.get_bounds())))
        assert steps[-1].violation < 1e-7
        return steps[-1].number

    multipliers = first.get_multipliers()
    assert iterations(udp, first) == iterations(udp, multipliers=multipliers) == 0
    assert iterations(udp, multipliers=[0 * part for part in multipliers]) > 0
    assert iterations(udp) > 5
    assert iterations(later, multipliers=multipliers) < iterations(later)


def test_the_callback_sees_each_iterate_and_can_end_the_run(udp):
    steps = []
    options = {"callback": lambda step: steps.append(step) or step.number == 5}
    assert not pz.solve(udp, solver="cyipopt", options=options, starts=1).feasible
    assert [step.number for step in steps] == list(range(6))
    assert len({step.x.tobytes() for step in steps}) == 6
    for step in steps:
        assert (step.objective, step.violation) == (udp.fitness(step.x)[0], pz.Solution(udp, step.x).violation)


def test_an_error_in_the_callback_reaches_the_caller(udp):
    with pytest.raises(ZeroDivisionError):
        pz.solve(udp, solver="cyipopt", options={"callback": lambda step: 1 / 0}, starts=1)


def test_ctrl_c_and_the_budget_keep_the_best_so_far(udp):
    steps = []

    def interrupt(step):
        steps.append(step)
        if step.violation < 1e-7:
            signal.raise_signal(signal.SIGINT)

    solution = pz.solve(udp, solver="cyipopt", options={"callback": interrupt})
    assert (solution.feasible, solution.effort.interrupted, solution.effort.starts) == (True, True, 1)
    assert solution.objective <= min(step.objective for step in steps if step.violation < 1e-7)
    assert not pz.solve(pz.load("tops/mee/P6"), solver="cyipopt", budget=0.3).feasible


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"toll": 1}}, "not a valid option"),
        ({"options": {"hessian_approximation": "exact"}}, "no second derivatives"),
        ({"callback": "print"}, "callback must be a function"),
        ({"multipliers": np.zeros(5)}, "three arrays"),
        ({"multipliers": ([0], [0], [0])}, "must have the shapes"),
    ],
)
def test_bad_arguments_are_refused(udp, arguments, message):
    with pytest.raises(pz.InputError, match=message):
        pz.CyIpopt(**arguments).evolve(population_at(udp, udp.random_start(0)))
