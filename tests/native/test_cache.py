from concurrent.futures import ThreadPoolExecutor

import pytest

from pygmo_zoh.native.cache import cache_folder, cached
from tests.support.processes import run_python
from tests.support.tops import EXAMPLES

# Prints a fitness, and how many libraries this process had compiled for it.
EVALUATE = f"""
import json, pygmo_zoh as pz
from pygmo_zoh.native.library import Library
compiled, real = [], Library._compile
Library._compile = lambda library: compiled.append(library.name) or real(library)
udp = pz.load("{EXAMPLES["twobody"]}", nseg=3)
print(json.dumps([udp.fitness(udp.random_start(0)).tolist(), len(compiled)]))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return cache_folder()


@pytest.mark.parametrize("damage", [lambda _: b"", lambda stored: stored[:-1], lambda stored: stored[:-1] + b"?"])
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage):
    assert cached("any", "0", lambda: b"first") == cached("any", "0", lambda: b"unused") == b"first"
    (file,) = folder.glob("*.code")
    file.write_bytes(damage(file.read_bytes()))
    assert cached("any", "0", lambda: b"second") == cached("any", "0", lambda: b"unused") == b"second"


def test_only_so_many_versions_are_kept(folder):
    for version in range(40):
        cached("any", str(version), lambda: b"code")
    assert len(list(folder.glob("*.code"))) == 16


@pytest.mark.parametrize("arguments", [None, ["--help"], ["list"]])
def test_looking_around_compiles_nothing(folder, arguments):
    code = f"""
import contextlib, io, json, sys, pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.native.linking import links_made
with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.suppress(SystemExit):
    main({arguments}) if {arguments} else print(pz.problem(pz.load("earth-mars")).get_nx())
print(json.dumps([bool(shown.getvalue()), links_made(), "numba" in sys.modules]))
"""
    assert run_python(code) == [True, 0, False]
    assert not folder.exists()


@pytest.mark.slow
def test_two_processes_at_once_compile_once(folder):
    with ThreadPoolExecutor(2) as pool:
        (first, second), compiles = zip(*pool.map(run_python, [EVALUATE] * 2), strict=True)
    assert sorted(compiles) == [0, 1]
    assert run_python(EVALUATE) == [first, 0] == [second, 0]


@pytest.mark.slow
@pytest.mark.parametrize("home", ["read-only", "file/missing"])
def test_it_runs_where_nothing_can_be_stored(tmp_path, home):
    """Not even root can make a folder under a file."""
    (tmp_path / "file").touch()
    (tmp_path / "read-only").mkdir(0o555)
    found = run_python(EVALUATE, HOME=str(tmp_path / home), XDG_CACHE_HOME="", NUMBA_CACHE_DIR="")
    assert found == [run_python(EVALUATE)[0], 1]
