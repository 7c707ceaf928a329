import numpy as np
import pytest

import pygmo_zoh as pz
from tests.support.derivatives import central_differences, dense_gradient, row_error
from tests.support.points import flyable_points
from tests.support.tops import EXAMPLES

GRIDS = ["uniform", "softmax", "nodes"]
CUTS = [0.0, 0.37, 0.5, 1.0]
# A sail has no throttle, and so one form.
FORMS = [(model, form) for model in EXAMPLES for form in (True, False) if form or model != "ss"]


def pattern_of(udp):
    mask = np.zeros((1 + udp.get_nec() + udp.get_nic(), len(udp.get_bounds()[0])), dtype=bool)
    mask[tuple(udp.gradient_sparsity().T)] = True
    return mask


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("model", "inequalities"), FORMS)
def test_gradient_agrees_with_finite_differences(model, inequalities, grid, cut):
    # Ten segments spill into a second group of lanes.
    for nseg in 1, 2, 3, 10:
        udp = pz.load(EXAMPLES[model], nseg=nseg, cut=cut, time_encoding=grid, inequalities_for_tc=inequalities)
        (x,) = flyable_points(udp, 1, seed=nseg)
        expected = central_differences(udp.fitness, x, step=2e-7)
        assert row_error(dense_gradient(udp, x), expected) < 1e-6, nseg
        # Not exactly zero: any variable moves the integrator's steps, and with them its rounding.
        assert np.abs(expected[~pattern_of(udp)]).max() < 1e-8, nseg
        entries = [tuple(entry) for entry in udp.gradient_sparsity().tolist()]
        assert entries == sorted(set(entries)), nseg


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("model", EXAMPLES)
def test_the_pattern_lists_nothing_that_is_always_zero(model, grid, cut):
    udp = pz.load(EXAMPLES[model], nseg=6, cut=cut, time_encoding=grid)
    ever_nonzero = np.any([udp.gradient(x) for x in flyable_points(udp, 3)], axis=0)
    assert udp.gradient_sparsity()[~ever_nonzero].tolist() == []


@pytest.mark.parametrize("model", ["twobody", "mee", "cr3bp"])
def test_the_mass_row_depends_on_no_direction(model):
    mass_row = pattern_of(pz.load(EXAMPLES[model], nseg=3))[7]
    assert np.flatnonzero(mass_row).tolist() == [0, 1, 5, 9, 13]


@pytest.mark.parametrize("grid", GRIDS)
def test_two_thousand_segments_have_a_linear_pattern_and_the_right_slope(grid):
    udp = pz.load(EXAMPLES["mee"], nseg=2000, time_encoding=grid)
    (x,) = flyable_points(udp, 1)
    rows, columns = udp.gradient_sparsity().T
    assert len(rows) < 40 * 2000
    direction = np.random.default_rng(0).normal(size=len(x))
    expected = central_differences(lambda along: udp.fitness(x + along * direction), 0.0)
    np.testing.assert_allclose(np.bincount(rows, udp.gradient(x) * direction[columns]), expected, atol=1e-6)
