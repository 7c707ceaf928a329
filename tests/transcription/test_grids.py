import numpy as np
import pytest
from scipy.special import softmax

from pygmo_zoh.transcription.grid_kernels import place_nodes, pull_nodes
from pygmo_zoh.transcription.grids import TIME_ENCODINGS, build_grid
from tests.support.derivatives import central_differences

SIZES = [1, 2, 3, 8, 41]


def times_of(grid, span, variables):
    return grid.times(np.array([span]), variables[None])[0]


def samples(encoding, nseg):
    grid, rng = build_grid(encoding, nseg, (-2.0, 3.0)), np.random.default_rng(nseg)
    return [(grid, span, grid.sample(rng, span)) for span in 10 ** rng.uniform(-1, 2, 10)]


@pytest.mark.parametrize("nseg", SIZES)
@pytest.mark.parametrize("encoding", TIME_ENCODINGS)
class TestEveryGrid:
    def test_nodes_rise_from_zero_to_exactly_the_span(self, encoding, nseg):
        for grid, span, variables in samples(encoding, nseg):
            lower, upper = grid.bounds(span)
            assert ((lower <= variables) & (variables <= upper)).all()
            times = times_of(grid, span, variables)
            assert (len(times), times[0], times[-1]) == (nseg + 1, 0.0, span)
            assert (np.diff(times) > 0).all()

    def test_shares_are_proportional_to_durations_and_encode_back(self, encoding, nseg):
        for grid, span, variables in samples(encoding, nseg):
            shares = grid.shares(span, variables)
            np.testing.assert_allclose(span * shares / shares.sum(), np.diff(times_of(grid, span, variables)))
            np.testing.assert_allclose(grid.encode(span, shares), variables, atol=1e-12)

    def test_pull_back_agrees_with_finite_differences(self, encoding, nseg):
        grid, span, variables = samples(encoding, nseg)[0]
        to_times = np.random.default_rng(0).normal(size=nseg + 1)
        expected = central_differences(
            lambda x: times_of(grid, x[0], x[1:]) @ to_times[:, None], np.r_[span, variables]
        )
        fractions, found = np.empty(nseg + 1), np.empty(1 + grid.size)
        place_nodes(grid.kind, nseg, span, variables, fractions, np.empty(nseg + 1))
        found[0] = pull_nodes(grid.kind, nseg, span, fractions, to_times, found[1:])
        np.testing.assert_allclose(found, expected[0], atol=1e-6)


@pytest.mark.parametrize("nseg", SIZES)
@pytest.mark.parametrize("shift", [0.0, -1000.0, 1000.0])
def test_softmax_is_scipys_and_does_not_overflow(nseg, shift):
    for grid, span, weights in samples("softmax", nseg):
        np.testing.assert_allclose(np.diff(times_of(grid, span, weights + shift)), span * softmax(weights), rtol=1e-9)
