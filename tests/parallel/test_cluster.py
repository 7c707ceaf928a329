import json
import socket
import sys
import time
from concurrent.futures import wait

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.parallel.cluster import open_pool
from tests.benchmark.algorithms import HELD, Faulty, Held
from tests.support.dask_cluster import dask_cluster
from tests.support.stores import count_runs, is_gone, runs_in, start_bench, wait_until

STUDY = {"problems": "tops/twobody/P4", "nseg": 4}
FLAGS = ["--problems", "tops/twobody/P4", "--nseg", "4", "--solver", "cone"]


@pytest.fixture(scope="module")
def udp():
    return pz.load("tops/twobody/P4", nseg=4)


def test_a_client_gives_the_local_answer_and_stays_open(udp):
    with dask_cluster(1, "--no-nanny") as cluster:
        there, here = pz.solve(udp, starts=6, seed=3, scheduler=cluster.client), pz.solve(udp, starts=6, seed=3)
        assert there.feasible
        np.testing.assert_array_equal(there.x, here.x)
        assert there.effort.fitness_evaluations == here.effort.fitness_evaluations
        assert cluster.client.submit(abs, -1).result() == 1
        assert cluster.workers[0].children() == []


@pytest.mark.slow
def test_commands_on_workers_under_nannies(tmp_path, capsys):
    with dask_cluster(2) as cluster:
        answers = []
        for where in [], ["--scheduler", cluster.address]:
            flags = ["--nseg", "4", "--solver", "ipopt", "--starts", "3", "--no-refine", "--json", *where]
            assert main(["solve", "tops/twobody/P4", *flags]) == 0
            answers.append(json.loads(capsys.readouterr().out)["mass_ratio"])
        assert answers[0] == answers[1]

        addresses = set(cluster.client.nthreads())
        solvers = {"crashes": Faulty("segfault"), "hangs": Faulty("hang")}
        for name, scheduler in ("there.db", cluster.address), ("here.db", None):
            summary = pz.run_benchmark(
                tmp_path / name, solvers=solvers, starts=3, timeout=1, scheduler=scheduler, **STUDY
            )
            assert 0 < summary["broken"] < 6
        assert runs_in(tmp_path / "there.db") == runs_in(tmp_path / "here.db")
        assert set(cluster.client.nthreads()) == addresses


@pytest.mark.slow
def test_a_worker_killed_midway_costs_no_run(tmp_path, gate):
    store = tmp_path / "there.db"
    with dask_cluster(2, "--no-nanny") as cluster:
        command = start_bench(store, *FLAGS, HELD, "--starts", 75, "--scheduler", cluster.address, "--json")
        wait_until(lambda: count_runs(store) >= 20 and cluster.workers[0].children())
        (orphan,) = cluster.workers[0].children()
        cluster.workers[0].kill()
        assert count_runs(store) <= 75
        gate.unlink()
        assert json.loads(command.communicate(timeout=200)[0])["broken"] == 0
        assert is_gone(orphan)
        assert len(cluster.client.nthreads()) == 1
    pz.run_benchmark(tmp_path / "here.db", solvers={"cone": "cone", "held": Held()}, starts=75, **STUDY)
    assert runs_in(store) == runs_in(tmp_path / "here.db")


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_command_and_fails_no_run(tmp_path, gate):
    store = tmp_path / "s.db"
    with dask_cluster(1, "--no-nanny") as cluster:
        command = start_bench(store, *FLAGS, HELD, "--starts", 5000, "--scheduler", cluster.address)
        wait_until(lambda: count_runs(store) >= 3)
        cluster.client.close()
        cluster.scheduler.kill()
        _, err = command.communicate(timeout=120)
    assert command.returncode == 2
    assert f"The Dask cluster at {cluster.address} failed" in err
    assert "Traceback" not in err
    assert set(runs_in(store, "message")) == {(None,)}


@pytest.mark.slow
def test_a_scheduler_lost_while_an_answer_is_fetched_leaves_no_task_waiting(caplog):
    with dask_cluster(1, "--no-nanny") as cluster, open_pool(1, cluster.address) as pool:
        cluster.client.close()
        # Answers this large are on their way for most of the time.
        tasks = [pool.submit(bytes, 30_000_000) for _ in range(12)]
        assert len(tasks[0].result(90)) == 30_000_000
        tasks.append(pool.submit(time.sleep, 600))
        cluster.scheduler.kill()
        assert not wait(tasks, 90).not_done
    assert isinstance(tasks[-1].exception(), pz.InputError)
    assert f"The Dask cluster at {cluster.address} failed" in str(tasks[-1].exception())
    assert "Traceback" not in caplog.text


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(pz.InputError, match=r"No Dask scheduler answers at 'tcp://127\.0\.0\.1"):
            pz.run_benchmark(tmp_path / "s.db", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}", **STUDY)
    assert not list(tmp_path.iterdir())


def test_bad_schedulers_are_refused(udp):
    with pytest.raises(pz.InputError, match="scheduler must be an address"):
        pz.solve(udp, scheduler=8786)
    with pytest.raises(pz.InputError, match="Give only one of them"):
        pz.solve(udp, scheduler=8786, workers=2)


def test_without_dask_the_message_says_how_to_get_it(udp, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pz.InputError, match=r"pip install 'dask\[distributed\]'"):
        pz.solve(udp, scheduler="")
