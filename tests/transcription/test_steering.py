import numpy as np
import pytest

from pygmo_zoh.dynamics.custom import BoxedControls
from pygmo_zoh.dynamics.propulsion import Engine, Sail
from pygmo_zoh.transcription.steering import new_steering, steer


@pytest.mark.parametrize(
    "propulsion", [Engine(0.3, 1.7), Engine(0.1, 0.4), Sail(0.2), BoxedControls(("a", "b"), ((0, 1), (-2, 2)))]
)
def test_inputs_and_their_slopes(propulsion):
    steering, controls = new_steering(propulsion), propulsion.sample(np.random.default_rng(0), 1)[0]
    n, steps = steering.n_inputs, 1e-6 * np.eye(steering.n_controls)
    out = np.empty(n * (1 + steering.n_controls))
    steer(steering, out, controls)
    expected = (propulsion.inputs(controls + steps) - propulsion.inputs(controls - steps)).T / 2e-6
    np.testing.assert_allclose(out[:n], propulsion.inputs(controls), rtol=1e-14)
    np.testing.assert_allclose(out[n:].reshape(n, -1), expected, atol=1e-9)
    np.testing.assert_array_equal(out[n:].reshape(n, -1) != 0, propulsion.feeds)
