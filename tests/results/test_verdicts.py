"""What is called feasible flies."""

import importlib.util
import re
import tomllib

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.custom.problems import MOON, cart
from tests.results.cases import arriving, grazing, ipopt
from tests.support.tops import ROOT

CASES = ROOT / "tests" / "cases" / "verdicts"
MODELS = ("twobody", "mee", "cr3bp", "ss", "custom")
SOLVERS = ("auto", "cone", "ipopt", "slsqp", "auglag", *["cyipopt"] * bool(importlib.util.find_spec("cyipopt")))
CONSTRAINTS = ("none", "ends", "path")


def case(name):
    return tomllib.loads((CASES / f"{name}.toml").read_text())


@pytest.mark.parametrize(("solver", "constrained"), [("auto", True), ("ipopt", False), ("slsqp", False)])
def test_no_solver_ends_by_dumping_mass(solver, constrained):
    tables = {key: table for key, table in case("dumps-mass").items() if constrained or key != "constraint"}
    solution = pz.solve(pz.define(tables), solver=solver, starts=2)
    assert solution.verify() and solution.verify().position_miss < 150
    assert solution.tof == pytest.approx(600, abs=1e-3)


def test_a_dumping_vector_of_plain_pygmo_is_refused_and_the_mend_works(tmp_path):
    tables = {key: table for key, table in case("dumps-mass").items() if key != "constraint"}
    udp = pz.define(tables)
    dumping = ipopt(udp, udp.random_start(0))
    assert np.abs(udp.fitness(dumping.x)[1:8]).max() < 1e-7
    assert not dumping.feasible and "inequalities_for_tc=False" in dumping.diagnosis
    with pytest.raises(pz.InputError, match="without thrust"):
        dumping.export(tmp_path / "run.csv")
    assert ipopt(udp.replace(inequalities_for_tc=False), dumping.x).verify()


def test_a_limit_that_no_path_keeps_is_not_feasible(tmp_path):
    solution = pz.solve(pz.define(case("broken-between-nodes")), starts=2)
    lowest = np.linalg.norm(solution.sample(np.linspace(0, solution.times[-1], 20001)).position, axis=1).min()
    assert not solution.feasible and solution.final_mass is None
    assert solution.verify().path_violation == pytest.approx(4500 - lowest, abs=0.01)
    with pytest.raises(pz.InputError, match=r"not feasible.*constraint\[1\].path is broken"):
        solution.export(tmp_path / "run.oem")


def test_a_path_inside_the_centre_gets_its_least_altitude():
    tables = case("through-the-earth")
    solution = pz.solve(pz.define(tables), starts=2)
    samples = solution.sample(np.linspace(0, solution.tof, 50001))
    altitudes = np.linalg.norm(samples.position, axis=1) - 6378.137
    (caution,) = solution.cautions
    altitude, time = map(float, re.search(r"altitude is (\S+) km, (\S+) d after", caution).groups())
    assert (altitude, time) == pytest.approx((altitudes.min(), samples.time[altitudes.argmin()]), rel=1e-3)
    verification = solution.verify()
    assert verification and caution in str(verification) and caution in str(solution)
    assert verification.summary()["cautions"] == solution.summary()["cautions"] == [caution]


def test_the_constraint_that_a_caution_proposes_keeps_the_path_outside():
    tables = grazing()
    (caution,) = pz.solve(pz.define(tables), starts=1).cautions
    tables["transfer"]["least_altitude"] = re.search(r'least_altitude = "(.*)"', caution)[1]
    mended = pz.solve(pz.define(tables), starts=1)
    assert mended.feasible and not mended.cautions


