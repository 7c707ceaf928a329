import numpy as np
import pytest

from pygmo_zoh.search.guesses.lambert import lambert

# isort: split
import pykep as pk


@pytest.mark.parametrize("sense", [1, -1])
def test_every_branch_is_pykeps(sense):
    rng, arc, kinds = np.random.default_rng(0), np.zeros(6), set()
    for _ in range(60):
        first, last, tof = rng.normal(size=3), rng.normal(size=3), 10 ** rng.uniform(-1, 1.8)
        pole = np.cross(first, last)
        # pykep goes by the z axis, and the kernel by the first state's motion.
        start = np.r_[first, np.cross(sense * np.sign(pole[2]) * pole, first)]
        theirs = pk.lambert_problem(first, last, tof, 1.0, sense < 0, 3)
        for branch in range(7):
            with np.errstate(all="ignore"):
                found = lambert(arc, start, last, tof, branch, np.zeros((3, 3)))
            assert found == (branch < len(theirs.v0))
            if found:
                np.testing.assert_allclose(arc, np.r_[theirs.v0[branch], theirs.v1[branch]], rtol=1e-6, atol=1e-7)
                kinds.add((branch, bool(arc[:3] @ arc[:3] > 2 / np.linalg.norm(first))))
    assert kinds == {(0, True), *((branch, False) for branch in range(7))}
