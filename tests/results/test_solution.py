import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygmo_zoh as pz
from pygmo_zoh.results.effort import Effort
from pygmo_zoh.transcription import workspace
from tests.results.cases import NSEG

MERIT = ("final_mass", "mass_ratio", "tof", "delta_v", "objective")


def test_the_figures_are_the_files_and_the_rocket_equations(solved):
    solution = solved("earth-mars")
    assert 590 < solution.final_mass < 603.935  # The indirect optimum.
    assert solution.final_mass == pytest.approx(1000 * solution.x[0])
    assert solution.mass_ratio == pytest.approx(-solution.objective)
    assert solution.tof == pytest.approx(348.795)
    assert solution.delta_v == pytest.approx(-2 * 9.80665 * np.log(solution.mass_ratio), rel=1e-6)
    assert_allclose(solution.states[-1], [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486])
    assert solution.summary()["units"] == {"final_mass": "kg", "tof": "d", "delta_v": "km/s"}
    assert f"{solution.final_mass:.7g} kg" in str(solution)
    assert solution.diagnosis is None


@pytest.mark.parametrize("name", NSEG)
def test_samples_pass_through_the_nodes_and_the_summary_is_json(solved, name):
    solution = solved(name)
    dense, sizes = solution.sample(), np.abs(solution.states).max(axis=0) + 1
    assert_allclose(dense.time[::10], solution.times)
    assert_allclose(dense.state[::10] / sizes, solution.states / sizes, atol=1e-6)
    assert solution.sample([]).position.shape == (0, 3)
    summary = json.loads(json.dumps(solution.summary(), allow_nan=False))
    assert (summary["name"], summary["nseg"], summary["feasible"]) == (name, NSEG[name], True)
    assert [summary[key] for key in MERIT] == [getattr(solution, key) for key in MERIT]


def test_a_sail_has_no_mass(solved):
    solution = solved("tops/ss/P4")
    assert solution.final_mass is solution.mass_ratio is solution.mass is solution.sample().thrust is None
    assert solution.delta_v > 0
    assert "mass" not in str(solution)


@pytest.mark.parametrize("name", NSEG)
def test_a_guess_never_passes_as_a_result(name):
    udp = pz.load(name, nseg=6)
    guess = pz.Solution(udp, udp.random_start(0))
    summary = json.loads(json.dumps(guess.summary(), allow_nan=False))
    assert [getattr(guess, key) for key in MERIT] == [summary[key] for key in MERIT] == [None] * 5
    assert not (guess.feasible or guess.verify() or guess.optimality)
    assert "no feasible trajectory was found" in str(guess) and guess.diagnosis in str(guess)
    assert "NOT feasible" in repr(guess)
    assert guess.states.shape == (7, 6) and len(guess.sample().time) == 61


def test_building_one_flies_once(monkeypatch):
    udp, flights, fly = pz.load("earth-mars", nseg=4), [], workspace.evaluate_fitness
    monkeypatch.setattr(workspace, "evaluate_fitness", lambda *arguments: flights.append(fly(*arguments)))
    pz.Solution(udp, udp.random_start(0))
    assert len(flights) == 1


def test_it_cannot_be_changed_from_outside(solved):
    x = solved("earth-mars").x.copy()
    solution = pz.Solution(solved("earth-mars").udp, x)
    x[0] = solution.mass[-1] = 0.0
    with pytest.raises(ValueError, match="read-only"):
        solution.x[0] = 0.0
    assert solution.final_mass == pytest.approx(1000 * solution.x[0]) and solution.x[0] > 0.5


def test_a_pickle_holds_nothing_worked_out(solved):
    solution = pz.Solution(solved("tops/mee/P2").udp, solved("tops/mee/P2").x, Effort("ipopt", 3))
    fresh = pickle.dumps(solution)
    assert solution.optimality and solution.verify()
    assert len(pickle.dumps(solution)) == len(fresh) < 5000
    assert pickle.loads(fresh).summary() == solution.summary()


def test_efforts_add():
    total = Effort("", 1, 1, 10, 5, 0.5) + Effort("cone", 2, 0, 1, 1, 0.25, True)
    assert total == Effort("cone", 3, 1, 11, 6, 0.75, True)


def test_bad_arguments_are_refused(solved):
    solution = solved("earth-mars")
    for arguments, message in [
        (("earth-mars", solution.x), "Expected a pygmo_zoh UDP"),
        ((solution.udp, solution.x[1:]), "vector of 50 numbers"),
        ((solution.udp, solution.x * np.nan), "NaN"),
        ((solution.udp, solution.x, "ipopt"), "effort must be"),
    ]:
        with pytest.raises(pz.InputError, match=message):
            pz.Solution(*arguments)
    with pytest.raises(pz.InputError, match="times must be numbers"):
        solution.sample("noon")
