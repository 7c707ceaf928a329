import numpy as np
import pytest

from pygmo_zoh.dynamics.propulsion import Engine, Sail
from tests.support.derivatives import central_differences


@pytest.mark.parametrize("propulsion", [Engine(0.3, 1.7), Sail(0.05)], ids=["engine", "sail"])
def test_input_jacobian_and_its_pattern(propulsion):
    controls = propulsion.sample(np.random.default_rng(0), 20)
    expected = np.array([central_differences(propulsion.inputs, control) for control in controls])
    np.testing.assert_allclose(propulsion.input_jacobian(controls), expected, atol=1e-9)
    np.testing.assert_array_equal(propulsion.feeds, expected.any(axis=0))


def test_directions_fill_the_unit_ball_evenly():
    directions = Engine(1.0, 1.0).sample(np.random.default_rng(0), 20_000)[:, 1:]
    norms = np.linalg.norm(directions, axis=1)
    assert norms.max() <= 1
    assert (norms < 0.5).mean() == pytest.approx(1 / 8, abs=0.01)
    np.testing.assert_allclose(directions.mean(axis=0), 0, atol=0.015)
