import math

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.search.guesses.spiral import fit_spiral, lay_spiral, spiral_for
from tests.solvers.cases import variant
from tests.support.cone import guess_for

NAME = "tops/twobody/P2"
FRACTIONS = np.linspace(0, 1, 9)


def circular(radius, degrees):
    speed, tilt = radius**-0.5, math.radians(degrees)
    return [radius, 0.0, 0.0, 0.0, speed * math.cos(tilt), speed * math.sin(tilt)]


def speeds_of_spiral(first, last, engine):
    spiral, tof, count = spiral_for(True), 400.0, len(FRACTIONS)
    spiral.counted, states = False, np.empty((count, 6))
    assert fit_spiral(spiral, np.array(first), np.array(last), engine)
    lay_spiral(spiral, states, count, FRACTIONS, tof, spiral.mean_motion * tof, np.zeros((count, 4)))
    return np.linalg.norm(states[:, 3:], axis=1)


def transfer(folder, degrees, tof, nseg):
    ends = {"departure": {"state": circular(1.0, 0)}, "arrival": {"state": circular(1.2, degrees)}}
    engine = {"thrust": 0.06, "exhaust_velocity": 2.0}
    return pz.load(variant(folder, NAME, **ends, spacecraft=engine, transfer={"tof": tof}), nseg=nseg)


@pytest.mark.parametrize(("start", "end"), [(0, 0), (0, 28.5), (10, 70), (170, 130)])
def test_an_engines_spiral_has_the_speeds_of_edelbaums_transfer(start, end):
    first, last, angle = 1.0, 2.0**-0.5, math.pi / 2 * math.radians(abs(end - start))
    yaw = math.atan2(math.sin(angle), first / last - math.cos(angle))
    spent = FRACTIONS * math.sqrt(first**2 + last**2 - 2 * first * last * math.cos(angle))
    expected = np.sqrt(first**2 - 2 * first * spent * math.cos(yaw) + spent**2)
    np.testing.assert_allclose(speeds_of_spiral(circular(1.0, start), circular(2.0, end), True), expected, rtol=0.02)


def test_a_sails_spiral_does_not_leave_the_sun_to_turn():
    np.testing.assert_allclose(speeds_of_spiral(circular(1.0, 0), circular(1.0, 60), False), 1.0, rtol=1e-9)


@pytest.mark.parametrize("degrees", [math.degrees(2), 150])
def test_a_wide_turn_stays_bound(degrees):
    assert speeds_of_spiral(circular(1.0, 0), circular(1.0, degrees), True).min() > 0.3


@pytest.mark.parametrize(("longest", "nseg", "turns"), [(36.0, 120, 5), (500.0, 24, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_guess_takes_the_most_revolutions_that_time_and_grid_allow(tmp_path, longest, nseg, turns, seed):
    x, y = guess_for(transfer(tmp_path, 0, [1.0, longest], nseg), seed).nodes[0][:, :2].T
    assert np.unwrap(np.arctan2(y, x))[-1] == pytest.approx(2 * np.pi * turns)


def test_one_start_turns_a_plane_for_less_than_edelbaums_steady_thrust(tmp_path):
    solution = pz.solve(transfer(tmp_path, 60, [10.0, 90.0], 40), starts=1)
    last = 1.2**-0.5
    steady = math.sqrt(1 + last**2 - 2 * last * math.cos(math.pi / 2 * math.radians(60)))
    assert -solution.objective > math.exp(-steady / 2.0)
