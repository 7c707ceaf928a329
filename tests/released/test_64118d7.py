"""The files named ``64118d7`` were written by that commit, with the values that it computed."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import pygmo_zoh as pz

FILE = Path(__file__).with_name("64118d7")


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(FILE.with_suffix(".pickle").read_bytes())


@pytest.mark.parametrize("name", ["orbit", "mission"])
def test_a_udp_has_the_fitness_that_it_had(stored, name):
    udp, x, fitness = stored["udps"][name]
    assert udp.fitness(x) == pytest.approx(fitness, rel=1e-9, abs=1e-9)


def test_a_problem_file_means_what_it_did(stored):
    _, x, fitness = stored["udps"]["orbit"]
    assert pz.load(FILE.with_suffix(".toml")).fitness(x) == pytest.approx(fitness, rel=1e-9, abs=1e-9)


def test_a_solution_and_its_reports_are_whole(stored):
    (solution, final_mass), (verification, effort, *others) = stored["solution"], stored["reports"]
    assert solution.final_mass == pytest.approx(final_mass) and solution.verify() and len(solution.alternatives) == 1
    assert effort == solution.effort and not effort.cut_short
    assert str(verification).startswith("Verified") and verification.summary()["ok"]
    assert verification.junction_miss is None and all(map(repr, others))


def test_bodies_and_surveys_are_whole(stored, tmp_path):
    (bodies, body, states), (legs, masses), (chart, cells) = stored["bodies"], stored["legs"], stored["porkchop"]
    assert bodies.states(11000.0) == pytest.approx(states) and np.ravel(body.eph(11000.0)) == pytest.approx(states[0])
    assert legs[0].final_mass == pytest.approx(masses[0]) and legs[0].verify()
    assert chart.final_mass == pytest.approx(cells, nan_ok=True) and chart.plot()
    assert all(map(repr, (bodies, body, legs, chart)))


def test_an_engine_that_is_now_refused_still_opens(stored):
    assert "exceeds the power put in" in pz.Solution(stored["engine"], stored["engine"].random_start(0)).cautions[0]


def test_a_saved_solution_opens_with_the_figures_that_it_had():
    solution = pz.Solution.load(FILE.with_suffix(".json"))
    assert solution.verify() and not solution.cautions


def test_one_that_jumped_in_a_stay_opens_as_infeasible_and_serves_as_a_guess():
    jumped = pz.Solution.load(FILE.with_name("64118d7-teleports.json"))
    assert not jumped.feasible and "judged by an earlier release" in jumped.cautions[0]
    assert pz.solve(jumped.udp, guess=jumped).verify()


def test_a_benchmark_store_resumes(tmp_path):
    store = shutil.copy(FILE.with_suffix(".db"), tmp_path)
    summary = pz.run_benchmark(store, problems=["tops/twobody/P4"], nseg=6, starts=2, timeout=3)
    assert (summary["stored"], summary["added"]) == (2, 0)
