import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pygmo_zoh.dynamics.models import TwoBody
from pygmo_zoh.dynamics.propulsion import Engine
from pygmo_zoh.dynamics.system import Dynamics
from pygmo_zoh.propagation.compiled import integrator


def test_each_thread_keeps_an_integrator_of_its_own():
    key = Dynamics(TwoBody(), Engine(0.05, 1.0)).flow.equations, 1e-16, 2
    together = threading.Barrier(2, timeout=60)

    def fetch(_):
        together.wait()
        return integrator(*key), integrator(*key)

    with ThreadPoolExecutor(2) as pool:
        (one, one_again), (other, _) = pool.map(fetch, range(2))
    assert one is one_again
    assert not np.shares_memory(one.state, other.state)
    assert not np.shares_memory(one.state, integrator(*key).state)
