import itertools
import math

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.search.race import GUESSES, race
from pygmo_zoh.solvers.cone.run import runs
from pygmo_zoh.transcription.interface import program_of
from tests.solvers.cases import variant
from tests.support.cone import guess_for, started

TOL, ITERATIONS = 1e-4, 80
# Its plain guesses lead to optima that differ by a third of the propellant.
NAME = "tops/cr3bp/P2"


def racing(udp, seeds, deadline=math.inf, iterations=ITERATIONS):
    seeds = iter(seeds)
    with runs(program_of(udp), deadline, GUESSES) as field, np.errstate(all="ignore"):
        outcome = race(field, lambda: guess_for(udp, next(seeds)), TOL, iterations, deadline)
        return outcome, sum(run.effort.gradient_evaluations for run in field)


def alone(udp, seed):
    run = started(udp, seed)
    with np.errstate(all="ignore"):
        return run.solve(TOL, ITERATIONS), run.effort.gradient_evaluations


@pytest.fixture(scope="module")
def udp():
    return pz.load(NAME, nseg=20)


@pytest.fixture(scope="module")
def finished(udp):
    return {seed: alone(udp, seed) for seed in range(12)}


@pytest.mark.parametrize("place", [0, 3, 5])
def test_the_guess_with_the_best_optimum_wins_for_less_than_finishing_all(udp, finished, place):
    best, *_, worst = sorted(
        (seed for seed in finished if finished[seed][0].feasible), key=lambda s: finished[s][0].rank
    )
    assert finished[best][0].objective < finished[worst][0].objective - 0.005
    seeds = [best if index == place else worst for index in range(6)]
    outcome, work = racing(udp, seeds)
    np.testing.assert_array_equal(outcome.x, finished[best][0].x)
    assert work < sum(finished[seed][1] for seed in seeds)


def test_a_spent_budget_draws_one_guess(udp):
    seeds = itertools.count()
    assert not racing(udp, seeds, deadline=0)[0].feasible
    assert next(seeds) == 1


def test_the_iteration_limit_holds_for_the_winner(udp):
    assert racing(udp, range(6), iterations=2)[0].status == "iteration limit"


def test_if_no_guess_reaches_the_feasible_set_none_is_passed_off(tmp_path):
    outcome, _ = racing(pz.load(variant(tmp_path, NAME, spacecraft={"thrust": 1e-4}), nseg=8), range(6))
    assert (outcome.feasible, outcome.status) == (False, "infeasible")
