import contextlib
import json
import signal
import time

import numpy as np
import psutil
import pygmo as pg
import pytest

import pygmo_zoh as pz
from pygmo_zoh.benchmark import run
from pygmo_zoh.benchmark.study import plan
from pygmo_zoh.cli.main import main
from pygmo_zoh.parallel.dispatch import Job, dispatch
from pygmo_zoh.parallel.isolation import open_isolated
from tests.benchmark.algorithms import HELD, Compiling, Faulty, Held, Idle
from tests.support.stores import count_runs, is_gone, query, runs_in, start_bench, wait_until
from tests.support.tops import ROOT

SMALL = {"problems": "tops/twobody/P4", "nseg": 4}
SMALL_FLAGS = ["--problems", "tops/twobody/P4", "--nseg", "4"]


def starts_of(count, **changes):
    study = plan(None, SMALL | changes | {"solvers": None}, None, 0, dry_run=False)
    (form,) = study.transcriptions
    return [study.udp(form).random_start(np.random.default_rng([study.seed_of(form), k])) for k in range(count)]


def test_a_run_that_had_to_compile_is_timed_again(tmp_path):
    store, log = tmp_path / "s.db", tmp_path / "starts"
    pz.run_benchmark(store, starts=2, solvers={"mine": Compiling(str(log))}, workers=1, **SMALL)
    first, second = (x[1] for x in starts_of(2))
    assert np.loadtxt(log).tolist() == [first, first, second]
    assert count_runs(store) == 2


def test_runs_are_plain_ipopts_and_a_wider_study_adds_only_what_is_missing(tmp_path):
    store, before = tmp_path / "s.db", set(psutil.Process().children())
    small = SMALL | {"nseg": 3}
    assert pz.run_benchmark(store, starts=1, **small)["added"] == 1
    first = runs_in(store, "start, seconds, c, eta")
    summary = pz.run_benchmark(store, starts=2, solvers={"ipopt": "ipopt", "mine": Idle(5)}, **small)
    assert (summary["runs"], summary["added"], summary["missing"], summary["broken"]) == (4, 3, 0, 0)
    assert runs_in(store, "start, seconds, c, eta")[:1] == first
    assert min(first[0][1:]) > 0
    assert pz.run_benchmark(store, starts=2, **small)["added"] == 0
    assert set(psutil.Process().children()) <= before
    assert [path.name for path in tmp_path.iterdir()] == ["s.db"]
    assert json.loads(query(store, "SELECT versions FROM software")[0][0])["pygmo"] == pg.__version__

    rows = runs_in(store, "success, objective, fitness_evaluations, gradient_evaluations")
    # One more fitness than the algorithm's own, for the start.
    assert [(row[0], *row[2:]) for row in rows[2:]] == [(0, 6, 1)] * 2
    ipopt = pg.ipopt()
    ipopt.set_numeric_option("tol", 1e-10)
    ipopt.set_integer_option("max_iter", 2000)
    for x, (success, objective, _, _) in zip(starts_of(2, nseg=3), rows, strict=False):
        population = pg.population(pz.problem(pz.load("tops/twobody/P4", nseg=3)))
        population.push_back(x)
        assert success
        assert objective == pytest.approx(pg.algorithm(ipopt).evolve(population).get_f()[0, 0], abs=1e-6)
    assert query(store, "SELECT objective FROM best") == [(min(row[1] for row in rows[:2]),)]


