"""Live comparison with pykep, which poses and scales each problem for itself."""

import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.support.derivatives import dense_gradient, row_error
from tests.support.points import flyable_points
from tests.support.tops import TOPS

TRANSCRIPTIONS = [
    {"nseg": 40},
    {"nseg": 21, "time_encoding": "softmax", "inequalities_for_tc": False},
    {"nseg": 17, "cut": 0.0, "time_encoding": "softmax"},
    {"nseg": 17, "cut": 1.0, "inequalities_for_tc": False},
    {"nseg": 19, "cut": 0.3, "time_encoding": "softmax"},
]


@pytest.mark.parametrize("name", TOPS)
def test_the_problem_is_pykeps(peer, name):
    gradient_errors = []
    for options in TRANSCRIPTIONS:
        udp = pz.load(name, **options)
        problem, theirs = pg.problem(udp), peer.call("describe", name, **options)
        assert (problem.get_nec(), problem.get_nic()) == (theirs["nec"], theirs["nic"]), options
        np.testing.assert_allclose(problem.get_bounds(), theirs["bounds"], rtol=1e-14, err_msg=str(options))

        points = flyable_points(udp, 2)
        fitness, gradients = (peer.call(job, name, points, **options) for job in ("fitness", "gradient"))
        assert row_error(np.array([problem.fitness(x) for x in points]), fitness) < 1e-8, options
        gradient_errors += [row_error(dense_gradient(problem, x), g) for x, g in zip(points, gradients, strict=True)]

    # Both integrate the variations to 1e-8 a step, and a close pass of a body magnifies that.
    assert np.median(gradient_errors) < 1e-6
    assert np.max(gradient_errors) < 1e-4


def test_a_failed_job_is_reported_and_the_peer_lives_on(peer):
    with pytest.raises(RuntimeError, match="FileNotFoundError"):
        peer.call("describe", "tops/mee/P99", nseg=2)
    assert peer.call("describe", "tops/mee/P2", nseg=2)["nic"] == 2
