"""pygmo's own algorithms solve the UDP unchanged."""

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.support import reference
from tests.support.plain_ipopt import plain_ipopt
from tests.support.tops import figures_of

NAME, NSEG = "tops/twobody/P4", 6


def ipopt():
    return plain_ipopt(max_iter=500)


def slsqp():
    solver = pg.nlopt("slsqp")
    solver.maxeval = 20_000  # It has no limit of its own.
    return solver


def population(seed=0, **options):
    udp = pz.load(NAME, nseg=NSEG, **options)
    start = pg.population(pz.problem(udp), seed=seed)
    start.push_back(udp.random_start(seed))
    return start


def assert_solved(population):
    """Feasible by pygmo's account and by SciPy's, and near the 0.6139 that is the best known on 40 segments."""
    x, figures = population.champion_x, figures_of(NAME)
    assert population.problem.feasibility_x(x)
    controls, times = x[1:-1].reshape(NSEG, 4), np.linspace(0, x[-1], NSEG + 1)
    ends = [*figures.departure, 1.0], [*figures.arrival, x[0]]
    assert np.abs(reference.mismatch(reference.rates_of(figures), *ends, controls, times, NSEG)).max() < 1e-5
    assert 0.57 < x[0] < 0.615


@pytest.mark.parametrize("inequalities", [True, False])
@pytest.mark.parametrize("solver", [pg.ipopt, ipopt, slsqp], ids=["default ipopt", "ipopt", "slsqp"])
def test_local_solvers(solver, inequalities):
    assert_solved(pg.algorithm(solver()).evolve(population(inequalities_for_tc=inequalities)))


@pytest.mark.parametrize("grid", ["softmax", "nodes"])
def test_a_free_grid_gains_mass_from_a_warm_start(grid):
    x = pg.algorithm(ipopt()).evolve(population()).champion_x
    equal_segments = np.zeros(NSEG) if grid == "softmax" else np.linspace(0, x[-1], NSEG + 1)[1:-1]
    warm = population(time_encoding=grid)
    warm.set_x(0, np.r_[x, equal_segments])
    freed = pg.algorithm(slsqp()).evolve(warm)
    assert freed.problem.feasibility_x(freed.champion_x)
    assert freed.champion_x[0] > x[0] + 1e-4


def test_a_sail():
    udp = pz.load("tops/ss/P4", nseg=15)
    start = pg.population(pz.problem(udp))
    start.push_back(udp.random_start(0))
    assert not start.problem.feasibility_x(start.champion_x)
    assert start.problem.feasibility_x(pg.algorithm(ipopt()).evolve(start).champion_x)


def test_basin_hopping():
    assert_solved(pg.algorithm(pg.mbh(pg.algorithm(ipopt()), stop=2, perturb=0.05, seed=0)).evolve(population()))


def test_archipelago():
    """Its islands are spawned processes, which get the UDP as a pickle on every evolve."""
    pg.mp_island.init_pool(2)
    try:
        archipelago = pg.archipelago(2, algo=ipopt(), prob=population().problem, pop_size=1, seed=0)
        archipelago.evolve(2)
        archipelago.wait_check()
    finally:
        pg.mp_island.shutdown_pool()
    for island in archipelago:
        assert island.is_(pg.mp_island)
        assert_solved(island.get_population())


def test_problem_sets_the_tolerance_that_pygmo_leaves_at_zero():
    solved = pg.algorithm(ipopt()).evolve(population())
    plain = pg.problem(solved.problem.extract(pz.UDP))
    assert (solved.problem.c_tol == 1e-7).all()
    assert not plain.feasibility_x(solved.champion_x)
    assert (plain.has_gradient(), plain.has_gradient_sparsity(), plain.has_batch_fitness()) == (True, True, True)
