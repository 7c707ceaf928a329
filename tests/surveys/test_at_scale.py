"""Real signals, and a real cluster that loses a worker."""

import contextlib
import io
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from tests.support.dask_cluster import dask_cluster
from tests.support.processes import run_python
from tests.support.stores import wait_until
from tests.surveys.cases import ENGINE, hops, window


class Impatient(io.StringIO):
    """A terminal whose user presses Ctrl-C on seeing some work done."""

    pressed = False

    def isatty(self):
        return True

    def write(self, text):
        if not self.pressed and re.search(r"[1-9][\d,]* of ", text):
            self.pressed = True
            os.kill(os.getpid(), signal.SIGINT)
        return super().write(text)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_keeps_the_finished_legs(workers):
    ends = hops(10)
    with contextlib.redirect_stderr(Impatient()):
        legs = pz.solve_legs(*ends, mass=np.full((10_000, 1), 1500), workers=workers, **ENGINE)
    assert legs.interrupted
    assert (legs.status[0, 0], legs.status[-1, -1]) == ("solved", "unsolved")
    assert "interrupted" in legs.reason((-1, -1))
    expected = pz.solve_legs(*ends, mass=1500, **ENGINE).final_mass
    np.testing.assert_array_equal(legs.final_mass, np.where(legs.feasible, expected, np.nan))


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_an_interrupt_keeps_the_finished_cells(workers):
    with contextlib.redirect_stderr(Impatient()):
        chart = pz.porkchop(window(), grid=(60, 60), workers=workers)
    assert chart.interrupted
    assert chart[chart.best].verify()
    assert chart.status[-2, -2] == "unsolved"
    with pytest.raises(pz.InputError, match="never reached"):
        chart[-2, -2]


def test_an_interrupted_command_writes_what_is_finished(tmp_path, capsys):
    files = ["--out", str(tmp_path / "grid.csv"), "--plot", str(tmp_path / "grid.svg")]
    with contextlib.redirect_stderr(Impatient()):
        assert main(["porkchop", "earth-mars-window", "--nseg", "10", "--grid", "60", "60", *files]) == 0
    assert "interrupted" in capsys.readouterr().out
    assert all(f",{status}," in (tmp_path / "grid.csv").read_text() for status in ("solved", "unsolved"))
    assert "unsolved" in (tmp_path / "grid.svg").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["legs", "porkchop"])
def test_a_worker_killed_midway_costs_nothing(kind):
    def survey(**options):
        if kind == "porkchop":
            return pz.porkchop(window(), grid=(12, 12), **options)
        return pz.solve_legs(*hops(50), mass=np.linspace(1000, 2000, 40)[:, None], **ENGINE, **options)

    here = survey()
    with ThreadPoolExecutor(1) as thread, dask_cluster(2, "--no-nanny") as cluster:
        running = thread.submit(survey, scheduler=cluster.client if kind == "legs" else cluster.address)
        # A worker has a child from when it is given its first task.
        wait_until(lambda: cluster.workers[0].children() or running.done())
        assert not running.done()
        cluster.workers[0].kill()
        there = running.result(200)
        assert len(cluster.client.nthreads()) == 1
    assert not there.interrupted
    np.testing.assert_array_equal(there.status, here.status)
    np.testing.assert_array_equal(there.final_mass, here.final_mass)


@pytest.mark.slow
def test_a_million_legs_fit_in_a_gigabyte():
    # A bad row takes the memory of any other, and no time.
    code = """
import json, numpy as np, pygmo_zoh as pz
from tests.surveys.cases import ENGINE, hops
ends = [np.repeat(each, 10**5, axis=0) for each in hops(10)]
legs = pz.solve_legs(*ends, mass=np.where(np.arange(10**6) % 1000, np.nan, 1500), workers=2, **ENGINE)
figures = legs.status, legs.final_mass, legs.delta_v, legs.gradient
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([int(legs.feasible.sum()), 1024 * peak]))
"""
    solved, peak = run_python(code)
    assert solved == 1000
    assert peak < 1e9
