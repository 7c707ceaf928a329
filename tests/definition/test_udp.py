"""A UDP is a small description: pickles, copies and names."""

import copy
import pickle

import heyoka as hy
import numpy as np
import pygmo as pg
import pytest

import pygmo_zoh as pz
from tests.support.tops import EXAMPLES, ROOT, TOPS

OPTIONS = {
    "nseg": 7,
    "cut": 0.3,
    "time_encoding": "softmax",
    "inequalities_for_tc": False,
    "w_bounds_softmax": (-2, 0.5),
    "tol": 1e-13,
    "max_steps": 500,
}


def used(udp):
    x = udp.random_start(0)
    udp.gradient(x)
    udp.batch_fitness(np.tile(x, 2))
    return udp


def assert_small(udp):
    pickled = pickle.dumps(udp)
    assert len(pickled) < 20_000
    for mark_of_compiled_code in b"heyoka", b"\x7fELF":
        assert mark_of_compiled_code not in pickled


@pytest.mark.parametrize("name", TOPS)
def test_a_pickle_is_small_and_holds_no_machine_code(name):
    assert_small(used(pz.load(name)))


@pytest.mark.parametrize("grid", ["uniform", "softmax", "nodes"])
def test_a_pickle_does_not_grow_with_nseg(grid):
    assert_small(used(pz.load("tops/mee/P2", nseg=2000, time_encoding=grid)))


@pytest.mark.parametrize("name", [EXAMPLES["cr3bp"], EXAMPLES["ss"]])
def test_copies_keep_every_option_and_compile_nothing(name):
    udp = used(pz.load(name, **OPTIONS))
    x = udp.random_start(1)
    # Whatever heyoka compiles, or loads from disk, enters this cache.
    hy.llvm_state.clear_memcache()
    twins = [
        copy.copy(udp),
        copy.deepcopy(udp),
        udp.replace(),
        pickle.loads(pickle.dumps(udp)),
        pickle.loads(pickle.dumps(pg.population(udp, 2))).problem.extract(pz.UDP),
    ]
    for twin in map(used, twins):
        assert twin.get_extra_info() == udp.get_extra_info()
        np.testing.assert_array_equal(twin.get_bounds(), udp.get_bounds())
        np.testing.assert_array_equal(twin.fitness(x), udp.fitness(x))
        np.testing.assert_array_equal(twin.gradient(x), udp.gradient(x))
    used(pz.load(name[:-1] + "3", tol=OPTIONS["tol"]))  # Nor does another problem of the model.
    assert hy.llvm_state.get_memcache_size() == 0

    hy.cfunc([hy.expression("x") + 1.0], [hy.expression("x")])
    assert hy.llvm_state.get_memcache_size() > 0


def test_a_pickle_outlives_its_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes((ROOT / "udps/tops/mee/P2.toml").read_bytes())
    udp = pz.load(path, nseg=3, tof=9e7)
    pickled, x = pickle.dumps(udp), udp.random_start(0)
    path.unlink()
    twin = pickle.loads(pickled)
    assert twin.get_name() == "mine"
    np.testing.assert_array_equal(twin.get_bounds(), udp.get_bounds())
    np.testing.assert_array_equal(twin.fitness(x), udp.fitness(x))


def test_pygmo_shows_the_name_the_source_and_the_defaults():
    text = repr(pg.problem(pz.load("tops/mee/P2")))
    expected = ["tops/mee/P2", "Venus", "arXiv 2605.11043", "cut: 0.5", "uniform", "tol: 1e-16", "tol_var: 1e-08"]
    assert [part for part in expected if part not in text] == []


def test_replace_changes_only_what_it_is_given():
    udp = pz.load("tops/mee/P2", **OPTIONS)
    finer = udp.replace(nseg=9)
    assert (finer.nseg, finer.cut, finer.time_encoding, finer.inequalities_for_tc) == (9, 0.3, "softmax", False)
    assert [bounds[-1] for bounds in finer.get_bounds()] == [-2, 0.5]
    assert udp.nseg == 7
