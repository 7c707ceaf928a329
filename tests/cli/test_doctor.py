import importlib.metadata
import importlib.util
from pathlib import Path

import heyoka as hy
import pygmo as pg
import pytest

from pygmo_zoh import pykep_bridge
from pygmo_zoh.cli.doctor import file_system, is_network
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
