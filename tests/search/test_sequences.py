import functools
import itertools
import time

import pytest

import pygmo_zoh as pz
from pygmo_zoh.definition.flybys import Flybys
from pygmo_zoh.search.tournament import rounds
from tests.support.dask_cluster import dask_cluster

PAST_MERCURY = {
    "dynamics": {"model": "twobody"},
    "spacecraft": {"mass": "2000 kg", "thrust": "0.8 N", "isp": "3500 s"},
    "departure": {"body": "Earth", "epoch": ["2031-01-01", "2033-01-01"], "excess_speed": "3 km/s"},
    "arrival": {"body": "Mercury", "flypast": True},
    "transfer": {"tof": ["200 d", "600 d"], "nseg": 10},
}
VENUS = {"body": "Venus", "least_altitude": "2000 km"}


def search(**options):
    return pz.find_sequences(pz.define(PAST_MERCURY), **{"flybys": [VENUS, "Mars"], "most": 1} | options)


ranked = functools.cache(search)


def route(solution):
    return tuple(stop.name for stop in solution.encounters[1:-1])


def test_venus_is_the_way_to_mercury_and_gets_most_of_the_starts():
    best, *others = found = ranked()
    masses, routes = [each.final_mass for each in found], list(map(route, found))
    assert masses == sorted(masses, reverse=True) and len(set(routes)) == len(routes)
    assert route(best) == ("Venus",) and () in routes and best.encounters[1].altitude > 1999.9
    assert all(each.verify() and each.tof < 600.001 for each in found)
    assert all(best.effort.starts > 2 * each.effort.starts for each in others)
    written_out = pz.define(PAST_MERCURY | {"encounter": [VENUS]})
    assert pz.Solution(written_out, best.x).feasible
    assert best.final_mass > pz.solve(written_out, starts=32).final_mass - 1


def test_a_sequence_is_saved_with_its_own_problem(tmp_path):
    ranked()[0].save(tmp_path / "run.json")
    loaded = pz.Solution.load(tmp_path / "run.json")
    assert loaded.summary() == ranked()[0].summary() and loaded.udp.get_name() == "problem via Venus"


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_answer():
    with dask_cluster(2) as cluster:
        remote = search(scheduler=cluster.address)
    for found in search(workers=2), remote:
        assert [each.x.tolist() for each in found] == [each.x.tolist() for each in ranked()]


@pytest.mark.slow
def test_a_search_that_has_settled_leaves_the_rest_of_its_budget():
    best = search(budget=300, starts=4)[0]
    assert best.effort.seconds < 150 and best.effort.best_starts > 1
    assert best.final_mass > ranked()[0].final_mass - 1


def test_a_budget_ends_a_search_too_large_to_finish():
    ranked()
    began = time.perf_counter()
    found = search(flybys=["Venus", "Earth", "Mars", "Mercury"], most=6, budget=0.5)
    assert time.perf_counter() - began < 20 and all(each.verify() for each in found)


def test_nothing_feasible_is_an_empty_list():
    hurried = PAST_MERCURY | {"transfer": {"tof": "10 d", "nseg": 3}}
    assert pz.find_sequences(pz.define(hurried), flybys=["Venus"], most=1, starts=1, solver="cone") == []


def test_a_pass_finds_the_best_of_more_sequences_than_it_tries():
    wanted = (3, 1, 1, 4, 1)

    def standing(route):
        """Each fly-by of the wanted ones, in their order, gains; each other one loses."""
        parts = (part for size in range(len(route) + 1) for part in itertools.combinations(route, size))
        right = max(len(part) for part in parts if part in itertools.combinations(wanted, len(part)))
        return 0, len(route) - 2 * right

    played = list(rounds(5, 5, 0, standing))
    assert played[-1][0] == [wanted]
    assert len({route for routes, _ in played for route in routes}) < 5**5 / 4


def test_a_later_pass_gives_every_sequence_more_starts():
    every = {route for size in range(4) for route in itertools.product(range(3), repeat=size)}
    assert {
        route for routes, multiple in rounds(3, 3, 1, lambda _: (0, 0.0)) for route in routes if multiple == 2
    } == every


ROCK = {"name": "Rock", "elements": ["0.8 AU", 0.1, 0, 0, 0, 0], "epoch": "2031-01-01"}
HEAVY = {"body": ROCK | {"mu": "3e5 km^3/s^2", "radius": "6000 km"}, "least_radius": "9000 km"}
PRECISE = PAST_MERCURY["departure"] | {"body": {"name": "Earth", "ephemeris": "vsop2013"}}


@pytest.mark.parametrize(
    ("given", "flybys", "options", "written"),
    [
        ({}, ["venus", "Mars"], {"nseg": 7}, {"encounter": [{"body": "venus"}, {"body": "Mars"}]}),
        ({"transfer": {"tof": "600 d"}}, [HEAVY], {"time_encoding": "softmax"}, {"encounter": [HEAVY]}),
        ({"encounter": [HEAVY]}, ["rock", VENUS], {}, {"encounter": [HEAVY, VENUS, HEAVY]}),
        ({"departure": PRECISE}, ["Earth"], {}, {"encounter": [{"body": PRECISE["body"]}]}),
        (
            {"transfer": {}, "leg": [PAST_MERCURY["transfer"]]},
            [VENUS],
            {},
            {"encounter": [VENUS], "transfer": PAST_MERCURY["transfer"], "leg": None},
        ),
    ],
    ids=["planets", "a body of its own", "the problem's encounter", "the problem's ephemeris", "a leg's bounds"],
)
def test_a_sequence_is_the_problem_with_its_encounters_written_out(given, flybys, options, written):
    made = Flybys(pz.define(PAST_MERCURY | given, **options), flybys).problem(range(len(flybys)))
    udp = pz.define(PAST_MERCURY | given | written, **options)
    x = udp.random_start(0)
    assert made.fitness(x).tolist() == udp.fitness(x).tolist()
    assert [list(each) for each in made.get_bounds()] == [list(each) for each in udp.get_bounds()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flybys": "Venus"}, "must be a list of bodies"),
        ({"flybys": []}, "has 0 bodies"),
        ({"flybys": ["Vensu"]}, "neither a planet nor a body of the problem. Did you mean 'venus'"),
        ({"flybys": ["Venus", VENUS]}, "Venus is given twice"),
        ({"flybys": ["Venus", 3]}, r"flybys\[2\]\.body"),
        ({"flybys": ["Venus", ROCK]}, r"flybys\[2\]: body: .*Add mu"),
        ({"flybys": [VENUS | {"stay": "3 d"}]}, "rendezvous"),
        ({"flybys": [VENUS | {"coast": "100 d"}], "most": 4}, "With 4 fly-bys, .*fewer fly-bys"),
        ({"most": 11}, "most must be an integer from 0 to 10"),
        ({"budget": -1}, "budget must be"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(pz.InputError, match=message):
        search(**options)


@pytest.mark.parametrize(
    ("name", "message"),
    [("earth-mars", "Add departure.epoch"), ("halo-l2-l1", "cr3bp"), ("earth-venus-mercury", r"Remove leg\[1\].tof")],
)
def test_a_problem_that_cannot_take_fly_bys_is_refused(name, message):
    with pytest.raises(pz.InputError, match=message):
        pz.find_sequences(pz.load(name), flybys=["Venus"])
