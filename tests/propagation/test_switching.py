import math

import heyoka as hy
import numpy as np
import pytest

from pygmo_zoh.dynamics.equations import GATE, equations_of
from pygmo_zoh.dynamics.models import Equinoctial, TwoBody
from pygmo_zoh.dynamics.propulsion import Engine
from pygmo_zoh.dynamics.shadow import Shadow, Sun
from pygmo_zoh.dynamics.system import Dynamics, Flow
from pygmo_zoh.propagation.compiled import Accuracy
from pygmo_zoh.propagation.split import Split
from pygmo_zoh.propagation.sweeps import fly_segments
from pygmo_zoh.results.reference import Reference
from pygmo_zoh.results.reflight import Pilot
from pygmo_zoh.transcription.leg_kernels import LegFlight
from tests.support.derivatives import central_differences, row_error

SUN = Sun((1.0, 0.0, 0.0), (0.0, math.sqrt(0.99), 0.0), 0.1, 0.2, 0.003)
ENGINE = Engine(1e-3, 1.0)
MODELS = pytest.mark.parametrize("model", [TwoBody(), Equinoctial()], ids=["twobody", "mee"])


def random_orbits(rng, count, model):
    """Down to 2% above a surface of radius one."""
    e, turn, periapsis = rng.uniform(0, 0.8, count), rng.uniform(0, math.tau, count), 1.02 + rng.random(count) ** 4 * 6
    e[::4] = 0.0
    tilts, longitude = rng.normal(0, 0.25, (2, count)), rng.uniform(0, math.tau, count)
    states = [periapsis * (1 + e), e * np.cos(turn), e * np.sin(turn), *tilts, longitude]
    states = states if model.longitude else Equinoctial().to_cartesian(np, states)
    return np.column_stack([*states, np.ones(count)]), math.tau * (periapsis / (1 - e)) ** 1.5


@MODELS
def test_no_eclipse_is_stepped_over(model, count=12):
    dynamics, rng = Dynamics(model, Engine(1e-6, 1e-2), shadow=Shadow(1.0, SUN)), np.random.default_rng(0)
    starts, periods = random_orbits(rng, count, model)
    control, reference = np.array([1.0, 0.6, 0.8, 0.0]), Reference(dynamics)
    spans = np.column_stack([0 * periods, 1.3 * periods * rng.choice([-1, 1], count)])
    inputs = dynamics.propulsion.inputs(np.tile(control, (count, 1)))
    ends = fly_segments(dynamics.flow, Accuracy(), starts, inputs, spans)
    assert (np.abs(ends[:, 6] - 1) < 0.99e-4 * np.abs(spans[:, 1])).sum() > count / 4
    for start, end, span in zip(starts, ends, spans, strict=True):
        expected = Pilot(reference).fly(reference.coordinates(start), reference.rates(control), *span)
        assert end[6] == pytest.approx(expected[6], abs=1e-10)
        np.testing.assert_allclose(reference.coordinates(end), expected, atol=1e-7)


@pytest.mark.parametrize("half_angle", [0.3, 1e-2, 1e-4])
def test_a_grazing_pass_lasts_as_geometry_says(half_angle):
    """A circular orbit in elements is a straight line, along which heyoka would take one step."""
    shadow, radius = Shadow(1.0, Sun((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), 0.0, 0.0, 0.0)), 3.0
    tilt = math.acos(math.sqrt(1 - radius**-2) / math.cos(half_angle))
    dynamics, period = Dynamics(Equinoctial(), Engine(1e-30, 1e-27), shadow=shadow), math.tau * radius**1.5
    start, control = np.array([radius, 0, 0, 0, math.tan(tilt / 2), 0.3, 1]), np.array([1.0, 1.0, 0.0, 0.0])
    inputs, reference = dynamics.propulsion.inputs(control[None]), Reference(dynamics)
    ours = fly_segments(dynamics.flow, Accuracy(), start[None], inputs, np.array([[0, 3 * period]]))[0]
    scipys = Pilot(reference).fly(reference.coordinates(start), reference.rates(control), 0.0, 3 * period)
    for end in ours, scipys:
        assert 1 - (1 - end[6]) / (3e-3 * period) == pytest.approx(half_angle / math.pi, rel=1e-3)


def check_slopes(flow, *arguments):
    flight = LegFlight(flow, Accuracy(tol_var=1e-10), Split(len(arguments[3]) - 1, 2))
    flight.fly(*arguments, flow.constants)
    for index, found in enumerate(flight.slopes()):

        def mismatch(value, index=index):
            return flight.fly(*arguments[:index], value, *arguments[index + 1 :], flow.constants)

        assert row_error(found, central_differences(mismatch, arguments[index])) < 2e-6


@MODELS
def test_slopes_across_eclipses(model):
    flow, rng = Dynamics(model, ENGINE, shadow=Shadow(0.7, SUN)).flow, np.random.default_rng(1)
    ends = [np.array([p, 0.1, 0.05, 0.1, 0.05, longitude]) for p, longitude in ((1.0, 3.2), (1.2, 18.0))]
    first, last = (np.r_[end if model.longitude else Equinoctial().to_cartesian(np, list(end)), 1.0] for end in ends)
    check_slopes(flow, first, last, rng.normal(0, 5e-3, 16), np.array([0.0, 4.0, 6.5, 11.0, 17.0]))
    assert flow.equations.influence[6].all()


def test_a_switch_survives_a_change_of_variables():
    """The time becomes a state, with a rate that is an input."""
    x, v, t = hy.make_vars("x", "v", "t")
    swing = equations_of((x, v), (v, GATE * hy.par[0] - x), 1, (x + 0.3 * hy.sin(0.2 * hy.time),))
    rates, switch = swing.substituted({hy.time: t})
    paced = Flow(equations_of((x, v, t), (*(hy.par[1] * rate for rate in rates), hy.par[1]), 2, switch), np.zeros(0))
    start, push = np.array([[1.0, 0.0, 0.0]]), np.array([[0.2, 9.0]])
    direct = fly_segments(Flow(swing, np.zeros(0)), Accuracy(), start[:, :2], push[:, :1], np.array([[0.0, 9.0]]))
    np.testing.assert_allclose(fly_segments(paced, Accuracy(), start, push, np.array([[0.0, 1.0]]))[:, :2], direct)
    check_slopes(paced, start[0], np.array([0.5, 1.0, 20.0]), np.tile(push[0], 3), np.array([0, 0.7, 1.4, 2.1]))
