import heyoka as hy
import numpy as np
import pytest

from pygmo_zoh.dynamics.equations import equations_of
from pygmo_zoh.dynamics.models import RestrictedThreeBody, TwoBody
from pygmo_zoh.dynamics.propulsion import Engine
from pygmo_zoh.dynamics.system import Dynamics


def test_constants_are_not_compiled_in():
    one = Dynamics(RestrictedThreeBody(0.01), Engine(0.1, 2.0)).flow
    other = Dynamics(RestrictedThreeBody(0.3), Engine(0.2, 5.0)).flow
    assert one.equations is other.equations
    assert other.constants[-2:] == pytest.approx([0.3, 0.7])


def test_only_the_mass_and_its_flow_move_the_mass():
    equations = Dynamics(TwoBody(), Engine(0.1, 2.0)).flow.equations
    assert equations.autonomous
    assert equations.influence[:6].all()
    assert np.flatnonzero(equations.influence[6]).tolist() == [6, 7]


def test_equal_equations_are_found_without_walking_every_use_of_a_shared_term():
    def nested(seed):
        x = term = hy.expression("x")
        for _ in range(30):  # 3 ** 30 uses: comparing them with == would never end.
            term = hy.sin(term) * hy.cos(term) + term
        return equations_of((x,), (term + seed,), 1)

    assert nested(hy.par[0]) is nested(hy.par[0])
    assert nested(hy.par[0]) is not nested(hy.time)
    x = hy.expression("x")
    assert equations_of((x,), (hy.par[0],), 1) is not equations_of((x,), (hy.expression(0.0),), 1)
