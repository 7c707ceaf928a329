"""Real archipelagos. The ipyparallel cluster is one that the test starts on loopback."""

import contextlib
import multiprocessing
import os
import signal
import threading
from itertools import pairwise

import pygmo as pg
import pytest
from threadpoolctl import threadpool_info

import pygmo_zoh as pz
from pygmo_zoh.parallel.isolation import MOST_TRIES
from pygmo_zoh.propagation import compiled
from pygmo_zoh.search import methods
from tests.solvers.cases import reference_miss, variant
from tests.support.killing import Fatal, from_call
from tests.support.tops import ROOT

TOPS, MISSION = "tops/twobody/P0", "earth-mars-jupiter"
SEARCH = {"islands": 3, "hops": 2, "seed": 1}
slow = pytest.mark.slow


def load(name):
    return pz.load(name, nseg=10)


@pytest.fixture(scope="module")
def mp_island():
    pg.mp_island.init_pool(2)
    yield pg.mp_island()
    pg.mp_island.shutdown_pool()


@pytest.fixture
def ipyparallel_island(tmp_path_factory):
    with engines(tmp_path_factory) as island:
        yield island


@contextlib.contextmanager
def engines(tmp_path_factory, count=2):
    """An island on ipyparallel engines. pygmo has one view for all such islands, so no two may be open."""
    if os.environ.get("CI") != "true":
        pytest.importorskip("ipyparallel")
    import ipyparallel

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        patch.setenv("PYTHONPATH", str(ROOT))
        cluster = ipyparallel.Cluster(n=count, controller_ip="127.0.0.1", controller_location="127.0.0.1")
        with cluster:
            pg.ipyparallel_island.init_view(client_kwargs={"cluster_id": cluster.cluster_id})
            yield pg.ipyparallel_island()
            pg.ipyparallel_island.shutdown_view()


def vectors(solutions):
    return [solution.x.tolist() for solution in solutions]


def test_solutions_are_feasible_ranked_and_distinct():
    found = pz.solve_on_islands(load(TOPS), islands=8, hops=0, solver="slsqp", workers=1)
    assert 1 < len(found) <= found[0].effort.feasible_starts <= found[0].effort.starts == 8
    assert all(better.mass_ratio > worse.mass_ratio + 1e-7 for better, worse in pairwise(found))
    assert max(map(reference_miss, found)) < 2e-7
    assert found[0].x.tolist() == pz.solve(load(TOPS), solver="slsqp", starts=8).x.tolist()
    assert len(pz.solve_on_islands(load("earth-mars"), islands=4, hops=0, solver="ipopt", workers=1)) == 1


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("mp_island", TOPS),
        pytest.param("mp_island", MISSION, marks=slow),
        pytest.param("ipyparallel_island", TOPS, marks=slow),
        pytest.param("ipyparallel_island", MISSION, marks=slow),
    ],
)
def test_pygmos_islands_give_the_answer_of_one_process_and_can_migrate(request, kind, name):
    udp, island = load(name), request.getfixturevalue(kind)
    found = pz.solve_on_islands(udp, island=island, **SEARCH)
    assert found[0].verify()
    assert found[0].effort.starts == 9
    assert vectors(found) == vectors(pz.solve_on_islands(udp, workers=1, **SEARCH))
    assert pz.solve_on_islands(udp, island=island, migration=True, **SEARCH)[0].verify()


def test_own_workers_end_with_the_call_and_the_users_pool_does_not(mp_island):
    before = {child.pid for child in multiprocessing.active_children()}
    found = pz.solve_on_islands(load(TOPS), workers=2, **SEARCH)
    assert vectors(found) == vectors(pz.solve_on_islands(load(TOPS), island=mp_island, **SEARCH))
    assert {child.pid for child in multiprocessing.active_children()} == before
    assert len(before) >= pg.mp_island.get_pool_size() == 2


