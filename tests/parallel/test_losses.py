"""Workers that are killed while they start, idle or work, on this machine and on a cluster."""

import contextlib
import io
import json
import multiprocessing
import os
import re
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.parallel.isolation import MOST_TRIES
from pygmo_zoh.parallel.losses import Killed
from pygmo_zoh.parallel.workers import open_workers
from tests.support.dask_cluster import dask_cluster
from tests.support.killing import Fatal, from_call, killing_workers, workers_of
from tests.support.stores import count_runs, is_gone, runs_in, wait_until
from tests.surveys.cases import ENGINE, hops, window

slow = pytest.mark.slow
STUDY = {"problems": "tops/twobody/P4", "nseg": 4}


class Terminal(io.StringIO):
    """Standard error, on which a bar shows every step."""

    def isatty(self):
        return True

    def shows_work_done(self):
        return bool(re.search(r"[1-9][\d,]* of |best ", self.getvalue()))


@contextlib.contextmanager
def killing_from(moment, **limit):
    """From when workers are "starting", or "working". Gives standard error, and the set of those killed."""
    with (
        contextlib.redirect_stderr(Terminal()) as terminal,
        killing_workers(when=lambda: moment == "starting" or terminal.shows_work_done(), **limit) as killed,
    ):
        yield terminal, killed


def solved(solver, **where):
    return [pz.solve(pz.load("earth-mars", nseg=6), solver=solver, starts=12, **where)]


def on_islands(solver, **where):
    return pz.solve_on_islands(pz.load("earth-mars", nseg=6), solver=solver, islands=3, hops=3, **where)


def with_flybys(solver, **where):
    udp = pz.load("earth-mars-window", nseg=6)
    return pz.find_sequences(udp, flybys=["Venus"], most=1, starts=4, solver=solver, **where)


def vectors(solutions):
    return [solution.x.tolist() for solution in solutions]


@pytest.fixture
def brief_patience():
    # Its settings must be loaded first, or leaving the block would take them all away.
    import dask.config
    import distributed  # noqa: F401

    with dask.config.set({"distributed.scheduler.no-workers-timeout": "1s"}):
        yield


@pytest.mark.parametrize(
    ("search", "number"),
    [
        (solved, signal.SIGKILL),
        pytest.param(solved, signal.SIGSEGV, marks=slow),
        pytest.param(on_islands, signal.SIGKILL, marks=slow),
        pytest.param(with_flybys, signal.SIGKILL, marks=slow),
    ],
)
def test_a_worker_that_dies_in_a_task_is_replaced_and_the_answer_stays(tmp_path, search, number):
    solver = Fatal(tmp_path, [3], number)
    found, undisturbed = search(solver, workers=2), search(solver, workers=1)
    assert solver.calls_made > 4
    assert found[0].feasible and not found[0].effort.cut_short
    assert vectors(found) == vectors(undisturbed)
    assert found[0].effort.starts == undisturbed[0].effort.starts
    assert workers_of(psutil.Process()) == []


@slow
@pytest.mark.parametrize("moment", ["starting", "working"])
def test_a_porkchop_outlives_killed_workers(moment):
    with killing_from(moment, most=2) as (_, killed):
        chart = pz.porkchop(window(), grid=(20, 20), workers=2)
    undisturbed = pz.porkchop(window(), grid=(20, 20))
    assert (len(killed), chart.interrupted, chart.worker_failure) == (2, False, "")
    np.testing.assert_array_equal(chart.status, undisturbed.status)
    np.testing.assert_array_equal(chart.final_mass, undisturbed.final_mass)


@slow
def test_idle_workers_are_replaced_and_a_fatal_task_costs_only_itself():
    with open_workers(2) as pool:
        pool.submit(int).result()
        idle = workers_of(psutil.Process())
        for worker in idle:
            worker.kill()
        wait_until(lambda: all(map(is_gone, idle)))
        assert pool.submit(os.getpid).result() not in [worker.pid for worker in idle]
        assert pool.losses.reason == ""
        assert isinstance(pool.submit(signal.raise_signal, signal.SIGKILL).exception(), Killed)
        assert pool.submit(abs, -1).result() == 1
    assert not pool.losses.gave_up
    assert re.match(r"One task was left undone.*signal 9.*memory", pool.losses.reason)


@slow
@pytest.mark.parametrize("search", [solved, on_islands, with_flybys])
def test_when_every_task_kills_its_worker_what_was_finished_is_returned(tmp_path, search):
    best = search(Fatal(tmp_path, from_call(6)), workers=2)[0]
    assert best.verify()
    assert 0 < best.effort.starts <= 6
    assert "signal 9" in best.effort.worker_failure
    assert any(best.effort.worker_failure in caution for caution in best.cautions)
    assert workers_of(psutil.Process()) == []


def test_workers_that_never_start_leave_a_result_that_says_so():
    with killing_workers():
        (solution,) = solved("auto", workers=2, budget=3600)
    assert (solution.feasible, solution.effort.starts, solution.effort.out_of_time) == (False, 0, False)
    assert "before the task began" in solution.effort.worker_failure


@slow
@pytest.mark.parametrize("search", [on_islands, with_flybys])
def test_an_empty_list_comes_with_a_warning(search):
    with killing_workers(), pytest.warns(RuntimeWarning, match="Workers kept dying"):
        assert search("auto", workers=2) == []


