"""Each process here has a cache of its own, and its standard output must hold nothing but its JSON."""

import contextlib
import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.caches import HEYOKA_DAMAGE, execute
from tests.support.processes import run_python
from tests.support.tops import ROOT

# Prints whether damage was seen before and after a compile, and the compiled function's value.
EVALUATE = """
import json, heyoka as hy
from pygmo_zoh.native.heyoka_cache import find_damage
from pygmo_zoh.propagation.compiled import function, lanes
x = hy.expression("x")
before = bool(find_damage())
lanes()
value = function((hy.sin(x) * x,), (x,))([0.5])[0]
print(json.dumps([before, bool(find_damage()), value, hy.llvm_state.get_diskcache_enabled()]))
"""
VALUE = pytest.approx(0.5 * np.sin(0.5), rel=1e-15)
QUICK = ("header", "machine code")


def evaluate(folder):
    return run_python(EVALUATE, HEYOKA_CACHE_DIR=str(folder))


def entries(folder):
    return execute(folder / "cache.db", "SELECT hash, obj FROM cache ORDER BY hash")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heyoka")
    assert evaluate(folder) == [False, False, VALUE, True]
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    """Its name has what a URI would take for its own."""
    return shutil.copytree(sound, tmp_path / "50% a?b#c")


@pytest.mark.parametrize(
    "damage", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in HEYOKA_DAMAGE]
)
def test_damage_is_seen_and_heals(sound, folder, damage):
    HEYOKA_DAMAGE[damage](folder / "cache.db")
    assert evaluate(folder) == [True, False, VALUE, True]
    assert entries(folder) == entries(sound)


@pytest.mark.slow
@pytest.mark.parametrize("damage", QUICK)
def test_processes_that_meet_the_damage_together_all_go_on(sound, folder, damage):
    HEYOKA_DAMAGE[damage](folder / "cache.db")
    with ThreadPoolExecutor(4) as pool:
        assert [found[1:] for found in pool.map(evaluate, [folder] * 4)] == [[False, VALUE, True]] * 4
    assert entries(folder) == entries(sound)


@pytest.mark.slow
def test_entries_that_are_sound_stay(folder):
    execute(folder / "cache.db", "UPDATE cache SET hash = 7 WHERE hash = (SELECT MIN(hash) FROM cache)")
    execute(
        folder / "cache.db", "UPDATE cache SET obj = x'00' WHERE hash = (SELECT MAX(hash) FROM cache WHERE hash != 7)"
    )
    assert evaluate(folder) == [True, False, VALUE, True]
    assert 7 in dict(entries(folder))


@pytest.mark.slow
def test_a_busy_cache_is_not_taken_for_a_damaged_one(sound, folder):
    with contextlib.closing(sqlite3.connect(folder / "cache.db")) as database:
        database.execute("BEGIN IMMEDIATE")
        assert evaluate(folder) == [False, False, VALUE, False]
    assert entries(folder) == entries(sound)


@pytest.mark.slow
def test_a_cache_that_cannot_be_mended_is_turned_off(tmp_path):
    (tmp_path / "cache.db").mkdir()
    assert evaluate(tmp_path)[2:] == [VALUE, False]


def test_every_module_that_makes_heyoka_compile_attends_to_its_cache():
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "pygmo_zoh").rglob("*.py")}
    compiling = [path for path, text in sources.items() if re.search(r"hy\.(cfunc|taylor_adaptive\w*)\(", text)]
    assert compiling
    assert [path for path in compiling if not re.search(r"(prepare|without)_heyoka_cache\(\)", sources[path])] == []
