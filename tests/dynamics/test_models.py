import numpy as np
import pytest

from pygmo_zoh.dynamics.models import Equinoctial
from tests.support import reference
from tests.support.derivatives import central_differences

MEE = Equinoctial()


def random_elements(seed):
    return np.random.default_rng(seed).uniform([0.5, -0.5, -0.5, -1, -1, -40], [2, 0.5, 0.5, 1, 1, 40])


def cartesian(elements):
    return np.array(MEE.to_cartesian(np, elements))


def test_elements_of_a_known_orbit():
    """At periapsis on the x axis, with eccentricity 0.5, in a polar orbit."""
    np.testing.assert_allclose(cartesian([1.5, 0.5, 0, 1, 0, 0]), [1, 0, 0, 0, 0, 1.5**0.5], atol=1e-15)


@pytest.mark.parametrize("seed", range(10))
def test_elements_survive_a_round_trip_with_their_revolutions(seed):
    elements = random_elements(seed)
    for offset in -3.0, 0.0, 3.0:
        found = MEE.from_cartesian(np, cartesian(elements), near=elements[5] + offset)
        np.testing.assert_allclose(found, elements, atol=1e-13)


@pytest.mark.parametrize("seed", range(10))
def test_the_conversion_turns_gauss_equations_into_newtons(seed):
    elements, push = random_elements(seed), np.random.default_rng(seed).normal(size=3)
    state = cartesian(elements)
    converted = central_differences(cartesian, elements) @ reference.equinoctial(elements, push)
    np.testing.assert_allclose(converted, reference.two_body(state, reference.orbit_frame(state) @ push), atol=1e-6)
