"""``f31342a.pickle`` was written by that commit, with the values that it computed."""

import pickle
from pathlib import Path

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.support.processes import run_python

FILE = Path(__file__).with_name("f31342a.pickle")


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(FILE.read_bytes())


def test_it_opens_in_a_process_that_has_imported_nothing():
    code = "import json, pickle, sys; print(json.dumps(len(pickle.load(open(sys.argv[1], 'rb')))))"
    assert run_python(code, str(FILE)) == 9


@pytest.mark.parametrize("name", ["tops", "sail", "mission", "custom"])
def test_a_udp_has_the_fitness_that_it_had(stored, name):
    udp, x, fitness = stored["udps"][name]
    assert udp.fitness(x) == pytest.approx(fitness, rel=1e-9, abs=1e-9)
    assert np.array_equal(pickle.loads(pickle.dumps(udp.replace())).fitness(x), udp.fitness(x))


def test_algorithms_evolve_a_population(stored):
    population = stored["population"]
    for algorithm in stored["algorithm"], pg.algorithm(stored["bare algorithm"]):
        assert "max_iterations: 120" in algorithm.get_extra_info()
        evolved = algorithm.evolve(population)
        assert evolved.champion_f[0] == pytest.approx(population.champion_f[0], abs=1e-4)
    assert isinstance(stored["cyipopt"], pz.CyIpopt)


def test_results_and_legs_are_whole(stored):
    (solution, final_mass), (leg, mismatch) = stored["solution"], stored["leg"]
    verification, effort, encounters, _, optimality = stored["reports"]
    assert solution.final_mass == pytest.approx(final_mass)
    assert solution.verify()
    assert verification
    assert effort == solution.effort
    assert [encounter.time for encounter in encounters] == pytest.approx([each.time for each in solution.encounters])
    assert all(map(repr, (verification, encounters, optimality, stored["samples"])))
    assert str(verification)
    assert leg.compute_mismatch_constraints() == pytest.approx(mismatch)
