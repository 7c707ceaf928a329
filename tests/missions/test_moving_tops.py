"""The TOPS problems with ``moving_ends=True``."""

import tomllib

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.support.derivatives import dense_gradient, row_error
from tests.support.points import flyable_points
from tests.support.processes import run_python
from tests.support.tops import EXAMPLES, ROOT, TOPS


def fixed_point(name):
    """The fixed problem at its shortest flight, after which the moving arrival is where the fixed one is."""
    tof = tomllib.loads((ROOT / f"udps/{name}.toml").read_text(encoding="utf-8"))["transfer"]["tof"]
    fixed = pz.load(name, tof=float(np.min(tof)))
    return fixed, flyable_points(fixed, 1)[0]


@pytest.mark.parametrize("name", TOPS)
def test_no_shift_gives_the_fixed_problem(name):
    (fixed, x), moving = fixed_point(name), pz.load(name, moving_ends=True)
    assert row_error(moving.fitness(np.r_[x, 0.0]), fixed.fitness(x)) < 1e-8
    assert row_error(moving.fitness(np.r_[x, 1e-2]), fixed.fitness(x)) > 1e-6


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_the_derivative_to_the_shift(name):
    x, moving = fixed_point(name)[1], pz.load(name, moving_ends=True)
    early, late = (moving.fitness(np.r_[x, 0.1 + step]) for step in (-1e-7, 1e-7))
    assert row_error(dense_gradient(moving, np.r_[x, 0.1])[:, -1], (late - early) / 2e-7) < 1e-5


def test_pykep_is_not_imported():
    code = """
import json, sys
import pygmo_zoh as pz
for name in sys.argv[1:]:
    udp = pz.load(name, moving_ends=True, nseg=4)
    udp.gradient(udp.random_start(0))
pz.solve(pz.load("tops/mee/P2", moving_ends=True, nseg=8), starts=1)
print(json.dumps("pykep" in sys.modules))
"""
    assert run_python(code, *TOPS) is False
