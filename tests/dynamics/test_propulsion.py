import numpy as np
import pytest

from pygmo_zoh.dynamics.propulsion import Engine


def test_directions_fill_the_unit_ball_evenly():
    directions = Engine(1.0, 1.0).sample(np.random.default_rng(0), 20_000)[:, 1:]
    norms = np.linalg.norm(directions, axis=1)
    assert norms.max() <= 1
    assert (norms < 0.5).mean() == pytest.approx(1 / 8, abs=0.01)
    np.testing.assert_allclose(directions.mean(axis=0), 0, atol=0.015)
