"""A mission of two legs, with a late and light launch, forced coasts and a stay.

It is built backwards from a flight by SciPy so that it is feasible.
"""

import numpy as np

from pygmo_zoh.dynamics.models import Equinoctial
from pygmo_zoh.dynamics.propulsion import Engine
from pygmo_zoh.dynamics.scales import Scales
from pygmo_zoh.dynamics.system import Dynamics
from pygmo_zoh.transcription.layout import Layout, Settings
from pygmo_zoh.transcription.mission import Mission, Stop, Transfer
from pygmo_zoh.transcription.places import GivenState
from pygmo_zoh.transcription.program import Program
from tests.support import reference

THRUST, EXHAUST, FIRST_MASS = 0.02, 0.8, 0.9
NSEG, STEP, COASTS, LAUNCH, STAY = 4, 2.0, (0.5, 0.25), 3.0, 1.5
TOF = NSEG * STEP + sum(COASTS)


class SolarEngine(Engine):
    """Thrust and flow fall with the square of the distance."""

    def rates(self, model, x, inputs, constant):
        return super().rates(model, x, [value / model.squared_distance(x) for value in inputs], constant)


def _rates(time, state, control, solar):
    _, f, g, _, _, longitude = state[:6]
    share = ((1 + f * np.cos(longitude) + g * np.sin(longitude)) / state[0]) ** 2 if solar else 1.0
    thrust = THRUST * share * control[0]
    return np.r_[reference.equinoctial(state, thrust * control[1:] / state[6]), -thrust / EXHAUST]


def _launcher(c3):
    return np.array([FIRST_MASS]), np.zeros(1)


def two_legs(solar=False, cut=0.5):
    """The program, a feasible vector and the true node states. The stops do not count revolutions."""
    controls = np.random.default_rng(0).normal(size=(2, NSEG, 4))
    controls[..., 0] = [[1.0, 0.5, 0.0, 0.7], [0.0, 1.0, 1.0, 0.0]]
    controls[..., 1:] /= np.linalg.norm(controls[..., 1:], axis=2, keepdims=True)
    state, nodes, x = np.array([1.2, 0.1, -0.05, 0.02, 0.03, 3.0, FIRST_MASS]), [], []
    for own in controls:
        nodes.append(state)
        for control, duration in [(np.zeros(4), COASTS[0]), *((row, STEP) for row in own), (np.zeros(4), COASTS[1])]:
            nodes.append(state := reference.fly(_rates, state, 0.0, duration, control, solar))
        x += [state[6], *own.ravel(), TOF]

    ends = np.array([nodes[0], nodes[NSEG + 2], nodes[-1]])[:, :6]
    ends[:, 5] %= 2 * np.pi
    places = [GivenState(tuple(zip(end, end, strict=True)), counted=False) for end in ends.tolist()]
    stops = Stop("a", places[0], window=(LAUNCH, LAUNCH)), Stop("b", places[1], stay=(STAY, STAY)), Stop("c", places[2])
    dynamics = Dynamics(Equinoctial(), (SolarEngine if solar else Engine)(THRUST, EXHAUST))
    mission = Mission(dynamics, Scales(), stops, (Transfer((TOF, TOF), COASTS),) * 2, "mass", launcher=_launcher)
    return Program(Layout(mission, Settings((NSEG, NSEG), cut))), np.array(x), np.array(nodes)
