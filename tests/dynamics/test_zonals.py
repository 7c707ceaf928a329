import math

import numpy as np
import pytest
from scipy.special import eval_legendre

import pygmo_zoh as pz
from pygmo_zoh.dynamics.models import Equinoctial, OrbitFrameTwoBody, TwoBody, Zonals
from pygmo_zoh.dynamics.propulsion import Engine, Sail
from pygmo_zoh.dynamics.system import Dynamics
from pygmo_zoh.propagation.compiled import Accuracy
from pygmo_zoh.propagation.sweeps import fly_segments, rates_at
from pygmo_zoh.results.reference import Reference
from pygmo_zoh.sky import conics
from tests.support.derivatives import central_differences, dense_gradient, row_error

J2 = 1.08263e-3
STATE = np.array([0.9, 0.3, 0.5, -0.4, 0.8, 0.35])
ORBIT = {"a": "9000 km", "e": 0.1, "i": "40 deg", "node": "10 deg", "argp": "20 deg"}


def transfer(arrival=None, **dynamics):
    return pz.define(
        {
            "dynamics": {"model": "mee", "centre": "earth", "zonals": [J2]} | dynamics,
            "spacecraft": {"mass": "100 kg", "thrust": "5 N", "isp": "2000 s"},
            "departure": {"elements": ORBIT | {"a": "8500 km", "true_anomaly": "0 deg"}},
            "arrival": arrival or {"elements": ORBIT},
            "transfer": {"tof": ["2 h", "4 h"], "nseg": 8},
        }
    )


@pytest.mark.parametrize("model", [TwoBody, Equinoctial, OrbitFrameTwoBody])
def test_the_pull_is_the_slope_of_the_potential(model):
    zonals = Zonals(0.8, (0.1, -0.2, 0.0, 0.3, 0.1))

    def potential(position):
        r = np.linalg.norm(position)
        terms = (j * (0.8 / r) ** n * eval_legendre(n, position[2] / r) for n, j in enumerate(zonals.coefficients, 2))
        return (1 - sum(terms)) / r

    expected, model = central_differences(potential, STATE[:3]), model(zonals=zonals)
    dynamics, state = Dynamics(model, Sail(0.1)), np.array(model.from_cartesian(np, list(STATE)))
    rates = rates_at(dynamics.flow, state[None], np.zeros((1, 3)))[0]
    found = central_differences(lambda time: model.to_cartesian(np, list(state + time * rates)), 0.0)
    np.testing.assert_allclose(found, [*STATE[3:], *expected], atol=1e-8)
    np.testing.assert_allclose(Reference(dynamics).rates(None)(0.0, STATE)[3:], expected, atol=1e-8)


@pytest.mark.parametrize("model", [TwoBody, Equinoctial])
def test_the_node_drifts_as_theory_says(model):
    radius, e, i, time = 0.8, 0.1, 0.9, 100 * math.tau
    model = model(zonals=Zonals(radius, (J2,)))
    first = Equinoctial().to_cartesian(np, [1 - e**2, e, 0.0, math.tan(i / 2), 0.0, 1.0])
    start, flow = np.array([[*model.from_cartesian(np, first), 1.0]]), Dynamics(model, Engine(1.0, 1.0)).flow
    end = fly_segments(flow, Accuracy(max_steps=10_000), start, np.zeros((1, 4)), np.array([[0, time]]))[0]
    node = math.remainder(conics.elements(np.array(model.to_cartesian(np, list(end))), 1.0)[3], math.tau)
    assert node == pytest.approx(-1.5 * J2 * (radius / (1 - e**2)) ** 2 * math.cos(i) * time, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["twobody", "mee"])
def test_an_end_is_osculating_and_the_gradient_exact(model):
    udp = transfer(model=model)
    solution = pz.solve(udp, seed=0, starts=2)
    assert solution.verify().ok
    last = solution.sample([solution.tof])
    e, *angles = conics.elements(np.r_[last.position[0], last.velocity[0]], 398600.4418)[1:5]
    assert [e, *np.degrees(angles)] == pytest.approx([0.1, 40, 10, 20], abs=1e-4)
    assert row_error(dense_gradient(udp, solution.x), central_differences(udp.fitness, solution.x)) < 1e-5


def test_an_end_that_holds_at_a_time_drifts():
    udp = transfer({"elements": ORBIT | {"true_anomaly": "0 deg"}, "state_time": "0 s"})
    mission = udp._program.layout.mission
    h, k = mission.stops[-1].place.ephemeris(10 / mission.scales.duration)[0][3:5]
    rate = -1.5 * J2 * (6378.137 / 8910) ** 2 * math.cos(math.radians(40)) * math.sqrt(398600.4418 / 9000**3)
    assert math.atan2(k, h) - math.radians(10) == pytest.approx(rate * 864_000, rel=1e-2)


@pytest.mark.parametrize(
    ("dynamics", "message"),
    [
        ({"centre": None, "mu": "398600 km^3/s^2"}, "radius: is missing"),
        ({"radius": "6378 m"}, "earth, has 6378.14 km"),
        ({"radius": "8000 km"}, "departure: is inside earth"),
        ({"zonals": [1082.63]}, "check the exponent"),
        ({"model": "cr3bp"}, "Remove zonals"),
    ],
)
def test_bad_input(dynamics, message):
    with pytest.raises(pz.InputError, match=message):
        transfer(**dynamics)


def test_cautions():
    def cautions(**dynamics):
        return " ".join(transfer(**dynamics)._program.layout.mission.cautions)

    assert not cautions(frame="J2000")
    assert "not the centre's pole" in cautions(frame="ECLIPJ2000")
    assert "C20" in cautions(zonals=[-J2])
