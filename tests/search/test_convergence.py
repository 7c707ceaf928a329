"""A budget that stops an optimisation is reported, and one that only ends the hopping is not."""

import pytest

import pygmo_zoh as pz
from tests.solvers.cases import variant


def says_so(solution):
    """The flag and the caution go together."""
    assert solution.effort.out_of_time == any("budget ran out" in caution for caution in solution.cautions)
    return solution.effort.out_of_time


@pytest.fixture(scope="module")
def optimum():
    """Solving it also keeps any compile out of the budgets below."""
    return pz.solve(pz.load("earth-mars", nseg=8), starts=2)


@pytest.mark.parametrize("solver", ["auto", "ipopt", "slsqp"])
def test_a_budget_that_stops_the_first_solve(optimum, solver):
    assert says_so(pz.solve(optimum.udp, solver=solver, budget=0))


def test_a_feasible_result_that_had_not_converged(optimum):
    rough = pz.solve(optimum.udp, starts=1, options={"max_iterations": 1})
    stopped = pz.solve(optimum.udp, guess=rough, budget=0)
    assert stopped.feasible and stopped.final_mass < optimum.final_mass - 0.1
    assert says_so(stopped)
    remedied = pz.solve(optimum.udp, guess=rough)
    assert remedied.final_mass == pytest.approx(optimum.final_mass, abs=0.05)
    assert not says_so(remedied)


def test_a_budget_that_only_ends_the_hopping(optimum):
    assert not says_so(pz.solve(optimum.udp, budget=0.5))
    assert not says_so(pz.solve_on_islands(optimum.udp, islands=2, workers=1, budget=0.5)[0])


def test_a_budget_that_leaves_no_time_to_finish_the_best(optimum):
    rugged = pz.load("tops/twobody/P0", nseg=10)
    assert not says_so(pz.solve(rugged, starts=2, options={"max_iterations": 1}))
    assert says_so(pz.solve(rugged, starts=10**6, options={"max_iterations": 1}, budget=0.05))


def test_a_hopeless_problem_that_had_all_its_starts_is_not_blamed_on_the_budget(optimum, tmp_path):
    udp = pz.load(variant(tmp_path, "earth-mars", spacecraft={"thrust": "0.01 N"}), nseg=8)
    solution = pz.solve(udp, starts=2, budget=0.5)
    assert not solution.feasible and not says_so(solution)


def test_a_budget_that_stops_refinement(optimum):
    assert says_so(pz.refine(optimum, budget=0))
    assert not says_so(pz.refine(optimum, tol=1e-2, budget=3600))


def test_a_list_that_is_empty_for_want_of_time_comes_with_a_warning(optimum):
    with pytest.warns(RuntimeWarning, match="budget ran out"):
        assert pz.solve_on_islands(optimum.udp, solver="ipopt", workers=1, budget=0) == []
    with pytest.warns(RuntimeWarning, match="budget ran out"):
        assert pz.find_sequences(pz.load("earth-mars-window", nseg=8), flybys=["Venus"], solver="ipopt", budget=0) == []
