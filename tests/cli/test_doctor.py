import glob
import importlib.metadata
import importlib.util
from pathlib import Path

import heyoka as hy
import pygmo as pg
import pytest

from pygmo_zoh import pykep_bridge
from pygmo_zoh.cli.doctor import file_system, is_network
from pygmo_zoh.native.cache import with_checksum
from tests.support.caches import start_up_file
from tests.support.processes import run_python

DOCTOR = """
import contextlib, io, json, sys
from pygmo_zoh.cli.main import main
outputs = []
for flags in ["--json"], []:
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(["doctor", *flags]) == 0
    outputs.append(output.getvalue())
assert "numba" not in sys.modules
print(json.dumps([json.loads(outputs[0]), outputs[1]]))
"""


def test_a_sound_installation_has_no_faults(tmp_path):
    (tmp_path / "earlier").write_bytes(bytes(1000))
    report, text = run_python(DOCTOR, HEYOKA_CACHE_DIR=str(tmp_path), NUMBA_CACHE_DIR=str(tmp_path))
    assert report["versions"]["numba"] == importlib.metadata.version("numba")
    assert report["kernel_cache"]["path"] == str(tmp_path / "pygmo_zoh")
    assert (report["versions"]["pygmo"], report["versions"]["heyoka"]) == (pg.__version__, hy.__version__)
    assert report["solvers"] == {"ipopt": True, "nlopt": True}
    assert (report["optional"]["dask"] is None) == (importlib.util.find_spec("distributed") is None)
    assert report["vector_width"]["cpu"] == hy.recommended_simd_size()
    assert report["compile_cache"]["path"] == str(tmp_path)
    assert report["compile_cache"]["size_bytes"] >= 1000
    assert report["pykep"]["bridged"] == pykep_bridge.state().bridged
    assert report["trials"] == {"heyoka_code": "passed", "kernel_compiler": "passed"}
    assert report["faults"] == []
    assert "no faults" in text
    assert ("pygmo_zoh.Leg" in text) == pykep_bridge.state().clashes


def test_each_fault_comes_with_its_mend(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "pykep").mkdir()
    (tmp_path / "pykep" / "__init__.py").write_text("raise OSError('no libkep3')")
    blocked = str(tmp_path / "file" / "cache")
    report, text = run_python(DOCTOR, HEYOKA_CACHE_DIR=blocked, NUMBA_CACHE_DIR=blocked, PYTHONPATH=str(tmp_path))
    cache, kernels, pykep = report["faults"]
    assert "NUMBA_CACHE_DIR" in kernels["mend"]
    assert "HEYOKA_CACHE_DIR" in cache["mend"]
    assert "no libkep3" in pykep["what"]
    assert cache["mend"] in text
    assert pykep["mend"] in text


@pytest.mark.slow
def test_damaged_caches_are_shown_and_deleting_them_clears_the_faults(tmp_path):
    (tmp_path / "cache.db").write_bytes(b"no database" * 999)
    (tmp_path / "pygmo_zoh").mkdir()
    (tmp_path / "pygmo_zoh" / "solver-0.code").write_bytes(with_checksum(b"Welcome\n\x7fELF" + bytes(999)))
    folders = {"HEYOKA_CACHE_DIR": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    report, text = run_python(DOCTOR, **folders)
    assert "not a database" in report["compile_cache"]["damage"]
    assert report["kernel_cache"]["damage"] == "solver-0.code"
    assert len(report["faults"]) == 2
    for fault in report["faults"]:
        assert fault["what"] in text
        for file in glob.glob(fault["mend"].rpartition("delete ")[2].removesuffix(".")):
            Path(file).unlink()
    assert run_python(DOCTOR, **folders)[0]["faults"] == []


@pytest.mark.slow
def test_a_heyoka_or_a_numba_that_has_changed_is_a_fault(tmp_path):
    """This heyoka lists half of its decomposition, so the tape comes out too short. This numba cannot be imported."""
    halved = """
import heyoka as hy
whole = hy.taylor_adaptive_batch_dbl.decomposition
hy.taylor_adaptive_batch_dbl.decomposition = property(lambda ta: whole.fget(ta)[::2])
"""
    folder = start_up_file(tmp_path / "site", halved)
    (tmp_path / "site" / "numba.py").write_text("raise ImportError('no such internals')")
    for name, fields in ("pygmo_zoh", "Requires-Dist: numba<0.69"), ("numba", ""):
        (tmp_path / "site" / f"{name}-9.dist-info").mkdir()
        (tmp_path / "site" / f"{name}-9.dist-info" / "METADATA").write_text(f"Name: {name}\nVersion: 9\n{fields}")
    # A build may have left the package's real metadata in the checkout, so this folder must come first.
    doctor = f"import sys; sys.path.insert(0, {folder!r})" + DOCTOR
    version, step, compiler = run_python(doctor, PYTHONPATH=folder)[0]["faults"]
    assert version["mend"] == "pip install 'numba<0.69'"
    assert "writes past the end of its tape" in step["what"]
    assert "no such internals" in compiler["what"]


@pytest.mark.parametrize(
    ("path", "kind", "network"),
    [("/home/a/.cache", "nfs4", True), ("/homely", "ext4", False), ("/home/fast disk/a", "xfs", False)],
)
def test_the_deepest_mount_gives_the_file_system(path, kind, network):
    mounts = (
        "/dev/a / ext4 rw 0 0\nmap /home autofs rw 0 0\nhub:/h /home nfs4 rw 0 0\n/dev/b /home/fast\\040disk xfs rw"
    )
    assert file_system(Path(path), mounts) == kind
    assert is_network(kind) == network