@pytest.mark.parametrize(
    ("fault", "status", "cause"),
    [
        ("segfault", "crashed", "signal 11"),
        pytest.param("exit", "crashed", "exit status 0", marks=pytest.mark.slow),
        pytest.param("hang", "hung", "no answer", marks=pytest.mark.slow),
        pytest.param("raise", "error", "ZeroDivisionError: no luck", marks=pytest.mark.slow),
    ],
)
def test_only_the_broken_run_is_lost(tmp_path, fault, status, cause):
    doomed = [x[1] < 0.5 for x in starts_of(3)]
    assert doomed.index(True) < 2 and False in doomed
    arguments = {"solvers": {"faulty": Faulty(fault)}, "starts": 3, "timeout": 1, "workers": 2} | SMALL
    summary = pz.run_benchmark(tmp_path / "s.db", **arguments)
    expected = [(status if dies else "infeasible", 0) for dies in doomed]
    assert runs_in(tmp_path / "s.db", "status, success") == expected
    assert summary["broken"] == sum(doomed)
    assert cause in summary["notes"][0]
    assert pz.run_benchmark(tmp_path / "s.db", **arguments)["added"] == 0


def test_what_changed_is_not_mixed_with_old_runs(tmp_path):
    store, file = tmp_path / "s.db", tmp_path / "mine.toml"
    text = (ROOT / "udps/tops/twobody/P4.toml").read_text()
    file.write_text(text)
    arguments = {"problems": file, "nseg": 4, "starts": 1, "solvers": {"ipopt": "ipopt", "mine": Idle()}}
    pz.run_benchmark(store, timeout=0.001, **arguments)
    stored = store.read_bytes()
    for change, message in [
        ({"options": {"ipopt": {"tol": 1e-6}}}, "solver 'ipopt', whose options"),
        ({"solvers": {"mine": Idle(3)}}, "solver 'mine', whose options"),
        ({"timeout": 5}, "had a timeout of 0.001 s"),
        ({"problems": pz.load(file, tof=1.5)}, "problem 'mine', whose figures have changed"),
    ]:
        with pytest.raises(pz.InputError, match=message):
            pz.run_benchmark(store, **arguments | {"timeout": 0.001} | change)
    file.write_text("# A comment changes nothing.\n" + text)
    assert pz.run_benchmark(store, timeout=0.001, **arguments)["added"] == 0
    assert store.read_bytes() == stored


def test_quick_runs_share_commits_so_that_readers_get_in(tmp_path):
    store = tmp_path / "s.db"
    summary = pz.run_benchmark(store, solvers={"mine": Idle()}, starts=100, **SMALL)
    assert count_runs(store) == 100
    # SQLite counts commits in the file's header. The schema, the first result and the last each add one.
    assert int.from_bytes(store.read_bytes()[24:28]) <= 3 + summary["seconds"] / 0.25


def test_ctrl_c_loses_no_finished_run(tmp_path, monkeypatch):
    def interrupt_after_five(done, text):
        if done == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "progress_bar", lambda *_: contextlib.nullcontext(interrupt_after_five))
    with pytest.raises(KeyboardInterrupt):
        pz.run_benchmark(tmp_path / "s.db", solvers={"mine": Idle()}, starts=100, **SMALL)
    assert count_runs(tmp_path / "s.db") == 5


def test_jobs_are_drawn_only_as_results_arrive():
    taken, ahead = [], []

    def jobs():
        for number in range(200):
            ahead.append(number - len(taken))
            yield Job(abs, (-number,), taken.append)

    with open_isolated(1) as pool:
        dispatch(pool, jobs())
    assert sorted(taken) == list(range(200))
    assert max(ahead) < 2


@pytest.mark.slow
def test_a_dry_run_counts_and_writes_nothing(tmp_path, capsys):
    store = tmp_path / "s.db"
    command = ["bench", "run", str(store), *SMALL_FLAGS, "--solver", "cone", "--json"]
    assert main([*command, "--cut", "0", "1", "--starts", "100", "--dry-run"]) == 0
    forecast = json.loads(capsys.readouterr().out)
    assert (forecast["runs"], forecast["missing"], store.exists()) == (200, 200, False)
    assert forecast["estimated_seconds"] > 0
    pz.run_benchmark(store, solvers="cone", starts=2, **SMALL)
    main([*command, "--starts", "12", "--dry-run"])
    mean = query(store, "SELECT avg(seconds) FROM runs")[0][0]
    assert json.loads(capsys.readouterr().out)["estimated_seconds"] == pytest.approx(10 * mean)


