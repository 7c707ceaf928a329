"""The progress bar while a compiler is at work."""

import os
import subprocess
import sys
import time

import pytest

from pygmo_zoh.native.notice import announce_compile, compiling, hearing_compiles
from pygmo_zoh.parallel.progress import progress_bar
from tests.support.tops import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "solve earth-mars --nseg 4 --starts 2 --no-refine",
        "solve earth-mars --nseg 4 --starts 2 --no-refine --workers 2",
        "bench run {store} --problems earth-mars --nseg 4 --starts 1 --solver cone",
    ],
)
def test_only_a_cold_cache_is_announced(tmp_path, line):
    def errors(store):
        command = [sys.executable, "-m", "pygmo_zoh", *(word.format(store=tmp_path / store) for word in line.split())]
        # On a fast processor heyoka compiles these equations too quickly to be noticed, but kernels always are.
        cache = dict.fromkeys(("HEYOKA_CACHE_DIR", "NUMBA_CACHE_DIR"), str(tmp_path / "cache"))
        return subprocess.run(command, cwd=ROOT, env=os.environ | cache, capture_output=True, text=True).stderr

    cold, warm = errors("cold.db"), errors("warm.db")
    assert "compiling, which happens once" in cold
    assert "100%" in cold.splitlines()[-1]
    assert ("100%" in warm, "compiling" in warm) == (True, False)


@pytest.mark.slow
def test_heyoka_is_announced_once_it_has_worked_for_longer_than_a_load_takes():
    heard = []
    give_up = time.process_time() + 60
    with hearing_compiles(heard.append):
        with compiling():
            pass
        assert heard == []
        with compiling():
            while not heard and time.process_time() < give_up:
                sum(range(10_000))
    assert heard == [True, False]


def test_no_time_is_predicted_from_steps_that_held_a_compile(capsys):
    with progress_bar(True, "search", 16) as advance:
        advance(1, "")
        advance(2, "")
        for under_way in True, True, False:
            announce_compile(under_way)
        assert "compiling" in capsys.readouterr().err.split("\r")[-1]
        announce_compile(False)
        advance(3, "third")
    assert "<?, third" in capsys.readouterr().err.split("\r")[-1]
