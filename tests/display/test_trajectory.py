import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygmo_zoh as pz
from pygmo_zoh.flight.trajectory import Trajectory
from pygmo_zoh.transcription.interface import program_of
from tests.display import chains
from tests.support import reference
from tests.support.points import flyable_points
from tests.support.tops import EXAMPLES, figures_of


def trajectory_of(udp, x):
    return Trajectory(program_of(udp).layout, x)


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_both_halves_of_an_unconverged_point_agree_with_scipy(name):
    udp, figures = pz.load(name, nseg=2), figures_of(name)
    x = flyable_points(udp, 1)[0]
    trajectory, sail = trajectory_of(udp, x), figures.model == "ss"
    first, last = (
        ([*figures.departure, 1.0], [*figures.arrival, x[0]]) if not sail else (figures.departure, figures.arrival)
    )
    controls, tof, rates = x[not sail : -1].reshape(2, -1), x[-1], reference.rates_of(figures)
    expected = np.array(
        [
            reference.fly(rates, first, 0, 0.3 * tof, controls[0]),
            reference.fly(rates, last, tof, 0.8 * tof, controls[1]),
        ]
    )
    samples = trajectory.sample(np.array([0.3, 0.8]) * trajectory.times[-1])
    assert_allclose(samples.state / trajectory.state_sizes[:6], expected[:, :6], atol=1e-8)
    assert sail or samples.mass / trajectory.state_sizes[6] == pytest.approx(expected[:, 6])


@pytest.mark.parametrize("name", ["tops/mee/P2", "tops/ss/P4"])
def test_the_acceleration_is_what_gravity_leaves_unexplained(name):
    udp = pz.load(name, nseg=4)
    trajectory = trajectory_of(udp, flyable_points(udp, 1)[0])
    samples = trajectory.sample(0.1 * trajectory.times[-1] + np.array([-1e-2, 0, 1e-2]))
    mu, seconds, position = 132712440018.0, 2e-2 * 86400, samples.position[1]
    assert_allclose((samples.position[2] - samples.position[0]) / seconds, samples.velocity[1], atol=1e-5)
    total = (samples.velocity[2] - samples.velocity[0]) / seconds
    assert_allclose(total + mu * position / np.linalg.norm(position) ** 3, samples.acceleration[1], atol=1e-12)
    assert np.linalg.norm(samples.acceleration[1]) > 1e-9


def test_figures_are_in_the_units_of_the_file():
    udp = pz.load("earth-mars", nseg=4, cut=1)
    x = udp.random_start(0)
    x[1:-1] = [1, 0, 1, 0, 0.5, 0, 0, -1, 0, 1, 0, 0, 1, 1, 0, 0]
    trajectory, quarter, exhaust = trajectory_of(udp, x), 348.795 / 4, 2000 * 9.80665
    samples = trajectory.sample(np.arange(5) * quarter)
    assert_allclose(trajectory.times, samples.time)
    assert_allclose(samples.position[0], [-140699693, -51614428, 980])
    assert_allclose(samples.velocity[0], [9.774596, -28.07828, 4.337725e-4])
    assert_allclose(samples.mass, 1000 - 0.5 / exhaust * quarter * 86400 * np.array([0, 1, 1.5, 1.5, 2.5]))
    assert trajectory.delta_v == pytest.approx(exhaust / 1000 * np.log(1000 / samples.mass[-1]), rel=1e-12)
    assert_allclose(trajectory.thrust_arcs, np.array([[0, 2], [3, 4]]) * quarter)
    middles = trajectory.sample((np.arange(4) + 0.5) * quarter)
    assert_allclose(middles.thrust, [[0, 0.5, 0], [0, 0, -0.25], [0, 0, 0], [0.5, 0, 0]], atol=1e-12)
    assert_allclose(middles.throttle, [1, 0.5, 0, 1])


@pytest.mark.parametrize("cut", [0, 0.5, 1])
def test_a_chain_has_one_continuous_longitude(cut):
    program, x, nodes = chains.two_legs(cut=cut)
    trajectory = Trajectory(program.layout, x)
    assert nodes[chains.NSEG + 2, 5] > 2 * np.pi
    assert_allclose(trajectory.states, nodes, atol=1e-9)
    assert_allclose(trajectory.sample(trajectory.times).state, nodes[:, :6], atol=1e-9)
    assert_allclose(trajectory.sample_evenly(1).state, nodes[:, :6], atol=1e-9)


def test_a_chain_counts_time_from_launch_and_coasts_where_it_must():
    program, x, _ = chains.two_legs()
    trajectory, second = Trajectory(program.layout, x), chains.TOF + chains.STAY
    assert trajectory.times[[0, -1]] == pytest.approx([0, second + chains.TOF])
    assert_allclose(trajectory.thrust_arcs, [(0.5, 4.5), (6.5, 8.5), (second + 2.5, second + 6.5)])
    assert trajectory.controls[:, 0].tolist() == [0, 1, 0.5, 0, 0.7, 0, 0, 0, 0, 1, 1, 0, 0]
    assert np.isnan(trajectory.sample(np.array([chains.TOF + 1])).position).all()


def test_a_thrust_that_varies_is_read_from_the_equations():
    program, x, nodes = chains.two_legs(solar=True)
    trajectory = Trajectory(program.layout, x)
    samples = trajectory.sample_evenly(3)
    available = chains.THRUST / (samples.position**2).sum(axis=1)
    assert_allclose(np.linalg.norm(samples.thrust, axis=1), samples.throttle * available, atol=1e-14)
    assert trajectory.delta_v == pytest.approx(chains.EXHAUST * np.log(chains.FIRST_MASS / nodes[-1, 6]))


def test_nodes_out_of_order_can_still_be_looked_at():
    udp = pz.load("earth-mars", nseg=4, time_encoding="nodes")
    x = flyable_points(udp, 1)[0]
    x[-3:] = np.array([0.5, 0.2, 1.1]) * x[-4]
    assert np.isfinite(trajectory_of(udp, x).sample_evenly(3).position).all()


@pytest.mark.parametrize("time", [-1.0, 349.0, np.nan])
def test_a_time_outside_the_flight_is_refused(time):
    udp = pz.load("earth-mars", nseg=4)
    with pytest.raises(pz.InputError, match=r"from 0 to the flight time, 348\.795 d"):
        trajectory_of(udp, udp.random_start(0)).sample(np.array([time]))
