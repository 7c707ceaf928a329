import numpy as np
import pytest

from pygmo_zoh.dynamics.models import RestrictedThreeBody, TwoBody
from pygmo_zoh.dynamics.propulsion import Engine
from pygmo_zoh.dynamics.system import Dynamics


def test_constants_are_not_compiled_in():
    one = Dynamics(RestrictedThreeBody(0.01), Engine(0.1, 2.0)).flow
    other = Dynamics(RestrictedThreeBody(0.3), Engine(0.2, 5.0)).flow
    assert one.equations is other.equations
    assert other.constants == pytest.approx([0.3, 0.7])


def test_only_the_mass_and_its_flow_move_the_mass():
    equations = Dynamics(TwoBody(), Engine(0.1, 2.0)).flow.equations
    assert equations.autonomous
    assert equations.influence[:6].all()
    assert np.flatnonzero(equations.influence[6]).tolist() == [6, 7]
