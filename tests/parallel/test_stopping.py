"""Real signals to a real search, which runs in a process group of its own."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import pygmo_zoh as pz
from tests.support.stores import count_runs, query, start_bench, wait_until
from tests.support.tops import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")

# The bar takes standard error for a terminal, and so shows a first result as soon as there is one.
COMMAND = """
import sys
from pygmo_zoh.cli.main import main
sys.stderr.isatty = lambda: True
sys.exit(main())
"""
PATIENCE_S = 120


def living(group):
    listed = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True, check=True).stdout
    return sum(int(pgid) == group and state[0] != "Z" for pgid, state in map(str.split, listed.splitlines()))


def hear_hangups():
    """Even if the tests run under nohup."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@contextlib.contextmanager
def running(folder, cue, *arguments):
    """``pygmo-zoh solve``, from when its progress shows the cue."""
    line = [sys.executable, "-c", COMMAND, "solve", *map(str, arguments), "--json"]
    with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
        process = subprocess.Popen(
            line, cwd=ROOT, stdout=out, stderr=err, start_new_session=True, preexec_fn=hear_hangups
        )
    try:
        wait_until(lambda: cue.encode() in (folder / "err").read_bytes() or process.poll() is not None)
        assert process.poll() is None, (folder / "err").read_text()
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def ending(process, folder):
    """The exit status and the summary, once no process of the group is left."""
    status = process.wait(PATIENCE_S)
    wait_until(lambda: not living(process.pid))
    errors = (folder / "err").read_text()
    assert "Traceback" not in errors, errors
    assert "Warning" not in errors, errors
    return status, json.loads((folder / "out").read_text())


def case(*values, slow=True):
    return pytest.param(*values, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize(
    ("solver", "workers", "send"),
    [
        case("auto", 1, "kill"),
        case("auto", 2, "kill"),
        case("auto", 2, "killpg", slow=False),
        case("ipopt", 1, "kill", slow=False),
        case("ipopt", 2, "kill"),
        case("ipopt", 2, "killpg"),
    ],
)
@pytest.mark.parametrize(
    "limit", [case(("--budget", 3600), slow=False), case(("--starts", 10**6))], ids=["timed", "counted"]
)
def test_ctrl_c_returns_the_best_so_far_and_leaves_no_worker(tmp_path, solver, workers, send, limit):
    options = "--nseg", 10, "--solver", solver, "--workers", workers, "--out", tmp_path / "run.json", *limit
    with running(tmp_path, "best", "earth-mars", *options) as process:
        assert living(process.pid) > workers or workers == 1
        getattr(os, send)(process.pid, signal.SIGINT)
        status, summary = ending(process, tmp_path)
    assert (status, summary["feasible"], summary["effort"]["interrupted"], summary["nseg"]) == (0, True, True, 10)
    saved = pz.Solution.load(tmp_path / "run.json")
    assert saved.final_mass == summary["final_mass"]
    assert saved.verify()


@pytest.mark.slow
@pytest.mark.parametrize(("workers", "send"), [(1, "kill"), (2, "killpg")])
def test_ctrl_c_keeps_the_sequences_that_were_tried(tmp_path, workers, send):
    options = "--flybys", "Venus", "Earth", "Mars", "--most-flybys", 8, "--budget", 3600, "--workers", workers
    with running(
        tmp_path, "best", "earth-mars-window", "--nseg", 10, "--out", tmp_path / "run.json", *options
    ) as process:
        getattr(os, send)(process.pid, signal.SIGINT)
        status, summary = ending(process, tmp_path)
    assert (status, summary["effort"]["interrupted"]) == (0, True)
    assert 0 < len(summary["sequences"]) <= summary["sequences_tried"] < summary["sequences_possible"]
    assert pz.Solution.load(tmp_path / "run.json").verify()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("workers", "send", "cue"), [(1, "kill", "search"), (2, "killpg", "search"), (2, "kill", "00:05")]
)
def test_ctrl_c_before_any_result_gives_no_solution(tmp_path, workers, send, cue):
    """Ipopt would go on for minutes from each of these starts. Workers are still importing at the first cue."""
    options = "--solver", "ipopt", "--workers", workers
    with running(tmp_path, cue, "tops/mee/P6", *options) as process:
        getattr(os, send)(process.pid, signal.SIGINT)
        status, summary = ending(process, tmp_path)
    assert (status, summary["feasible"], summary["final_mass"]) == (1, False, None)
    assert summary["effort"]["interrupted"]


@pytest.mark.parametrize(
    ("name", "workers"), [case("SIGTERM", 2, slow=False), case("SIGTERM", 1), case("SIGHUP", 1), case("SIGHUP", 2)]
)
def test_a_job_that_is_ended_saves_the_best_so_far(tmp_path, name, workers):
    """As ``timeout`` does it: the process, and then its whole group."""
    options = "--nseg", 10, "--budget", 3600, "--workers", workers, "--out", tmp_path / "run.json"
    with running(tmp_path, "best", "earth-mars", *options) as process:
        for send in os.kill, os.killpg:
            send(process.pid, getattr(signal, name))
        status, summary = ending(process, tmp_path)
    assert (status, summary["feasible"], summary["effort"]["interrupted"]) == (0, True, True)
    assert pz.Solution.load(tmp_path / "run.json").final_mass == summary["final_mass"]


@pytest.mark.slow
def test_a_benchmark_that_is_ended_keeps_its_runs_and_blames_none(tmp_path):
    store, flags = tmp_path / "s.db", ("--problems", "earth-mars", "--nseg", 6, "--solver", "cone", "--workers", 2)
    command = start_bench(store, *flags, "--starts", 10**5)
    wait_until(lambda: count_runs(store) >= 5)
    for process in (*command.children(), command):
        process.terminate()
    _, errors = command.communicate(timeout=PATIENCE_S)
    assert (command.returncode, "resumes" in errors, "Traceback" in errors) == (143, True, False)
    assert query(store, "SELECT count(*) >= 5, count(message) FROM runs") == [(1, 0)]


@pytest.mark.slow
def test_a_kill_while_refining_leaves_the_result_of_the_search(tmp_path):
    with running(tmp_path, "refine", "tops/mee/P5", "--starts", 2, "--out", tmp_path / "run.json") as process:
        process.kill()
    assert pz.Solution.load(tmp_path / "run.json").feasible


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_while_refining_keeps_the_solution(tmp_path, name):
    with running(tmp_path, "refine", "tops/mee/P5", "--starts", 2) as process:
        process.send_signal(getattr(signal, name))
        status, summary = ending(process, tmp_path)
    assert (status, summary["feasible"], summary["effort"]["interrupted"]) == (0, True, True)


@pytest.mark.slow
def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    with running(tmp_path, "best", "earth-mars", "--budget", 3600, "--workers", 2) as process:
        assert living(process.pid) > 2
        process.kill()
        wait_until(lambda: not living(process.pid))


def test_the_callers_handler_is_left_as_it_was_and_any_thread_may_solve():
    udp, before = pz.load("earth-mars", nseg=8), signal.getsignal(signal.SIGINT)
    here = pz.solve(udp, starts=1)
    assert signal.getsignal(signal.SIGINT) is before
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(pz.solve, udp, starts=1).result().x.tolist() == here.x.tolist()
