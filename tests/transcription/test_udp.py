"""The layout of the vectors, and results that depend on nothing but the point."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from pygmo_zoh.transcription import program, workspace
from tests.support.points import flyable_points
from tests.support.processes import run_python
from tests.support.tops import EXAMPLES

GRIDS = ["uniform", "softmax", "nodes"]


def evaluate(udp, x):
    return np.r_[udp.fitness(x), udp.gradient(x)]


@pytest.mark.parametrize("inequalities", [True, False])
def test_rows_of_an_engine_on_free_nodes(inequalities):
    udp = pz.load("tops/cr3bp/P1", nseg=3, time_encoding="nodes", inequalities_for_tc=inequalities)
    controls = [0.1, 1, 0, 0, 0.2, 0, 0.5, 0, 0.0, 1, 1, 1]
    fitness = udp.fitness([0.9, *controls, 3.0, 2.0, 1.5])
    assert (udp.get_nec(), udp.get_nic()) == ((7, 6) if inequalities else (10, 3))
    assert fitness[0] == -0.9
    assert fitness[8:11].tolist() == [0.0, -0.75, 2.0]
    assert fitness[11:].tolist() == [-2.0, 0.5, -1.5]  # The second and third nodes are out of order.


@pytest.mark.parametrize("model", EXAMPLES)
def test_the_three_grids_agree_on_equal_segments(model):
    uniform = pz.load(EXAMPLES[model], nseg=7)
    for x in flyable_points(uniform, 3):
        expected = uniform.fitness(x)
        for grid, variables in ("softmax", np.full(7, 0.3)), ("nodes", np.linspace(0, x[-1], 8)[1:-1]):
            found = uniform.replace(time_encoding=grid).fitness(np.r_[x, variables])
            np.testing.assert_allclose(found[: len(expected)], expected, atol=1e-10)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", ["tops/twobody/P1", "tops/mee/P2", "tops/cr3bp/P1", "tops/ss/P0"])
def test_random_starts_are_admissible_seeded_and_varied(name, grid):
    udp = pz.load(name, nseg=6, time_encoding=grid)
    lower, upper = udp.get_bounds()
    starts = np.array([udp.random_start(seed) for seed in range(30)])
    assert np.isfinite([lower, upper]).all()  # mbh needs that.
    assert ((lower <= starts) & (starts <= upper)).all()
    assert (np.ptp(starts, axis=0)[lower < upper] > 0).all()
    np.testing.assert_array_equal(udp.random_start(np.random.default_rng(7)), starts[7])
    # A point that cannot be flown breaks every row, so it cannot tell.
    flown = [fitness for fitness in map(udp.fitness, starts) if fitness[0] != program.FAILED]
    assert len(flown) >= 10
    assert (np.array(flown)[:, 1 + udp.get_nec() :] <= 0).all()


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("model", EXAMPLES)
def test_batch_fitness_is_fitness_bit_for_bit(model, grid):
    for cut, count in (0.0, 1), (0.0, 9), (0.4, 1), (0.4, 13), (1.0, 2):
        udp = pz.load(EXAMPLES[model], nseg=5, cut=cut, time_encoding=grid)
        points = [udp.random_start(seed) for seed in range(count)]
        found = pg.problem(udp).batch_fitness(np.concatenate(points))
        np.testing.assert_array_equal(found, np.concatenate([udp.fitness(x) for x in points]))


def test_batches_may_be_empty_or_larger_than_one_piece():
    udp = pz.load(EXAMPLES["twobody"], nseg=1001)
    assert udp.batch_fitness([]).shape == (0,)
    population = pg.population(udp, 11, b=pg.member_bfe(), seed=0)
    np.testing.assert_array_equal(population.get_f(), [udp.fitness(x) for x in population.get_x()])


def test_results_do_not_depend_on_what_came_before():
    code = """
