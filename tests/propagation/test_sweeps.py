"""A lane that fails comes back as NaN and leaves the others as they would have been."""

import numpy as np
import pytest

from pygmo_zoh.dynamics.models import Equinoctial, TwoBody
from pygmo_zoh.dynamics.propulsion import Engine
from pygmo_zoh.dynamics.system import Dynamics
from pygmo_zoh.propagation.compiled import Accuracy, lanes
from pygmo_zoh.propagation.sweeps import fly_chains, fly_segments
from tests.support.variations import vary_segments

FLOW = Dynamics(TwoBody(), Engine(0.05, 1.0)).flow
ACCURACY, LANES = Accuracy(), lanes()
CIRCLE, COAST = [1.0, 0, 0, 0, 1, 0, 1], [0.0, 0, 0, 0]

# A start, inputs and span.
DOOMED = {
    "collision": ([1.0, 0, 0, 0, 0, 0, 1], COAST, [0, 2]),
    "start at the centre": ([0.0, 0, 0, 0, 1, 0, 1], COAST, [0, 2]),
    "exhausted mass": (CIRCLE, [-1.0, 0, 0.01, 0], [0, 2]),
    "mass dumped": (CIRCLE, [-0.7, 0, 0, 0], [0, 2]),
    "step limit": (CIRCLE, COAST, [0, 1e6]),
    "NaN state": ([np.nan, 0, 0, 0, 1, 0, 1], COAST, [0, 2]),
    "infinite input": (CIRCLE, [0, np.inf, 0, 0], [0, 2]),
    "NaN time": (CIRCLE, COAST, [0, np.nan]),
    "infinite time": (CIRCLE, COAST, [-np.inf, 0]),
    "overflowing span": (CIRCLE, COAST, [-1.7e308, 1.7e308]),
}


def healthy(count):
    rng = np.random.default_rng(0)
    starts = CIRCLE + rng.uniform(-0.1, 0.1, (count, 7))
    return starts, rng.uniform(-0.02, 0.02, (count, 4)), rng.uniform(-4, 4, (count, 2))


def fly_in_two_halves(flow, accuracy, starts, inputs, spans):
    times = np.array([spans[:, 0], spans[:, 0] / 2 + spans[:, 1] / 2, spans[:, 1]])
    return fly_chains(flow, accuracy, starts, np.array([inputs] * 2), times)[-1]


@pytest.mark.parametrize("sweep", [fly_in_two_halves, fly_segments])
@pytest.mark.parametrize("cause", DOOMED)
def test_a_failed_lane_spoils_no_other(sweep, cause):
    for count, lane in (1, 0), (2, 1), (LANES, 3), (LANES + 3, LANES + 2):
        arrays = healthy(count)
        expected = sweep(FLOW, ACCURACY, *arrays)
        assert np.isfinite(expected).all()
        expected[lane] = np.nan
        for array, value in zip(arrays, DOOMED[cause], strict=True):
            array[lane] = value
        np.testing.assert_array_equal(sweep(FLOW, ACCURACY, *arrays), expected)


@pytest.mark.parametrize("cause", ["start at the centre", "step limit", "NaN state", "NaN time"])
def test_a_failed_lane_spoils_no_others_variations(cause):
    arrays = healthy(LANES + 3)
    expected = vary_segments(FLOW, ACCURACY, *arrays)
    for array, value in zip(arrays, DOOMED[cause], strict=True):
        array[2] = value
    found = vary_segments(FLOW, ACCURACY, *arrays)
    assert np.isnan(found[2, :6]).all()
    np.testing.assert_array_equal(np.delete(found, 2, axis=0), np.delete(expected, 2, axis=0))


def test_variations_start_afresh_in_every_group_of_lanes():
    """heyoka sets their initial values only when an integrator is built."""
    starts, inputs, spans = healthy(3 * LANES)
    spans[LANES:, 1] = spans[LANES:, 0]
    for variations in vary_segments(FLOW, ACCURACY, starts, inputs, spans)[LANES:]:
        np.testing.assert_array_equal(variations, np.eye(7, 11))


@pytest.mark.parametrize("wild", [1e15, np.nan])
def test_a_wild_angle_does_not_round_its_neighbours_differently(wild):
    flow = Dynamics(Equinoctial(), Engine(0.1, 1.0)).flow
    starts = np.tile([1.0, 0.1, 0.1, 0.1, 0.1, 0.0, 1.0], (600, 1))
    starts[:, 5] = np.linspace(0, 30, 600)
    others = np.full((600, 4), 0.01), np.tile([0.0, 5.0], (600, 1))
    expected = fly_segments(flow, Accuracy(), starts, *others)
    starts[::2, 5] = wild
    np.testing.assert_array_equal(fly_segments(flow, Accuracy(), starts, *others)[1::2], expected[1::2])
