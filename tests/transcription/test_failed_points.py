"""A point that cannot be propagated never raises, hangs, warns, spoils its neighbours or wins a ranking."""

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from pygmo_zoh.transcription.program import FAILED
from tests.support.points import flyable_points
from tests.support.tops import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error")

# Starts at rest, so it falls into the centre unless it thrusts sideways. Full throttle empties it in 2.
FALLING = """
dynamics = { model = "twobody", mu = 1.0 }
spacecraft = { mass = 1.0, thrust = 0.5, exhaust_velocity = 1.0 }
departure = { state = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0] }
arrival = { state = [0.0, 1.0, 0.0, -1.0, 0.0, 0.0] }
transfer = { tof = [0.1, 1e6], nseg = 4 }
"""


def steady(throttle, direction, tof, final_mass=0.9):
    return np.array([final_mass, *[throttle, *direction] * 4, tof])


DOOMED = {
    "collision": steady(0.0, [0, 0, 0], 3.0),
    "collision under thrust": steady(0.2, [-1, 0, 0], 3.0),
    "exhausted mass": steady(1.0, [0, 1, 0], 5.0),
    "mass dumped": steady(1.0, [0, 0, 0], 5.0),
    "no final mass": steady(0.5, [0, 1, 0], 1.0, final_mass=0.0),
    "negative final mass": steady(0.5, [0, 1, 0], 1.0, final_mass=-1.0),
    "step limit": np.array([0.9, *[0.0] * 16, 1e6]),
}


@pytest.fixture(autouse=True)
def nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def falling(tmp_path):
    (tmp_path / "falling.toml").write_text(FALLING)
    return pz.load(tmp_path / "falling.toml")


def assert_fails_alone(udp, bad, good):
    """``good`` holds points that can be flown."""
    problem = pz.problem(udp)
    assert (problem.fitness(bad) == FAILED).all()
    assert not problem.gradient(bad).any()
    assert not problem.feasibility_x(bad)

    mixed = np.insert(good, [0, 2, 2, len(good)], bad, axis=0)
    expected = np.insert([problem.fitness(x) for x in good], [0, 2, 2, len(good)], FAILED, axis=0)
    np.testing.assert_array_equal(problem.batch_fitness(mixed.ravel()), expected.ravel())

    ranking = pg.sort_population_con(expected, problem.get_nec(), problem.c_tol)
    assert (expected[ranking[: len(good)]] != FAILED).all()


@pytest.mark.parametrize("cause", DOOMED)
def test_physical_failures(falling, cause):
    good = np.array([steady(0.8, [0.3, 0.9, 0.1], tof) for tof in np.linspace(0.2, 1.5, 7)])
    assert_fails_alone(falling, DOOMED[cause], good)


def test_the_step_limit_is_what_gives_up_a_long_flight():
    udp = pz.load(EXAMPLES["twobody"], nseg=2, max_steps=100)
    good = flyable_points(udp, 5)
    fifty_revolutions = np.array([1.0, *[0.0] * 8, 500.0])
    assert_fails_alone(udp, fifty_revolutions, good)
    assert udp.replace(max_steps=None).fitness(fifty_revolutions)[0] == -1


@pytest.mark.parametrize("grid", ["uniform", "softmax", "nodes"])
@pytest.mark.parametrize("model", EXAMPLES)
def test_nan_or_infinity_in_any_variable(model, grid):
    udp = pz.load(EXAMPLES[model], nseg=3, time_encoding=grid, max_steps=200)
    good = flyable_points(udp, 4)
    for column in range(good.shape[1]):
        for value in np.nan, np.inf, -np.inf:
            bad = good[0].copy()
            bad[column] = value
            assert_fails_alone(udp, bad, good)


@pytest.mark.parametrize("cut", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("grid", ["uniform", "softmax", "nodes"])
@pytest.mark.parametrize("model", EXAMPLES)
def test_wild_vectors_give_finite_numbers_alone_and_in_a_batch(model, grid, cut):
    udp = pz.load(EXAMPLES[model], nseg=3, cut=cut, time_encoding=grid, max_steps=200)
    rng = np.random.default_rng(0)
    points = np.array([udp.random_start(rng) for _ in range(40)])
    wild = rng.random(points.shape) < 0.15
    points[wild] *= rng.choice([0.0, -1.0, 1e-300, 30.0, -1e4, 1e20, 1e160, -1e300], wild.sum())
    fitness = np.array([udp.fitness(x) for x in points])
    assert np.isfinite(fitness).all()
    assert np.isfinite([udp.gradient(x) for x in points]).all()
    np.testing.assert_array_equal((fitness == FAILED).any(axis=1), (fitness == FAILED).all(axis=1))
    np.testing.assert_array_equal(udp.batch_fitness(points), fitness.ravel())


def test_a_failed_point_loses_even_to_one_that_breaks_every_row(falling):
    """pygmo counts satisfied rows first, and the failed point's directions would satisfy theirs."""
    poor = steady(0.8, [1, 1, 1], 1.0, final_mass=0.5)
    population = pg.population(pz.problem(falling))
    for x in DOOMED["collision"], poor, DOOMED["exhausted mass"]:
        population.push_back(x)
    assert (np.abs(population.get_f()[1]) > 1e-3).all()
    assert population.best_idx() == 1
    np.testing.assert_array_equal(population.champion_x, poor)