import json, sys, pygmo_zoh as pz
udps = [pz.load(name, nseg=9, time_encoding="softmax") for name in sys.argv[1:]]
print(json.dumps([[*udp.fitness(udp.random_start(0)), *udp.gradient(udp.random_start(0))] for udp in udps]))
"""
    in_a_new_process = run_python(code, *EXAMPLES.values())
    for name, expected in zip(EXAMPLES.values(), in_a_new_process, strict=True):
        udp = pz.load(name, nseg=9, time_encoding="softmax")
        x, other = udp.random_start(0), udp.random_start(1)
        assert expected[0] != program.FAILED
        # These share its integrators: one has other constants, and the other leaves them in mid-flight.
        sibling, cut_short = pz.load(name[:-1] + "4", nseg=3), udp.replace(max_steps=1)
        history = [(udp, other), (udp, x * np.nan), (udp, x * 1e9), (sibling, sibling.random_start(0)), (cut_short, x)]
        for earlier, point in history:
            evaluate(udp, other)
            evaluate(earlier, point)
            earlier.batch_fitness(np.tile(point, 5))
            gradient_first = udp.gradient(x)
            assert [*udp.fitness(x), *gradient_first] == expected


def test_callers_may_overwrite_what_they_pass_and_what_they_get():
    udp = pz.load(EXAMPLES["twobody"], nseg=4)
    x, other = flyable_points(udp, 2)
    expected, expected_other = evaluate(udp, x), evaluate(udp, other)
    buffer = x.copy()
    udp.fitness(buffer)[:] = 0
    buffer[:] = other
    udp.gradient(x)[:] = 0
    np.testing.assert_array_equal(evaluate(udp, x), expected)
    np.testing.assert_array_equal(evaluate(udp, buffer), expected_other)
    udp.get_bounds()[0][:] = udp.gradient_sparsity()[:] = -7
    assert udp.get_bounds()[0].min() == -1
    assert udp.gradient_sparsity().min() == 0


def test_a_solvers_repeated_questions_cost_one_flight(monkeypatch):
    """Ipopt asks for the gradient and the fitness twice each, gradient first."""
    built = []
    for name in "evaluate_fitness", "evaluate_gradient":
        real = getattr(workspace, name)
        monkeypatch.setattr(workspace, name, lambda *given, real=real: built.append(real.__name__) or real(*given))
    udp = pz.load(EXAMPLES["twobody"], nseg=4)
    problem, x = pg.problem(udp), udp.random_start(0)
    for ask in [problem.gradient, problem.fitness] * 2:
        ask(x)
    assert built == ["evaluate_fitness", "evaluate_gradient"]


@pytest.mark.parametrize("model", ["mee", "cr3bp"])
def test_threads_that_share_a_udp_get_the_serial_results(model):
    udp = pz.load(EXAMPLES[model], nseg=20)
    points = np.array([udp.random_start(seed) for seed in range(24)])
    serial, serial_batch = np.array([evaluate(udp, x) for x in points]), udp.batch_fitness(points)
    together = threading.Barrier(4, timeout=60)

    def work(seed):
        together.wait()
        for index in np.random.default_rng(seed).integers(len(points), size=40):
            np.testing.assert_array_equal(evaluate(udp, points[index]), serial[index])
        np.testing.assert_array_equal(udp.batch_fitness(points), serial_batch)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("fitness", np.zeros(9), r"x must be a vector of 10 numbers .* got shape \(9,\)"),
        ("gradient", np.zeros((1, 10)), r"x must be a vector of 10 numbers .* got shape \(1, 10\)"),
        ("fitness", ["fast"] * 10, "x must hold only numbers"),
        ("batch_fitness", np.zeros(25), r"whole decision vectors of 10 numbers, .* got shape \(25,\)"),
        ("batch_fitness", np.zeros((10, 3)), r"whole decision vectors of 10 numbers, .* got shape \(10, 3\)"),
        ("batch_fitness", [[0.0] * 10, [0.0]], "dvs must hold only numbers"),
        ("random_start", -1, "seed must be an integer of 0 or more; got -1"),
    ],
)
def test_bad_arguments_are_named(method, argument, message):
    with pytest.raises(pz.InputError, match=message):
        getattr(pz.load(EXAMPLES["twobody"], nseg=2), method)(argument)
