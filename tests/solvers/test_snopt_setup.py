"""What is checked before SNOPT runs, which needs neither its plugin nor its library."""

import json

import pygmo as pg
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.solvers.adapters.missing import snopt_plugin_clash
from pygmo_zoh.solvers.adapters.snopt import library_path


@pytest.mark.parametrize("variable", ["$SNOPT_HOME", "${SNOPT_HOME}"])
def test_a_variable_in_the_librarys_path(variable, tmp_path, monkeypatch):
    (library := tmp_path / "libsnopt7_c.so").touch()
    monkeypatch.delenv("SNOPT_HOME", raising=False)
    with pytest.raises(pz.InputError, match=r"\$SNOPT_HOME, which is not set. Export it"):
        library_path(f"{variable}/libsnopt7_c.so")
    monkeypatch.setenv("SNOPT_HOME", str(tmp_path))
    assert library_path(f"{variable}/libsnopt7_c.so") == str(library)
    with pytest.raises(pz.InputError, match=f"which is '{tmp_path}/other.so', is not a file"):
        library_path(f"{variable}/other.so")


def test_a_file_with_a_dollar_in_its_name_is_itself(tmp_path, monkeypatch):
    (library := tmp_path / "$SNOPT_HOME.so").touch()
    monkeypatch.setenv("SNOPT_HOME", "elsewhere")
    assert library_path(library) == str(library)


def test_a_plugin_that_was_built_for_another_pygmo(tmp_path, monkeypatch, capfd):
    def record_plugin(series):
        lines = "Name: pygmo_plugins_nonfree", "Version: 0.1", f"Requires-Dist: pygmo=={series}.*"
        (record / "METADATA").write_text("\n".join(lines))

    (record := tmp_path / "pygmo_plugins_nonfree-0.1.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    record_plugin("2.1")
    with pytest.raises(pz.InputError, match=rf"needs pygmo 2.1, .*{pg.__version__}. Run: pip install 'pygmo==2.1.\*'"):
        pz.solve(pz.load("earth-mars", nseg=2), solver="snopt7")
    main(["doctor", "--json"])
    assert "pip install 'pygmo==2.1.*'" in [fault["mend"] for fault in json.loads(capfd.readouterr().out)["faults"]]
    record_plugin(pg.__version__.rpartition(".")[0])
    assert snopt_plugin_clash() is None
