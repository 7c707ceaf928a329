"""The dependencies do what we need of them. ``.ci/ranges`` runs this on their oldest and newest versions."""

import runpy
from importlib import metadata

import numpy as np
import pytest
from packaging.requirements import Requirement
from threadpoolctl import threadpool_info

import pygmo_zoh as pz
from pygmo_zoh.parallel.workers import one_blas_thread
from tests.support.tops import EXAMPLES, ROOT

RANGES = runpy.run_path(str(ROOT / ".ci/requirements.py"))
DECLARED = {Requirement(each).name: each for each in RANGES["declared"]([])}


@pytest.mark.parametrize("name", DECLARED)
def test_each_dependency_has_a_floor_that_ci_installs(name):
    declared, oldest = Requirement(DECLARED[name]), Requirement(RANGES["oldest"](DECLARED[name]))
    (floor,) = (each.version for each in declared.specifier if each.operator == ">=")
    assert f"=={floor}" in map(str, oldest.specifier)
    assert floor in declared.specifier


@pytest.mark.parametrize("name", ["heyoka", "llvmlite", "numba"])
def test_a_library_whose_internals_we_use_is_capped_at_the_series_that_ci_installs(name):
    declared, newest = Requirement(DECLARED[name]), Requirement(RANGES["newest"](DECLARED[name]))
    ((major, minor, _),) = (each.version.split(".") for each in newest.specifier if each.operator == "==")
    assert f"{major}.{minor}.0" in declared.specifier
    assert f"{major}.{int(minor) + 1}.0" not in declared.specifier
    assert metadata.version(name) in declared.specifier


def test_the_threads_of_numpys_blas_can_be_limited():
    with one_blas_thread():
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    assert {pool["num_threads"] for pool in pools} == {1}
    assert any("numpy" in pool["filepath"] for pool in pools)


@pytest.mark.slow
def test_earth_to_venus_solves_on_workers_and_is_stored(tmp_path):
    solution = pz.refine(pz.solve(pz.load(EXAMPLES["mee"]), starts=2, workers=2))
    assert solution.verify().ok
    assert 1290 < solution.final_mass < 1291  # The indirect optimum is 1290.6 kg.
    solution.save(tmp_path / "venus.json")
    np.testing.assert_array_equal(pz.Solution.load(tmp_path / "venus.json").x, solution.x)
    solution.plot().savefig(tmp_path / "venus.png")
    assert (tmp_path / "venus.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_problem_with_units_solves():
    tables = {
        "dynamics": {"model": "twobody", "mu": "1.32712440018e20 m^3/s^2"},
        "spacecraft": {"mass": "1 t", "thrust": "600 mN", "isp": "3000 s"},
        "departure": {"state": ["1 AU", "0 km", "0 km", "0 m/s", "29784 m/s", "0 m/s"]},
        "arrival": {"state": ["-2.279e8 km", "0 km", "0 km", "0 km/s", "-24.131 km/s", "0 km/s"]},
        "transfer": {"tof": ["200 d", "400 d"]},
    }
    solution = pz.solve(pz.define(tables, nseg=10), starts=2)
    assert solution.verify().ok
    assert solution.delta_v > 5.59  # Hohmann's transfer, in km/s.
    assert solution.final_mass == pytest.approx(1000 * np.exp(-solution.delta_v / (3000 * 9.80665e-3)))
