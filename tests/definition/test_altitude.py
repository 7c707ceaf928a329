"""``least_altitude``, as a key, an option and a flag."""

import json
import pickle

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from tests.custom.problems import cart
from tests.results.cases import grazing


def lowest(solution):
    return np.linalg.norm(solution.sample(np.linspace(0, solution.tof, 20001)).position, axis=1).min()


@pytest.mark.parametrize(("dynamics", "radius"), [({}, 6378.137), ({"radius": "6350 km"}, 6350)])
def test_the_path_grazes_that_height_above_the_centre(dynamics, radius, tmp_path):
    udp = pickle.loads(pickle.dumps(pz.define(grazing(**dynamics), least_altitude="20 km")))
    solution = pz.refine(pz.solve(udp, starts=1), max_nseg=40)
    assert lowest(solution) == pytest.approx(radius + 20, abs=1e-3)
    solution.save(tmp_path / "run.json")
    assert pz.Solution.load(tmp_path / "run.json").verify().path_violation == pytest.approx(0, abs=1e-4)


def test_the_flag_limits_a_catalogue_problem_above_both_bodies(capsys, tmp_path):
    flags = ["--least-altitude", "100 km", "--starts", "8", "--no-refine", "--json", "--out", str(tmp_path / "a.json")]
    assert main(["solve", "tops/cr3bp/P8", *flags]) == 0
    assert not json.loads(capsys.readouterr().out)["cautions"]
    solution = pz.Solution.load(tmp_path / "a.json")
    rows = solution.udp.fitness(solution.x)[-2 * 39 :].reshape(39, 2)
    for heights, x, radius in zip(
        -rows.T, (-0.01215058560962404, 0.98784941439037596), (6378.137, 1737.4), strict=True
    ):
        distances = np.linalg.norm(solution.states[1:-1, :3] - [384400 * x, 0, 0], axis=1)
        np.testing.assert_allclose(384400 * heights, distances - radius - 100, atol=1e-3)


def three_bodies(mu):
    ends = {"departure": {"state": [0.5, 0, 0, 0, 0.5, 0]}, "arrival": {"state": [0.6, 0, 0, 0, 0.5, 0]}}
    craft = {"spacecraft": {"mass": 1, "thrust": 0.1, "exhaust_velocity": 10}}
    return {"dynamics": {"model": "cr3bp", "mu": mu}, "transfer": {"tof": 1}} | ends | craft


UNNAMED = grazing() | {"dynamics": {"model": "mee", "mu": "500000 km^3/s^2"}}
REFUSED = {
    "not in space": (cart([0, 0], [1, 0], 1), 1),
    'radii of both bodies.*path = "r2"': (three_bodies(0.3), 0.01),
    "radius is not known. Add dynamics.radius": (UNNAMED, "20 km"),
    r"the departure is at 1380\.\d+ km above the Earth": (grazing(), "2000 km"),
    "Rename the parameter": (grazing(parameters={"r": 1}) | {"constraint": [{"path": "r * f", "most": 1}]}, "20 km"),
    "has no unit": (grazing(), 20),
    "below zero": (grazing(), "-20 km"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_limit_that_cannot_be_posed_says_why(message):
    tables, altitude = REFUSED[message]
    with pytest.raises(pz.InputError, match=f"option least_altitude=.*transfer.least_altitude: .*({message})"):
        pz.define(tables, least_altitude=altitude)


def test_the_mends_for_an_unknown_radius_work():
    pz.define(UNNAMED | {"dynamics": UNNAMED["dynamics"] | {"radius": "6000 km"}}, least_altitude="20 km")
    limited = pz.define(three_bodies(0.3) | {"constraint": [{"path": "r2", "least": 0.01}]})
    assert limited.get_nic() == pz.define(three_bodies(0.3)).get_nic() + limited.nseg - 1