@pytest.mark.slow
def test_the_command_takes_own_algorithms_and_options(tmp_path):
    own = ["talker=tests.benchmark.algorithms:Chatty", "tests.benchmark.algorithms:slsqp", "brief=ipopt"]
    flags = [*SMALL_FLAGS, "--starts", 1, "--solver", *own, "--option", "brief.max_iter=3", "--json"]
    out, err = start_bench(tmp_path / "s.db", *flags).communicate(timeout=120)
    assert json.loads(out)["added"] == 3
    assert "a line of the algorithm's" in err
    counts = dict(runs_in(tmp_path / "s.db", "solver, gradient_evaluations"))
    assert list(counts) == ["brief", "talker", "tests.benchmark.algorithms:slsqp"]
    assert 3 <= counts["brief"] < 12


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--solver", "no_such_module:thing"], "cannot be loaded"),
        (["--solver", "a=ipopt", "a=cone"], "two solvers are named 'a'"),
        (["--solver", "ipopt", "cone", "--option", "tol=1e-3"], "as in cone.tol="),
    ],
)
def test_the_command_refuses_bad_solvers(tmp_path, capsys, flags, message):
    assert main(["bench", "run", str(tmp_path / "s.db"), *SMALL_FLAGS, *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_command_resumes_with_nothing_lost_or_doubled(tmp_path, gate, how):
    store, whole = tmp_path / "killed.db", tmp_path / "whole.db"
    flags = [*SMALL_FLAGS, "--cut", 0.5, 1, "--solver", "cone", HELD, "--starts", 30]
    command = start_bench(store, *flags, "--workers", 2)
    wait_until(lambda: count_runs(store) >= 5 and len(command.children()) == 2)
    workers, seen = command.children(recursive=True), runs_in(store, "cut, start, seconds")
    command.send_signal(how)
    _, err = command.communicate(timeout=60)
    assert len(workers) == 2
    wait_until(lambda: all(map(is_gone, workers)), 10)
    assert how == signal.SIGKILL or (command.returncode == 130 and "resumes" in err)
    kept = count_runs(store)
    assert kept <= 30

    gate.unlink()
    out, _ = start_bench(store, *flags, "--json").communicate(timeout=120)
    assert json.loads(out)["added"] == 120 - kept
    assert set(seen) <= set(runs_in(store, "cut, start, seconds"))
    pz.run_benchmark(whole, cut=[1, 0.5], solvers={"cone": "cone", "held": Held()}, starts=30, **SMALL)
    assert runs_in(store) == runs_in(whole)
    assert query(store, "SELECT * FROM best") == query(whole, "SELECT * FROM best")


@pytest.mark.slow
def test_a_hung_worker_does_not_outlive_a_killed_command(tmp_path):
    command = start_bench(tmp_path / "s.db", *SMALL_FLAGS, "--solver", "tests.benchmark.algorithms:hanging")
    assert any("hanging" in line for line in command.stderr)
    (worker,) = command.children()
    time.sleep(0.2)
    command.kill()
    wait_until(lambda: is_gone(worker), 10)
    command.communicate()


@pytest.mark.slow
def test_a_run_is_not_blamed_for_a_worker_killed_from_outside(tmp_path, gate):
    store = tmp_path / "s.db"
    command = start_bench(store, *SMALL_FLAGS, "--solver", "cone", HELD, "--starts", 30, "--json")
    # Finished runs are committed even while no other ends.
    wait_until(lambda: count_runs(store) == 30)
    command.children()[0].kill()
    gate.unlink()
    summary = json.loads(command.communicate(timeout=120)[0])
    assert (summary["stored"], summary["broken"]) == (60, 0)
