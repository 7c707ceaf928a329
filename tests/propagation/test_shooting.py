"""The leg on plain arrays, under dynamics that depend on time and are no model of the library's."""

import heyoka as hy
import numpy as np
import pytest

from pygmo_zoh.dynamics.equations import equations_of
from pygmo_zoh.dynamics.system import Flow
from pygmo_zoh.propagation.compiled import Accuracy
from pygmo_zoh.propagation.split import Split
from pygmo_zoh.transcription.leg_kernels import LegFlight
from tests.support import reference
from tests.support.derivatives import central_differences
from tests.support.variations import vary_segments

DAMPING = 0.15
ACCURACY = Accuracy(tol_var=1e-12)
SPLITS = [(1, 0), (1, 1), (2, 1), (5, 0), (5, 2), (5, 5), (11, 8)]


def pendulum(time, state, control, xp=np, damping=DAMPING):
    """A driven pendulum of varying length, and a tally that nothing depends on."""
    angle, rate, _ = state
    torque = control[0] * xp.cos(2.0 * time) + control[1] * angle
    return [rate, torque - (1.0 + 0.3 * xp.sin(time)) * xp.sin(angle) - damping * rate, control[0] ** 2 * time]


STATES = tuple(hy.make_vars("angle", "rate", "tally"))
RATES = tuple(pendulum(hy.time, STATES, (hy.par[0], hy.par[1]), hy, hy.par[2]))
FLOW = Flow(equations_of(STATES, RATES, 2), np.array([DAMPING]))


def random_leg(nseg, seed=0):
    rng = np.random.default_rng(seed)
    return {
        "first": rng.uniform(-1, 1, 3),
        "last": rng.uniform(-1, 1, 3),
        "inputs": rng.uniform(-0.5, 0.5, (nseg, 2)),
        "times": rng.uniform(-3, 3) + np.cumsum(rng.uniform(0.1, 0.8, nseg + 1)),
    }


def fly(leg, n_forward):
    flight = LegFlight(FLOW, ACCURACY, Split(len(leg["inputs"]), n_forward))
    return flight.fly(leg["first"], leg["last"], leg["inputs"].ravel(), leg["times"], FLOW.constants), flight


def expected_mismatch(leg, n_forward):
    return reference.mismatch(pendulum, leg["first"], leg["last"], leg["inputs"], leg["times"], n_forward)


@pytest.mark.parametrize(("nseg", "n_forward"), SPLITS)
def test_mismatch_agrees_with_dop853(nseg, n_forward):
    leg = random_leg(nseg)
    np.testing.assert_allclose(fly(leg, n_forward)[0], expected_mismatch(leg, n_forward), atol=1e-11)


@pytest.mark.parametrize(("nseg", "n_forward"), SPLITS)
def test_derivatives_agree_with_finite_differences(nseg, n_forward):
    leg = random_leg(nseg)
    for key, found in zip(leg, fly(leg, n_forward)[1].slopes(), strict=True):
        expected = central_differences(lambda value, key=key: fly(leg | {key: value}, n_forward)[0], leg[key])
        np.testing.assert_allclose(found, expected.reshape(3, -1), atol=1e-7, err_msg=key)


@pytest.mark.parametrize("seed", range(10))
def test_a_continuous_trajectory_has_no_mismatch_at_any_cut(seed):
    nseg = 1 + seed
    leg = random_leg(nseg, seed)
    leg["last"] = leg["last"] + expected_mismatch(leg, nseg)
    for n_forward in range(nseg + 1):
        np.testing.assert_allclose(fly(leg, n_forward)[0], 0, atol=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_splitting_a_segment_changes_nothing(seed):
    """A share of 0 or 1 makes a segment of no length."""
    leg, split_one = random_leg(6, seed), seed % 6
    for share in 0.0, 0.4, 1.0:
        time = np.interp(split_one + share, range(7), leg["times"])
        finer = leg | {
            "inputs": np.insert(leg["inputs"], split_one, leg["inputs"][split_one], axis=0),
            "times": np.insert(leg["times"], split_one + 1, time),
        }
        np.testing.assert_allclose(fly(finer, 3 + (split_one < 3))[0], fly(leg, 3)[0], atol=1e-13)


@pytest.mark.parametrize("seed", range(10))
def test_a_leg_flown_from_its_other_end_has_the_opposite_mismatch(seed):
    leg, n_forward = random_leg(7, seed), seed % 8
    mirrored = {"first": leg["last"], "last": leg["first"], "inputs": leg["inputs"][::-1], "times": leg["times"][::-1]}
    np.testing.assert_array_equal(fly(mirrored, 7 - n_forward)[0], -fly(leg, n_forward)[0])


def test_states_between_nodes_agree_with_dop853():
    leg = random_leg(4)
    times, inputs = leg["times"], leg["inputs"]
    early, late = times[:2].mean(), times[-2:].mean()
    expected = [
        reference.fly(pendulum, leg["first"], times[0], early, inputs[0]),
        reference.fly(pendulum, leg["last"], times[-1], late, inputs[-1]),
    ]
    found = fly(leg, 2)[1].segments().sample(np.array([0, 3]), np.array([early, late]))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_variations_agree_with_heyokas_own():
    """Ours leave out the entries that cannot change; ``var_ode_sys`` has them all."""
    leg = random_leg(1)
    system = hy.var_ode_sys(list(zip(STATES, RATES, strict=True)), [*STATES, hy.par[0], hy.par[1]])
    start, end = leg["times"].tolist()
    full = hy.taylor_adaptive(system, leg["first"], time=start, pars=[*leg["inputs"][0], DAMPING], compact_mode=True)
    full.propagate_until(end)
    expected = full.state[3:].reshape(3, 5)
    found = vary_segments(FLOW, ACCURACY, leg["first"][None], leg["inputs"], leg["times"][None])
    np.testing.assert_allclose(found[0], expected, atol=1e-11)
    np.testing.assert_array_equal(FLOW.equations.influence, expected != 0)
