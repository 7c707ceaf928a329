"""Costates of what cone descent finds, against finite differences, Lawden's forms and Ipopt."""

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.results.cases import grazing
from tests.solvers.cases import refined, solved, variant

UNITS = ["km"] * 3 + ["km/s"] * 3
STEPS = [2e4] * 3 + [5e-3] * 3


def converged(udp, x):
    population = pg.population(pz.problem(udp))
    population.push_back(x)
    return pz.Solution(udp, pg.algorithm(pz.ConeDescent(tol=1e-11)).evolve(population).get_x()[0])


@pytest.mark.parametrize("objective", ["mass", "time"])
@pytest.mark.parametrize(("end", "node", "sign"), [("departure", 0, 1), ("arrival", -1, -1)])
def test_costates_are_the_slopes_of_the_optimum(tmp_path, objective, end, node, sign):
    tables = {"spacecraft": {"least_mass": "100 kg"}}
    if objective == "time":
        tables["transfer"] = {"tof": ["200 d", "400 d"], "objective": "time"}
    udp = pz.load(variant(tmp_path, "earth-mars", **tables), nseg=12)
    solution = converged(udp, pz.solve(udp, starts=2).x)

    def optimum(**changed):
        moved = converged(pz.load(variant(tmp_path, "earth-mars", **(tables | changed)), nseg=12), solution.x)
        return -moved.final_mass if objective == "mass" else moved.tof

    def with_state(state):
        return optimum(**{end: {"state": [f"{value} {unit}" for value, unit in zip(state, UNITS, strict=True)]}})

    state = solution.states[node]
    changes = np.array([(with_state(state + step) - with_state(state - step)) / 2 for step in np.diag(STEPS)])
    predicted = sign * solution.optimality.costates[node, :6] * STEPS
    assert predicted == pytest.approx(changes, abs=2e-3 * np.abs(changes).max())
    if end == "departure":
        heavier, lighter = (optimum(spacecraft=tables["spacecraft"] | {"mass": f"{kg} kg"}) for kg in (1000.5, 999.5))
        assert solution.optimality.costates[0, 6] == pytest.approx(heavier - lighter, rel=2e-3)


def test_primer_and_switching_function_follow_from_the_costates():
    """Lawden's forms, which hold in the limit of short segments."""
    solution = refined("earth-mars")
    found, exhaust, burning = solution.optimality, 2000 * 9.80665e-3, solution.controls[:, 0] > 0.5
    primer = -exhaust * found.costates[:, 3:6] / solution.mass[:, None]
    switching = -found.costates[:, 6] - np.linalg.norm(primer, axis=1)
    assert found.costates[-1, 6] == pytest.approx(-1)
    assert found.primer[burning] == pytest.approx(((primer[1:] + primer[:-1]) / 2)[burning], abs=2e-3)
    assert found.switching[burning] == pytest.approx(((switching[1:] + switching[:-1]) / 2)[burning], abs=2e-3)
    switches = np.flatnonzero(np.diff(burning)) + 1
    assert np.abs(switching[switches]).max() < 0.02 * np.abs(switching).max()


def test_ipopt_and_cone_descent_give_the_same_costates():
    ours, theirs = (solved("earth-mars", 20, solver).optimality for solver in ("auto", "ipopt"))
    sizes = np.abs(theirs.costates).max(axis=0)
    assert ours.costates / sizes == pytest.approx(theirs.costates / sizes, abs=1e-2)
    assert theirs.misalignment_deg < 0.01


@pytest.mark.parametrize(("nseg", "cut", "margin"), [(11, 0.2, "0 km"), (11, 1, "0 km"), (12, 0.5, "5 km")])
def test_costates_jump_where_a_path_constraint_is_touched(nseg, cut, margin):
    """Between two nodes, or with a margin at one."""

    def optimum(p, x=None):
        limit = {"path": "r", "least": "6370 km", "margin": margin}
        tables = grazing() | {"constraint": [limit]}
        tables["departure"]["mee"][0] = f"{p} km"
        udp = pz.define(tables, nseg=nseg, cut=cut)
        return converged(udp, pz.solve(udp, starts=1).x if x is None else x)

    solution = optimum(6983)
    slope = (optimum(6982.9, solution.x).final_mass - optimum(6983.1, solution.x).final_mass) / 0.2
    assert solution.optimality.costates[0, 0] == pytest.approx(slope, rel=2e-3)
    assert solution.optimality.misalignment_deg < 0.05
