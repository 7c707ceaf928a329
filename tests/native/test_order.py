"""The compiling process compiles what its parent holds, whatever Python prints and whatever is on disk."""

import shutil

import pytest

from pygmo_zoh.native.cache import is_object_file, with_checksum, without_checksum
from tests.support.caches import start_up_file
from tests.support.processes import run_python
from tests.support.tops import ROOT

KERNELS = """
from pygmo_zoh.native.library import Library, kernel
from pygmo_zoh.native.records import Record

FACTOR = 2.0
SMALL = Library("small")

class Pair(Record):
    first: float
    second: float

@kernel
def scaled(value: float) -> float:
    return FACTOR * value

@SMALL.entry
def combined(pair: Pair) -> float:
    return scaled(pair.first) + pair.second
"""
# Imports the kernels and the package from a folder, runs a statement, and then calls the kernels.
CALL = """
import json, os, pathlib, sys
folder = pathlib.Path(sys.argv[1])
sys.path.insert(0, str(folder))
sys.dont_write_bytecode = True
import pygmo_zoh, small
def edit(name, old, new):
    (folder / name).write_text((folder / name).read_text().replace(old, new))
exec(sys.argv[2])
try:
    print(json.dumps(small.combined(small.Pair(first=10.0, second=1.0))))
except pygmo_zoh.InputError as error:
    print(json.dumps(str(error)))
"""
NOISE = """
import atexit, os, sys
print("Welcome to the cluster")
os.write(1, b"\\xff no newline")
os.write(2, b"\\xff")
atexit.register(print, "Goodbye")
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "small.py").write_text(KERNELS)
    return lambda statement="": run_python(CALL, tmp_path, statement, NUMBA_CACHE_DIR=str(tmp_path / "cache"))


def stored(tmp_path):
    return list((tmp_path / "cache" / "pygmo_zoh").glob("*.code"))


def copy_package(folder):
    shutil.copytree(ROOT / "pygmo_zoh", folder / "pygmo_zoh", ignore=shutil.ignore_patterns("__pycache__"))


def test_neither_what_python_prints_nor_a_later_edit_is_compiled(call, tmp_path):
    noisy = start_up_file(tmp_path / "site", NOISE)
    assert call(f"sys.path.insert(0, {noisy!r}); edit('small.py', '2.0', '3.0')") == 21.0
    (file,) = stored(tmp_path)
    assert is_object_file(without_checksum(file.read_bytes()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "value"),
    [("2.0", "3.0", 31.0), ("+ pair", "- pair", 19.0), ("    first: float", "    more: int\n    first: float", 21.0)],
)
def test_each_version_of_an_edited_kernel_gets_its_own_code(call, tmp_path, old, new, value):
    assert call(f"edit('small.py', {old!r}, {new!r})") == 21.0
    assert call() == value
    (tmp_path / "small.py").write_text(KERNELS)
    assert call() == 21.0
    assert len(stored(tmp_path)) == 2


@pytest.mark.slow
def test_another_copy_of_the_package_is_not_used(call, tmp_path):
    other = start_up_file(tmp_path / "site", "import pygmo_zoh.native.build")
    (tmp_path / "site/pygmo_zoh/native").mkdir(parents=True)
    for name in "__init__.py", "native/__init__.py", "native/build.py":
        (tmp_path / "site/pygmo_zoh" / name).write_text("build = lambda order: b'other'")
    assert call(f"sys.path.insert(0, {other!r})") == 21.0


@pytest.mark.slow
def test_an_upgrade_of_the_compiler_asks_for_a_restart_and_stores_nothing(call, tmp_path):
    copy_package(tmp_path)
    assert "Restart Python" in call("edit('pygmo_zoh/native/build.py', 'opt=2', 'opt=1')")
    assert stored(tmp_path) == []
    assert call() == 21.0


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil",
    [
        lambda code: b"Welcome to the cluster\n" + code,
        lambda code: code + b"Goodbye\n",
        lambda code: code[: len(code) // 2],
        lambda code: b"",
        lambda code: code.replace(b"combined", b"an_other"),
    ],
)
def test_wrong_code_under_a_right_checksum_is_compiled_again(call, tmp_path, spoil):
    assert call() == 21.0
    (file,) = stored(tmp_path)
    sound = file.read_bytes()
    file.write_bytes(with_checksum(spoil(without_checksum(sound))))
    assert call() == 21.0
    assert file.read_bytes() == sound