@pytest.mark.parametrize("with_units", [True, False])
def test_a_path_inside_the_moon_stays_feasible_with_a_caution(with_units):
    tables = {
        "dynamics": {"model": "cr3bp", "mu": MOON},
        "spacecraft": {"mass": 1, "thrust": 0.1, "exhaust_velocity": 10},
        "departure": {"state": [1 - MOON + 0.02, 0, 0, 0, 0.3, 0]},
        "arrival": {"state": [1, 0, 0, 0, 0, 0]},
        "transfer": {"tof": 0.06, "nseg": 4},
    } | ({"units": {"length_km": 384400, "time_s": 375190}} if with_units else {})
    solution = arriving(pz.define(tables, cut=1), [[0.0, 1.0, 0.0, 0.0]] * 4)
    assert solution.feasible
    assert "inside the Moon" in solution.cautions[0] and "least_altitude" in solution.cautions[0]


def random_problem(rng, model, constraint):
    """A short, easy transfer, so that most solvers find something to judge."""
    angle, radius = rng.uniform(2, 3), rng.uniform(1.02, 1.15)
    tof, objective = angle * (0.5 + radius / 2) ** 1.5, str(rng.choice(["mass", "time"]))
    if model == "custom":
        tables = cart([0, 1], [0, -1], [1, 2], objective={"running": "u^2", "ends": "tof"})
        path, ends = {"path": "s", "most": rng.uniform(0.15, 0.3)}, {"ends": "tof", "most": rng.uniform(1.2, 1.8)}
    else:
        tables = {
            "dynamics": {"model": model, "mu": MOON if model == "cr3bp" else 1},
            "spacecraft": {"mass": 1, "thrust": rng.uniform(0.15, 0.4), "exhaust_velocity": rng.uniform(1, 3)},
            "departure": {"mee": [1, 0, 0, 0, 0, 0]},
            "arrival": {"mee": [radius, 0, 0, rng.uniform(0, 0.01), 0, angle]},
            "transfer": {"tof": [0.97 * tof, 1.3 * tof], "objective": objective},
        }
        path, ends = {"path": "r", "most": 1.0001 * radius}, {"ends": "tof", "least": tof}
    if model == "ss":
        tables |= {"spacecraft": {"lightness": 0.2}, "transfer": {"tof": [0.9 * tof, 2 * tof]}}
    if model == "cr3bp":
        tables["departure"] = {"state": [0.4, 0.8, 0, 0, 0, 0]}
        tables["arrival"] = {"state": [*rng.uniform([0.45, 0.82, 0], [0.55, 0.88, 0.02]), 0, 0, 0]}
        path = {"path": "v", "most": rng.uniform(0.08, 0.15)}
    return tables | {"none": {}, "ends": {"constraint": [ends]}, "path": {"constraint": [path]}}[constraint]


def feasible_results_verify(seed, count):
    """The kinds are dealt in turn, and their counts share no factor, so that the pairs vary."""
    rng, feasible = np.random.default_rng(seed), 0
    for trial in range(seed * count, (seed + 1) * count):
        model, constraint = MODELS[trial % 5], CONSTRAINTS[trial % 3]
        solver = SOLVERS[trial % 7 % len(SOLVERS)]
        udp = pz.define(
            random_problem(rng, model, constraint),
            nseg=int(rng.integers(4, 9)),
            inequalities_for_tc=bool(rng.random() < 0.7),
            time_encoding=str(rng.choice(["uniform", "uniform", "softmax", "nodes"])),
            cut=float(rng.choice([0, 0.5, 1])),
        )
        options = {"ipopt": {"max_iter": 100}, "cyipopt": {"max_iter": 100}, "slsqp": {"maxeval": 300}}
        options |= {"auglag": {"maxeval": 1000}}
        solution = pz.solve(udp, solver=solver, options=options.get(solver), starts=1, seed=trial)
        for result in solution, pz.refine(solution, max_nseg=20):
            assert result.verify().ok == result.feasible, (trial, model, constraint, solver)
        feasible += solution.feasible
    assert feasible >= count / 2


def test_whatever_is_called_feasible_verifies():
    feasible_results_verify(0, 15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_whatever_is_called_feasible_verifies_in_every_combination(seed):
    feasible_results_verify(seed, 35)
