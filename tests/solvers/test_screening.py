import itertools

import pytest

import pygmo_zoh as pz
from pygmo_zoh.solvers.cone.lifted import Lifted
from pygmo_zoh.solvers.guesses.screening import most_promising
from pygmo_zoh.transcription.udp import program_of
from tests.solvers.cases import solved

NAME = "tops/cr3bp/P0"


@pytest.mark.parametrize("place", [0, 5, 11])
def test_a_solution_hidden_among_random_vectors_is_picked(place):
    solution = solved(NAME)
    udp, lifted = solution.udp, Lifted(program_of(solution.udp).layout)
    vectors = (solution.x if index == place else udp.random_start(index) for index in itertools.count())
    picked = most_promising(lifted, lambda: lifted.start_near(next(vectors)))
    assert picked.objective == pytest.approx(solution.objective, abs=1e-6)


def test_a_spent_budget_draws_one_guess():
    udp = pz.load(NAME)
    lifted, seeds = Lifted(program_of(udp).layout, deadline=0), itertools.count()
    most_promising(lifted, lambda: lifted.start_near(udp.random_start(next(seeds))))
    assert next(seeds) == 1
