import numpy as np
import pytest
from pygmo_zoh.solvers.cone.approach import approach
from pygmo_zoh.solvers.cone.lifted import Lifted

import pygmo_zoh as pz
from pygmo_zoh.search.guesses.starts import first_guess
from pygmo_zoh.solvers.cone.descent import Descent
from pygmo_zoh.transcription.interface import program_of


@pytest.mark.parametrize("seed", [0, 1, 11])
def test_an_unstable_descent_gains_without_leaving_defects_that_the_controls_cannot_close(seed):
    lifted = Lifted(program_of(pz.load("tops/cr3bp/P3", nseg=20)).layout)
    start, reached = approach(lifted, first_guess(lifted, np.random.default_rng(seed), 1))
    assert reached
    descent = Descent(lifted, start)
    for _ in range(20):
        before = descent.point.norm
        descent.advance(1e-6)
        assert descent.point.norm <= max(descent.model.authority, before)
    assert descent.point.objective < start.objective - 0.01