@pytest.mark.parametrize(
    "kind", [pytest.param(None, marks=slow), "mp_island", pytest.param("ipyparallel_island", marks=slow)]
)
def test_workers_use_one_blas_thread_and_compile_once(request, tmp_path, kind):
    class Reporter:
        def evolve(self, population):
            population = pz.ConeDescent().evolve(population)
            threads = max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
            with (tmp_path / str(os.getpid())).open("a") as file:
                print(threads, compiled.taylor_step.cache_info().misses, file=file)
            return population

    where = {"island": request.getfixturevalue(kind)} if kind else {"workers": 2}
    pz.solve_on_islands(load(TOPS), solver=Reporter(), **SEARCH, **where)
    reports = {int(path.name): path.read_text().splitlines() for path in tmp_path.iterdir()}
    assert os.getpid() not in reports
    assert sum(map(len, reports.values())) == 9
    for lines in reports.values():
        assert set(lines) == {f"1 {lines[0].split()[1]}"}


@pytest.mark.parametrize("migration", [False, True, pg.fully_connected()])
def test_hops_are_the_librarys_own_and_start_from_migrants_only_when_asked(monkeypatch, migration):
    tasks, attempt = [], methods.Auto.attempt

    def spy(self, task):
        outcome, effort = attempt(self, task)
        tasks.append((task, outcome.x.tobytes()))
        return outcome, effort

    monkeypatch.setattr(methods.Auto, "attempt", spy)
    pz.solve_on_islands(load(TOPS), islands=3, hops=6, migration=migration, workers=1)
    origins = {x: task.index % 3 for task, x in reversed(tasks)}
    moves = [(origins[task.parent.x.tobytes()], task.index % 3) for task, _ in tasks if task.parent]
    assert len(moves) > 9
    assert any(source != target for source, target in moves) == (migration is not False)


def test_nothing_feasible_gives_no_solution(tmp_path):
    udp = pz.load(variant(tmp_path, "earth-mars", spacecraft={"thrust": "0.01 N"}), nseg=6)
    assert pz.solve_on_islands(udp, islands=2, hops=1, workers=1) == []


def test_a_budget_goes_to_hops():
    # So that none of it goes to compiling.
    pz.solve(load(TOPS), starts=1)
    found = pz.solve_on_islands(load(TOPS), islands=2, hops=10**9, budget=1, workers=1)
    assert found[0].effort.starts > 2


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=slow)])
def test_ctrl_c_returns_what_was_found(tmp_path, workers):
    class Marker:
        def evolve(self, population):
            population = pz.ConeDescent().evolve(population)
            if population.problem.feasibility_f(population.champion_f):
                (tmp_path / "found").touch()
            return population

    ended = threading.Event()

    def interrupt():
        while not ended.wait(0.05):
            if (tmp_path / "found").exists():
                return signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    try:
        found = pz.solve_on_islands(load(TOPS), solver=Marker(), budget=3600, workers=workers)
    finally:
        ended.set()
    assert found[0].effort.interrupted
    assert found[0].verify()


@slow
def test_lost_engines_cost_nothing_until_they_keep_dying(tmp_path_factory):
    once, always = (Fatal(tmp_path_factory.mktemp("calls"), calls) for calls in ([3], from_call(1)))
    with engines(tmp_path_factory, 1 + MOST_TRIES) as island:
        found = pz.solve_on_islands(load(TOPS), solver=once, island=island, **SEARCH)
        remains = pz.solve_on_islands(load(TOPS), solver=always, island=island, islands=1, seed=1)
    assert not found[0].effort.cut_short
    assert vectors(found) == vectors(pz.solve_on_islands(load(TOPS), solver=once, workers=1, **SEARCH))
    assert "engines kept dying" in remains[0].effort.worker_failure


def test_an_error_on_an_island_reaches_the_caller():
    class Broken:
        def evolve(self, population):
            raise OSError("out of order")

    with pytest.raises(Exception, match="out of order"):
        pz.solve_on_islands(load(TOPS), solver=Broken(), workers=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"islands": 0}, "islands must be an integer"),
        ({"hops": -1}, "hops must be an integer"),
        ({"workers": 0}, "workers must be an integer"),
        ({"migration": "ring"}, "migration must be True, False or a topology"),
        ({"island": pg.thread_island()}, "island must be"),
        ({"island": pg.mp_island}, "island must be"),
        ({"island": pg.ipyparallel_island(), "workers": 2}, "default island only"),
        ({"solver": "ipopt", "options": {"toll": 1}}, "not a valid option"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(pz.InputError, match=message):
        pz.solve_on_islands(load(TOPS), **arguments)