@slow
@pytest.mark.parametrize("moment", ["starting", "working"])
@pytest.mark.parametrize(
    "line",
    [
        "solve earth-mars --nseg 8 --budget 3600 --out run.json",
        "solve earth-mars-window --nseg 8 --flybys Venus Earth --most-flybys 6 --budget 3600 --out run.json",
        "porkchop earth-mars-window --nseg 10 --grid 60 60 --out run.csv",
    ],
)
def test_the_command_writes_what_is_finished_and_says_why(tmp_path, monkeypatch, capsys, line, moment):
    monkeypatch.chdir(tmp_path)
    with killing_from(moment) as (terminal, _):
        status = main([*line.split(), "--workers", "2", "--plot", "run.svg", "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert status == 3
    assert "Workers kept dying" in terminal.getvalue()
    assert (tmp_path / "run.svg").exists()
    if line.startswith("porkchop"):
        assert (summary["interrupted"], summary["infeasible"]) == (True, 0)
        assert (tmp_path / "run.csv").read_text().count(",solved,") == summary["solved"]
        assert bool(summary["solved"]) == (moment == "working")
    else:
        saved = pz.Solution.load("run.json")
        assert saved.effort.worker_failure == summary["effort"]["worker_failure"] != ""
        assert saved.feasible == (moment == "working")


@slow
def test_a_benchmark_whose_workers_keep_dying_blames_no_run_and_resumes(tmp_path):
    store, solver = tmp_path / "s.db", Fatal(tmp_path, range(4, 1000))
    study = {"solvers": {"mine": solver}, "starts": 10} | STUDY
    with pytest.raises(pz.InputError, match=r"Workers kept dying.* [1-4] of 10 runs are stored"):
        pz.run_benchmark(store, **study)
    stored = count_runs(store)
    for call in range(1000):
        (tmp_path / f"call-{call}").touch()
    summary = pz.run_benchmark(store, **study)
    assert (summary["added"], summary["missing"], summary["broken"]) == (10 - stored, 0, 0)


@slow
def test_a_run_that_alone_is_killed_on_every_try_is_broken(tmp_path):
    summary = pz.run_benchmark(
        tmp_path / "s.db", solvers={"mine": Fatal(tmp_path, range(MOST_TRIES))}, starts=3, **STUDY
    )
    assert (summary["missing"], summary["broken"]) == (0, 1)
    assert runs_in(tmp_path / "s.db", "status")[0] == ("crashed",)


@slow
def test_tasks_that_kill_dask_workers_are_given_up(tmp_path):
    with dask_cluster(2) as cluster:
        udp, solver = pz.load("earth-mars", nseg=6), Fatal(tmp_path, from_call(1), parent=True)
        solution = pz.solve(udp, solver=solver, starts=2, scheduler=cluster.client)
    assert solution.feasible
    assert "KilledWorker" in solution.effort.worker_failure


@slow
@pytest.mark.parametrize(("lost", "words"), [("workers", "lost all its workers"), ("scheduler", "failed")])
@pytest.mark.parametrize("kind", ["solve", "porkchop", "legs"])
def test_a_cluster_that_is_lost_leaves_what_was_finished(brief_patience, kind, lost, words):
    calls = {
        "solve": lambda **where: pz.solve(pz.load("earth-mars", nseg=6), starts=10**6, **where),
        "porkchop": lambda **where: pz.porkchop(window(), grid=(100, 100), **where),
        "legs": lambda **where: pz.solve_legs(*hops(10), mass=np.full((10_000, 1), 1500), **ENGINE, **where),
    }
    with (
        ThreadPoolExecutor(1) as thread,
        dask_cluster(1, "--no-nanny") as cluster,
        contextlib.redirect_stderr(Terminal()) as terminal,
    ):
        cluster.client.close()
        running = thread.submit(calls[kind], scheduler=cluster.address)
        wait_until(terminal.shows_work_done)
        (cluster.scheduler if lost == "scheduler" else cluster.workers[0]).kill()
        result = running.result(200)
    assert np.any(result.feasible)
    assert f"{cluster.address} {words}" in (result.effort if kind == "solve" else result).worker_failure
    if kind != "solve":
        assert result.interrupted
        assert result.status[-2, -2] == "unsolved"
    if kind == "legs":
        assert words in result.reason((-2, -2))


@slow
def test_a_cluster_without_workers_is_not_waited_for_past_the_budget():
    with dask_cluster(1, "--no-nanny") as cluster:
        cluster.workers[0].kill()
        wait_until(lambda: not cluster.client.nthreads())
        (solution,) = solved("auto", scheduler=cluster.client, budget=1)
    assert "had no worker" in solution.effort.worker_failure


@slow
def test_a_daemonic_process_is_told_what_to_do_and_both_remedies_work():
    spawning = multiprocessing.get_context("spawn")
    with spawning.Pool(1) as daemons:
        for search in solved, on_islands, with_flybys:
            with pytest.raises(pz.InputError, match=r"daemonic process.*workers=1.*ProcessPoolExecutor"):
                daemons.apply(search, ["auto"], {"workers": 2})
        with pytest.raises(pz.InputError, match="daemonic process"):
            daemons.apply(pz.porkchop, [window()], {"workers": 2})
        assert daemons.apply(solved, ["auto"], {"workers": 1})[0].feasible
        assert daemons.apply(on_islands, ["auto"])[0].feasible
    with ProcessPoolExecutor(1, spawning) as executor:
        assert executor.submit(solved, "auto", workers=2).result()[0].feasible
