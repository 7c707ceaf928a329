import numpy as np
import pytest
import spiceypy

from pygmo_zoh.sky import conics

ECCENTRICITIES = [0, 1e-12, 0.3, 0.97, 1 - 1e-6, 1 - 1e-15, 1, 1 + 1e-15, 1 + 1e-6, 1.2, 50]
TIMES = np.array([-300, -2.5, 0, 1e-9, 0.7, 40])
ANGLES = (2.1, 0.4, 5.0)


def assert_same_states(got, wanted, tolerance):
    got, wanted = np.reshape(got, (-1, 3)), np.reshape(wanted, (-1, 3))
    assert (np.linalg.norm(got - wanted, axis=1) <= tolerance * np.linalg.norm(wanted, axis=1)).all()


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_states_agree_with_spice(e):
    wanted = [spiceypy.conics(np.array([1.3, e, *ANGLES, 0, 0, 0.8]), time) for time in TIMES]
    assert_same_states(conics.states(1.3, e, *ANGLES, TIMES, 0.8), wanted, 1e-12)


@pytest.mark.parametrize("i", [0, 0.4, np.pi])
def test_elements_give_their_state_back(i):
    states = conics.states(1.3, np.array(ECCENTRICITIES)[:, None], i, 0.4, 5.0, TIMES, 0.8)
    assert_same_states(conics.states(*conics.elements(states, 0.8), 0.8), states, 1e-12)


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_a_true_anomaly_is_the_angle_from_periapsis(e):
    anomaly = np.array([-1.5, 0, 0.3, 2 * np.pi - 1])
    x, y = conics.states(1.3, e, 0, 0, 0, conics.time_from_true_anomaly(1.3, e, anomaly, 0.8), 0.8).T[:2]
    np.testing.assert_allclose(x + 1j * y, 1.3 * (1 + e) / (1 + e * np.cos(anomaly)) * np.exp(1j * anomaly), 1e-13)


@pytest.mark.parametrize("e", [0, 0.6, 3])
def test_a_mean_anomaly_agrees_with_spice(e):
    got = conics.states(1.3, e, *ANGLES, conics.time_from_mean_anomaly(1.3, e, 4.0, 0.8), 0.8)
    assert_same_states(got, spiceypy.conics(np.array([1.3, e, *ANGLES, 4.0, 0, 0.8]), 0), 1e-13)


def test_anomalies_that_a_conic_lacks_give_nan():
    assert np.isnan(conics.time_from_mean_anomaly(1, 1, 0.5, 1))
    assert np.isnan(conics.time_from_true_anomaly(1, 2, 2.5, 1))
