import numpy as np
import pytest

import pygmo_zoh as pz
from tests.support import reference
from tests.support.points import flyable_points
from tests.support.tops import EXAMPLES, figures_of

# With the examples: inclined orbits, dimensional figures, free flight times and a start away from unit distance.
NAMES = [*EXAMPLES.values(), "tops/twobody/P1", "tops/mee/P8", "tops/cr3bp/P10", "tops/ss/P5"]


@pytest.mark.parametrize(("cut", "n_forward"), [(0.0, 0), (0.6, 3), (1.0, 5)])
@pytest.mark.parametrize("name", NAMES)
def test_mismatch_agrees_with_dop853(name, cut, n_forward):
    nseg, figures = 5, figures_of(name)
    udp = pz.load(name, nseg=nseg, cut=cut, time_encoding="nodes")
    (x,) = flyable_points(udp, 1)
    first, last, controls = figures.departure, figures.arrival, x[:-nseg]
    if figures.model != "ss":
        first, last, controls = [*first, 1.0], [*last, x[0]], controls[1:]
    times = np.r_[0.0, x[1 - nseg :], x[-nseg]]

    expected = reference.mismatch(
        reference.rates_of(figures), first, last, controls.reshape(nseg, -1), times, n_forward
    )
    np.testing.assert_allclose(udp.fitness(x)[1 : 1 + len(first)], expected, rtol=1e-9, atol=1e-9)
