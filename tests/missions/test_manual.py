import tomllib

import pygmo_zoh as pz
from pygmo_zoh.transcription.program import FAILED
from tests.missions.cases import gentle_point, layout_of, tour
from tests.support.manual import code_blocks


def test_the_examples_are_problems():
    mission, spacecraft = map(tomllib.loads, code_blocks("docs/missions.rst", "toml"))
    for tables in mission, mission | spacecraft:
        udp = pz.define(tables)
        assert udp.fitness(gentle_point(udp))[0] != FAILED


def test_the_order_of_the_decision_vector():
    columns = layout_of(pz.define(tour(), nseg=2, time_encoding="softmax")).columns
    assert [columns[f"leg {leg} {name}"] for leg in (1, 2) for name in ("final mass", "flight time")] == [0, 9, 12, 21]
    assert {name: column for name, column in columns.items() if column >= 36 and name[-2:] not in (" y", " z")} == {
        "departure time": 36,
        "stop 0 excess velocity out x": 37,
        "stop 1 excess velocity in x": 40,
        "stop 1 excess velocity out x": 43,
        "stop 2 stay": 46,
        "stop 3 excess velocity in x": 47,
    }
