"""Whatever a file holds, it is read or refused with an InputError. FUZZ_ROUNDS=2000 searches for longer."""

import copy
import json
import os
import random
import tomllib

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.results.storage import _checksum
from tests.custom.problems import cart
from tests.support.tops import ROOT

from .test_files import CLEAN

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "40"))
VALUES = [
    *(0, -1, 1, 2, 0.5, 1e-39, 1e39, -1e39, 1e-320, 1e308, 10**400, float("nan"), float("inf"), True, None),
    *(
        "",
        " ",
        "x",
        "0 km",
        "1e30 km",
        "1e-30 s",
        "-1 d",
        "1 deg",
        "1D3",
        "\ud800",
        "\0",
        "Sun",
        "Earth",
        "mee",
        "cr3bp",
    ),
    *("ss", "custom", "MJD 0", "9999-12-31", "0001-01-01T00:00+10:00", [], {}, [[]], [0, 0], [0] * 6, [[0] * 7] * 2),
    *([0, 1e39], {"x": True}, {"name": "Mars"}),
]
STOP_KEYS = "period state_time free_phase free epoch time excess_speed coast stay least_radius flypast body mu centre"
TOKENS = "u s w t k pi 0 1 2 0.5 1e308 1D-3 + - * / ^ ^ ( ) ( ) , . = \n # \\ ² \0 sin( sqrt( log( atan2( kepE( relu("
ROWS = [[11000 + 400 * i, 2e8, 1e7 * i, 0, 0, 25, 1] for i in range(4)]
TOPS_ENTRY = {"state_s": [1, 0, 0, 0, 1, 0], "state_f": [0, 1.2, 0, -0.9, 0, 0], "tof_bounds": [2, 3], "mu": 1}
TOPS_ENTRY |= {"L": 1.5e11, "TIME": 5e6, "MASS": 1000, "period_s": 6.3}


def from_catalogue(name):
    return tomllib.loads((ROOT / f"udps/{name}.toml").read_text(encoding="utf-8"))


def with_body(**body):
    return tomllib.loads(CLEAN) | {"arrival": {"body": body}}


PROBLEMS = {
    "states": lambda: tomllib.loads(CLEAN),
    "fly-by": lambda: from_catalogue("earth-mars-jupiter"),
    "cr3bp": lambda: from_catalogue("halo-l2-l1"),
    "sail": lambda: from_catalogue("tops/ss/P1"),
    "table": lambda: with_body(table=ROWS),
    "elements": lambda: with_body(elements=["2 au", 0.1, 0.1, 1, 2, 3], epoch="2031-01-01"),
    "custom": lambda: cart([0, 0], [1, 0], [1, 2]) | {"constraint": [{"path": "w", "most": 2, "margin": 0.1}]},
    "solar": lambda: (
        tomllib.loads(CLEAN)
        | {
            "departure": {"body": "Earth", "epoch": "2031-01-01", "excess_speed": "2 km/s"},
            "spacecraft": {
                "solar": {"power_at_1au": "9 kW", "max_power": "7 kW", "thrust_mN": [1, 30], "flow_mg_s": [1, 1]},
                "launcher": {"c3_km2_s2": [0, 9], "mass_kg": [900, 700]},
            },
        }
    ),
}


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def damaged(original, rng):
    tables = json.loads(json.dumps(original, default=str))
    for _ in range(rng.choice([1, 1, 2])):
        holder, key = rng.choice(list(slots(tables)) or [(tables, "x")])
        if (draw := rng.random()) < 0.1 and holder:
            del holder[key]
        else:
            added = draw < 0.3 and isinstance(holder, dict)
            holder[rng.choice(STOP_KEYS.split()) if added else key] = copy.deepcopy(rng.choice(VALUES))
    return tables


def check_each(inputs, read):
    refused = 0
    for given in inputs:
        try:
            assert not np.isnan(read(given).get_bounds()).any()
        except pz.InputError as error:
            assert len(str(error).encode()) < 2000
            refused += 1
        except Exception as error:
            error.add_note(f"The input: {given!a}")
            raise
    assert refused


@pytest.mark.parametrize("name", PROBLEMS)
def test_problems(name):
    rng, tables = random.Random(name), PROBLEMS[name]()
    assert pz.define(tables, nseg=2)
    check_each((damaged(tables, rng) for _ in range(ROUNDS)), pz.define)


def test_formulas():
    def read(rate):
        tables = cart([0, 0], [1, 0], 1)
        tables["dynamics"] |= {"rates": ["w", rate], "parameters": {"k": 0}}
        return pz.define(tables)

    rng = random.Random(0)
    check_each(("".join(rng.choices(TOKENS.split(" "), k=rng.randint(1, 6))) for _ in range(10 * ROUNDS)), read)


@pytest.mark.parametrize("craft", [{"m_s": 1, "max_thrust": 0.1, "veff": 1}, {"c_sail": 0.1}], ids=["engine", "sail"])
def test_tops_json(craft, tmp_path):
    def read(content):
        path.write_text(json.dumps(content))
        return pz.load(path)

    rng, path = random.Random(0), tmp_path / "twobody.json"
    check_each((damaged({"P0": TOPS_ENTRY | craft}, rng) for _ in range(ROUNDS)), read)


@pytest.mark.parametrize("signed", [False, True])
def test_saved_solutions(signed, tmp_path):
    """With the checksum made again, as by a program that writes the format, damage gets further."""

    def read(content):
        path.write_text(json.dumps(content | ({"sha256": _checksum(content)} if signed else {})))
        solution = pz.Solution.load(path)
        assert str(solution).encode()
        assert json.dumps(solution.summary(), allow_nan=False)
        return solution.udp

    rng, path = random.Random(signed), tmp_path / "run.json"
    saved = json.loads((ROOT / "tests/results/data/version_1.json").read_text())
    check_each((damaged(saved, rng) for _ in range(ROUNDS)), read)
