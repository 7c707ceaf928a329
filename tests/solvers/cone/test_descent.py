import pytest

import pygmo_zoh as pz
from tests.support.cone import started


@pytest.mark.parametrize("seed", [0, 1, 11])
def test_an_unstable_descent_gains_without_leaving_defects_that_the_controls_cannot_close(seed):
    run = started(pz.load("tops/cr3bp/P3", nseg=20), seed, 1)
    assert run.prepare(1e-6, 20)
    first, point = run.objective, run.solver.point
    for _ in range(20):
        before = point.norm
        run.step()
        assert point.norm <= max(run.solver.condensed.model.authority, before)
    assert run.objective < first - 0.01
